"""Sized renewables, site rules and outages: alone against references, and in pairs against an independent model."""

import json
from itertools import combinations

import numpy as np
import pytest

import decomp
from decomp.core.document import override
from tests import site_reference
from tests.conftest import METHODS, shared, slow_after

SITES = [
    *("sized-export", "sized-ratchet-solar", "outage-leak", "existing-cycles-interval", "export-solar-keep"),
    *("small-existing", "small-solar-only", "small-no-battery-export", "small-reserve", "small-self-discharge"),
]
SUN = [0, 0.1, 0.7, 0.9, 0.2, 0] * 3
FEATURES = {
    "pv": {"sized_renewables.pv": {"profile": SUN, "capacity_cost": 0.6, "max_capacity": 90}},
    "existing": {"battery.existing": {"power": 4, "energy": 30}},
    "leak": {"battery.self_discharge": 0.01},
    "sun only": {"battery.charge_from": "renewables"},
    "no export": {"battery.may_export": False},
    "cycles": {"battery.max_daily_cycles": 0.3},
    "outage": {"outage": {"hours": 12, "load_share": 0.4}},
    "start": {"battery.start": 0.6},
    "ratchet": {"grid.demand_charges.0.ratchet": {"share": 0.95, "months": 3}},
    "rising": {"grid.price.rates": [{"tiers": [{"up_to": 9000, "price": 0.12}, {"price": 0.3}]}]},
    "falling": {"grid.price.rates": [{"tiers": [{"up_to": 9000, "price": 0.3}, {"price": 0.12}]}]},
    "demand tiers": {
        "grid.demand_charges.0.price": None,
        "grid.demand_charges.0.tiers": [{"up_to": 15, "price": 25}, {"up_to": 24, "price": 9}, {"price": 30}],
    },
    "minimum": {"grid.minimum_charge": 2600, "grid.fixed_charge": 100},
}


def site(seed, *features):
    dice = np.random.default_rng(seed)
    config = {
        "start": "2025-06-29 00:00",
        "step_minutes": 240,
        "load": (dice.uniform(10, 40, 18) * np.r_[np.ones(12), np.full(6, 0.6)]).round(1).tolist(),
        "renewables": {"roof": (dice.uniform(20, 45, 18) * SUN).round(1).tolist()},
        "grid": {
            "price": {"rates": [{"price": 0.2}]},
            "demand_charges": [{"price": 18}],
            "export": {"price": [0.03, 0.03, 0.03, 0.03, 0.11, 0.03] * 3, "limit": 12},
        },
        "battery": {"power_cost": 0.05, "energy_cost": 0.04, "charge_efficiency": 0.9, "discharge_efficiency": 0.95}
        | {"min_soc": 0.1, "max_soc": 0.9, "start": "cyclic", "max_power": 80, "max_energy": 900},
    }
    return override(config, {key: value for name in features for key, value in FEATURES[name].items()})


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("name", SITES)
def test_the_reference_sites(name, method):
    expected = json.loads(shared("cases/sites/references.json").read_text())[f"{name}.yaml"]
    keys = {"solver.method": method, "solver.gap": 1e-7, "solver.name": "highs"}
    result = decomp.solve(decomp.load_case(shared(f"cases/sites/{name}.yaml"), keys))
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected["objective"], rel=1e-6))
    for key in expected.keys() - {"objective", "lower_bound"}:
        assert getattr(result, key) == pytest.approx(expected[key], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["monthly-prices", "hospital", "wind"])
def test_reopts_runs(name):
    expected = json.loads(shared("data/reopt/references.json").read_text())[f"{name}.yaml"]
    result = decomp.solve(decomp.load_case(shared(f"data/reopt/{name}.yaml"), {"solver.gap": 1e-6}))
    assert result.objective == pytest.approx(expected.pop("objective"), rel=2e-4)
    for key, size in expected.items():
        assert getattr(result, key) == pytest.approx(size, rel=0.02)


PAIRS = list(combinations(FEATURES, 2))


@pytest.mark.parametrize("seed", slow_after(20, sorted(range(len(PAIRS)), key=lambda seed: seed % 4)))
def test_pairs_of_features(solve, seed):
    config = site(seed, *PAIRS[seed])
    expected, result = site_reference.optimum(config), solve(METHODS[seed % 3], **config)
    assert result.status == ("infeasible" if expected is None else "optimal")
    assert result.objective == pytest.approx(expected, rel=3e-6)


@pytest.mark.parametrize("method", METHODS)
def test_nearly_all_features_at_once(solve, method):
    config = site(1, *(name for name in FEATURES if name not in ("rising", "cycles")))
    assert solve(method, **config).objective == pytest.approx(site_reference.optimum(config), rel=3e-6)


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("commitment", [False, True])
def test_days_with_their_own_sun_and_outages(solve, method, commitment):
    config = site(2, "pv", "outage", "sun only", "ratchet")
    config["sized_renewables"]["pv"]["profile"] = (np.repeat([1, 0.3, 0.7], 6) * SUN).tolist()
    config |= {"scenarios": {"hours": 24}, "grid": config["grid"] | {"import_limit": 200}}
    config["generators"] = [{"name": "G", "min_power": 3, "max_power": 5, "cost_linear": 0.25}] * commitment
    results = [solve(each, {"gap": 1e-4}, **config) for each in (method, "monolithic")]
    assert results[0].status == "optimal"
    assert results[0].objective == pytest.approx(results[1].objective, rel=2e-4)


@pytest.mark.parametrize("method", METHODS[:2])
def test_pv_under_two_outcomes(solve, method):
    """A kW costs 1 for the hour. It saves 3 · (1 + 0.5) / 2 up to 10 kW, and then only 3 · 0.5 / 2."""
    pv = {"pv": {"profile": [1, 0.5], "capacity_cost": 24}}
    result = solve(method, load=[10, 10], grid={"price": 3}, sized_renewables=pv, scenarios={"hours": 1})
    assert (result.capacities["pv"], result.objective) == pytest.approx((10, 10 + 3 * 5 / 2))


def test_windows_with_pv_an_outage_and_a_unit(solve):
    config = site(3, "pv", "outage", "leak")
    config["generators"] = [{"name": "G", "min_power": 3, "max_power": 5, "cost_linear": 0.15, "startup_cost": 1}]
    windows = solve("lagrangian", {"window_hours": 24, "gap": 1e-3}, **config)
    assert windows.lower_bound <= solve(**config).objective * (1 + 1e-6) <= windows.objective * (1 + 2e-6)
    assert windows.status == "optimal"


TWO_HOURS = {"load": [10, 10], "grid": {"price": 1}, "battery": {"power_cost": 12, "energy_cost": 12}}


def test_what_an_outage_costs_and_how_long_the_site_lasts(solve):
    """Half of the load for one hour takes 5 kW and 5 kWh, at 1 each."""
    result = solve(**TWO_HOURS, outage={"hours": 1, "load_share": 0.5})
    assert (result.power_capacity, result.energy_capacity, result.outage["cost_of_rule"]) == pytest.approx((5, 5, 10))
    assert result.outage["survival"] == {"hours": [1, 2], "share": [1, 0]}


def test_an_outage_that_cannot_be_met(solve):
    result = solve(**TWO_HOURS | {"battery": TWO_HOURS["battery"] | {"max_energy": 9}}, outage={"hours": 1})
    assert (result.status, "outage.hours" in result.diagnosis[0]) == ("infeasible", True)
    assert "survives 0.0% of them" in result.diagnosis[0]


def test_outages_across_scenarios_are_said_to_be_left_out(solve):
    result = solve(**TWO_HOURS | {"load": [10] * 4}, outage={"hours": 2}, scenarios={"hours": 2})
    assert "1 of every 2 starts" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("broken", "family"),
    [
        ("decomp.site.model.components.outage.add", "riding through an outage"),
        ("decomp.site.model.components.site_rules.add", "from renewables only"),
    ],
)
def test_the_audit_catches_a_missing_rule(solve, monkeypatch, broken, family):
    monkeypatch.setattr(broken, lambda _: None)
    with pytest.raises(decomp.AuditError, match=family):
        solve(**override(site(0, "outage", "sun only"), {"outage.load_share": 1, "grid.demand_charges.0.price": 90}))


def test_a_stopped_run_never_returns_a_plan_that_fails_an_outage(write):
    case = decomp.load_case(write(**site(5, "pv", "outage")), {"solver.method": "benders", "solver.name": "highs"})
    best = decomp.solve(case).objective
    for last in range(1, 40, 4):
        result = decomp.solve(case, callback=lambda line, last=last: line.iteration >= last)
        assert (result.lower_bound or 0) <= best + 1e-6 and (result.objective or np.inf) >= best * (1 - 1e-4)


PV = {"load": [10], "grid": {"price": 3}, "sized_renewables": {"pv": {"profile": [0.5], "capacity_cost": 24}}}


def test_every_analysis_covers_pv(write, cli):
    """A kW costs 1 and saves 1.5, up to 20 kW. So 21 is the cost of 18 kW and of 21 kW."""
    case = decomp.load_case(write(**PV), {"analysis.near_optimal": 0.05})
    result = decomp.solve(case)
    assert (result.capacities["pv"], result.saving) == pytest.approx((20, 10))
    found = result.near_optimal["capacities"]["pv"]
    assert found["proven"][0] < 18 <= found["sampled"][0] <= found["sampled"][1] <= 21 < found["proven"][1]
    result.save(case.path.parent / "out")
    assert decomp.evaluate(case, decomp.load_result(case.path.parent / "out")).objective == pytest.approx(20)
    given = cli("evaluate", case.path, "--power", 0, "--energy", 0, "--capacity", "pv=4", "--json", "--no-track").json
    assert (given["objective"], given["saving"]) == pytest.approx((4 + 24, 2))
    with pytest.raises(decomp.InputError, match="`wind`, which the case lacks"):
        decomp.evaluate(case, (0, 0), capacities={"wind": 1})


def test_a_controller_runs_the_pv_that_was_sized(solve):
    config = site(4, "pv", "leak", "sun only", "existing", "start")
    result = solve(**config, analysis={"controller": {"horizon_hours": 72, "forecast": "truth"}})
    assert result.controller["cost"] == pytest.approx(result.objective, rel=1e-4)


def test_break_even_prices(solve):
    """A kW of PV saves 1.5 and costs 6. A kW and a kWh of battery save 2 and cost 10."""
    pv = solve(**override(PV, {"sized_renewables.pv.capacity_cost": 144}), analysis={"saving": True})
    assert pv.break_even["pv"]["prices"] == {"capacity_cost": pytest.approx(36, rel=1e-3)}
    config = override(TWO_HOURS, {"grid.price": [1, 3], "battery.power_cost": 48, "battery.energy_cost": 72})
    assert solve(**config, analysis={"saving": True}).break_even["battery"]["share"] == pytest.approx(0.2, rel=1e-3)
    assert solve(**TWO_HOURS, analysis={"saving": True}).break_even["battery"]["share"] is None


@pytest.mark.parametrize("method", METHODS)
def test_a_calm_plan_and_marginal_prices(solve, method):
    """The battery could charge in any of the cheap hours. At its limit, the dear hour's price is the grid's."""
    battery = {"power_cost": 0.1, "energy_cost": 0.1, "max_energy": 8}
    result = solve(method, load=[10] * 5, grid={"price": [1, 1, 1, 1, 5]}, battery=battery | {"start": 0})
    assert result.dispatch["charge"].iloc[:4].tolist() == pytest.approx([2] * 4, abs=1e-5)
    assert result.dispatch["marginal_price"].tolist() == pytest.approx([1, 1, 1, 1, 5])


def test_marginal_prices_at_a_fixed_commitment_by_scenario(solve):
    unit = {"name": "G", "min_power": 5, "max_power": 50, "cost_quadratic": 0.1, "cost_linear": 2, "cost_no_load": 7}
    result = solve(load=[10, 30], step_minutes=30, generators=[unit], scenarios={"hours": 0.5, "weights": [1, 3]})
    assert result.dispatch["marginal_price"].tolist() == pytest.approx([2 + 0.2 * 10, 2 + 0.2 * 30], rel=1e-3)


def test_money_over_the_years(solve):
    """1 kW saves 8,760 in its first year."""
    capital = {"power": 10_000, "life_years": 3, "discount_rate": 0.1, "upkeep": 0.01, "grant": 0.2}
    capital |= {"escalation": 0.05, "fade": 0.1, "replacement": {"year": 2, "share": 0.3}}
    result = solve(load=[1], grid={"price": 1}, sized_renewables={"pv": {"profile": [1], "capital": capital}})
    net = [-8000, 8760 - 100, 8760 * 1.05 * 0.9 - 100 - 3000, 8760 * 1.05**2 - 100]
    found = result.economics
    assert found["cash_flows"]["net"] == pytest.approx(net)
    assert found["net_present_value"] == pytest.approx(np.polyval(net[::-1], 1 / 1.1))
    assert np.polyval(net[::-1], 1 / (1 + found["rate_of_return"])) == pytest.approx(0, abs=1e-6)
    assert found["payback_years"] == pytest.approx(8000 / 8660)
    worth = 1 / 1.1 + 1.05 * 0.9 / 1.1**2 + 1.05**2 / 1.1**3
    assert found["yearly_saving"] * worth == pytest.approx(found["net_present_value"])


def test_only_what_is_added_is_bought():
    result = decomp.solve(decomp.load_case(shared("cases/sites/small-existing.yaml")))
    assert (result.economics["investment"], result.economics["net_present_value"]) == pytest.approx((4380, 7300))
    assert result.cycles_a_year == pytest.approx(365)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"sized_renewables.pv.profile": [-1] * 18}, r"sized_renewables\.pv\.profile: step 0"),
        ({"sized_renewables.pv.capacity_cost": None}, "capacity_cost .* or capital"),
        ({"renewables.pv": 1}, "has this name already"),
        ({"battery.existing.power": 99}, "raise max_power"),
        ({"outage.hours": 99}, "only 72 h long"),
        ({"outage.hours": 4, "analysis.controller": {}}, "cannot keep to outage"),
        ({"battery.max_daily_cycles": 1, "typical_days": 2}, "under battery.max_daily_cycles"),
        ({"grid.minimum_charge": 5, "scenarios.hours": 24}, "grid.minimum_charge: a month's bill needs unbroken time"),
    ],
)
def test_refusals_name_the_key(solve, keys, words):
    with pytest.raises(decomp.InputError, match=words):
        solve(**override(site(0, "pv"), keys))
