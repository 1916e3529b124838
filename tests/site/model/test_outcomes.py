"""Outcomes are alternatives, and each has a bill of its own. Periods all happen, and share one."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

import decomp
from tests.conftest import METHODS, slow_after

HOURS, STEPS = 4, 2190
CLOCK = pd.date_range("2025-01-01", periods=STEPS, freq="4h")


def by_hand(loads, prices):
    """The least expected cost of a year, with the power and the energy. The columns are named as they are made."""
    columns, rows, cost = {}, [], {"power": 365 * 0.2, "energy": 365 * 0.05}
    for year, (load, price) in enumerate(zip(loads, prices, strict=True)):
        for t in range(STEPS):
            charge, discharge, stored, bought = ((name, year, t) for name in ("in", "out", "stored", "bought"))
            before, month = ("stored", year, (t - 1) % STEPS), CLOCK[t].month
            cost[bought] = HOURS * price[t] / 3
            rows += [
                ({bought: 1, discharge: 1, charge: -1}, load[t], load[t]),
                ({stored: 1, before: -1, charge: -0.9 * HOURS, discharge: HOURS}, 0, 0),
                ({charge: 1, discharge: 1, "power": -1}, -np.inf, 0),
                ({stored: 1, "energy": -1}, -np.inf, 0),
                ({bought: 1, ("peak", year, month): -1}, -np.inf, 0),
            ]
        for month in range(1, 13):
            peak, over_40_kw, over_25_mwh = ((name, year, month) for name in ("peak", "high peak", "high energy"))
            cost |= {peak: 12 / 3, over_40_kw: (20 - 12) / 3, over_25_mwh: (0.16 - 0.11) / 3}
            energy = {("bought", year, t): HOURS for t in np.flatnonzero(CLOCK.month == month).tolist()}
            rows += [({peak: 1, over_40_kw: -1}, -np.inf, 40), (energy | {over_25_mwh: -1}, -np.inf, 25_000)]
    for name in cost:
        columns[name] = len(columns)
    entries = [(at, columns.setdefault(n, len(columns)), v) for at, row in enumerate(rows) for n, v in row[0].items()]
    row, column, value = zip(*entries, strict=True)
    matrix = sparse.csr_array((value, np.int32([row, column])))  # SciPy 1.14 takes no wider indices
    limits = optimize.LinearConstraint(matrix, *np.array([r[1:] for r in rows]).T)
    found = optimize.milp([cost.get(name, 0) for name in columns], constraints=limits)
    return found.fun, *found.x[:2]


@pytest.fixture(scope="module")
def three_years(tmp_path_factory):
    load = 35 + 15 * np.sin(np.arange(STEPS) * np.pi / 3) + 8 * np.cos(np.arange(STEPS) * 2 * np.pi / STEPS)
    (path := tmp_path_factory.mktemp("years") / "case.yaml").write_text("{}")
    keys = {
        "load": load.round(2).tolist(),
        "start": "2025-01-01",
        "step_minutes": 60 * HOURS,
        "grid.price.rates": [{"tiers": [{"price": 0.11, "up_to": 25_000}, {"price": 0.16}]}],
        "grid.demand_charges": {"tiers": [{"price": 12, "up_to": 40}, {"price": 20}]},
        "battery": {"power_cost": 0.2, "energy_cost": 0.05, "charge_efficiency": 0.9},
        "scenarios.draw": {"count": 3, "noise": {"load": 0.15, "price": 0.1}},
        "solver": {"name": "highs", "gap": 1e-7},
    }
    case = decomp.load_case(path, keys)
    return path, keys, by_hand(case.load, case.series["grid.price"])


@pytest.mark.parametrize("method", slow_after(2, METHODS))
def test_three_drawn_years_with_demand_charges_and_tiers(three_years, method):
    path, keys, (cost, power, energy) = three_years
    result = decomp.solve(decomp.load_case(path, keys | {"solver.method": method}))
    assert (result.status, result.objective) == ("optimal", pytest.approx(cost, rel=1e-6))
    assert (result.power_capacity, result.energy_capacity) == pytest.approx((power, energy), rel=0.01)
    assert power > 1 and result.costs["energy_tiers"] > 0
    assert len(result.bill["months"]) == 12
    assert sum(result.bill["charges"]["demand_charges"]) == pytest.approx(result.costs["demand_charges"])


def random_tariff(dice):
    def tiers(first, end):
        return [{"price": first, "up_to": end}, {"price": first * dice.choice([0.6, 1.5]).item()}]

    rates = [{"hours": "16-24", "days": "weekdays", "tiers": tiers(0.3, 6000)}, {"tiers": tiers(0.1, 7000)}]
    charges = [{"tiers": tiers(9, 12), "ratchet": {"share": 0.9}}, {"price": 7, "hours": "8-16", "days": "weekdays"}]
    return {
        "price": {"rates": rates},
        "demand_charges": charges,
        "minimum_charge": {"month": dice.uniform(1000, 2200), "year": dice.uniform(10_000, 25_000)},
        "fixed_charge": 30,
        "export": {"price": 0.02, "limit": 5},
        "import_limit": 60,
    }


@pytest.mark.parametrize("seed", slow_after(2, range(12)))
def test_outcomes_on_different_calendars_cost_what_each_does_alone(write, seed):
    dice, weights = np.random.default_rng(seed), np.array([0.5, 0.3, 0.2])
    loads, start = dice.uniform(2, 20, (3, 18)), pd.Timestamp("2025-01-22") + pd.Timedelta(days=seed)
    battery = {"power_cost": 0.1, "energy_cost": 0.03, "charge_efficiency": 0.9}
    common = {"step_minutes": 240, "grid": random_tariff(dice), "battery": battery}
    common["solver"] = {"name": "highs", "gap": 1e-7, "method": METHODS[seed % 3]}
    scenarios = {"hours": 72, "kind": "outcomes", "weights": weights.tolist()}
    result = decomp.solve(
        decomp.load_case(write(**common, load=loads.ravel().tolist(), start=str(start), scenarios=scenarios))
    )
    alone = []
    for number, load in enumerate(loads):
        case = decomp.load_case(write(**common, load=load.tolist(), start=str(start + pd.Timedelta(days=3 * number))))
        alone.append(decomp.evaluate(case, result).objective)
    assert (result.status, result.objective) == ("optimal", pytest.approx(weights @ alone, rel=1e-5))


TWO_DAYS = {"load": [10, 20, 10, 40], "step_minutes": 720, "start": "2025-04-10"}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("kind", "peak"), [("periods", 40), ("outcomes", 30)])
def test_periods_share_a_peak_and_outcomes_do_not(solve, method, kind, peak):
    """No import limit is given. A day is a thirtieth of April."""
    grid = {"price": 0, "demand_charges": {"price": 30}}
    battery = {"power_cost": 0.1, "energy_cost": 0, "max_power": 2}
    result = solve(method, **TWO_DAYS, grid=grid, battery=battery, scenarios={"hours": 24, "kind": kind})
    assert result.objective == pytest.approx(peak - 2 + 0.2)


def test_tiers_across_periods_name_the_remedy(solve):
    grid = {"price": {"rates": [{"tiers": [{"price": 1, "up_to": 9}, {"price": 2}]}]}}
    with pytest.raises(decomp.InputError, match=r"scenarios\.kind: outcomes"):
        solve(**TWO_DAYS, grid=grid, scenarios={"hours": 24})


def test_the_value_of_information_with_demand_charges(solve):
    """Shaving x kW costs 0.7·x. It gains x in one outcome up to 5 kW, and in the other up to 15."""
    grid, battery = {"price": 0, "demand_charges": {"price": 30}}, {"power_cost": 0.7, "energy_cost": 0}
    scenarios = {"hours": 24, "kind": "outcomes"}
    result = solve(**TWO_DAYS, grid=grid, battery=battery, scenarios=scenarios, analysis={"uncertainty": True})
    assert (result.power_capacity, result.objective) == pytest.approx((5, (15 + 35) / 2 + 3.5))
    assert result.uncertainty["cost_with_foresight"] == pytest.approx((15 + 3.5 + 25 + 10.5) / 2)
    assert result.uncertainty["cost_of_mean_decisions"] == pytest.approx((15 + 30) / 2 + 7)


def test_a_controller_runs_through_each_outcome(solve):
    """It sees the whole of each outcome, so it does as well as the plan: 5 kW for an hour move from 3 to 1."""
    battery = {"power_cost": 1, "energy_cost": 1, "max_power": 5}
    result = solve(
        load=[10, 10, 20, 20],
        grid={"price": [1, 3, 1, 3]},
        battery=battery,
        scenarios={"hours": 2, "kind": "outcomes", "weights": [3, 1]},
        analysis={"controller": {"horizon_hours": 2, "forecast": "truth"}},
    )
    assert result.controller["cost"] == pytest.approx(0.75 * 40 + 0.25 * 80 - 10 + 10 / 12)
    assert result.schedules["controller_dispatch"]["import"].tolist() == pytest.approx([15, 5, 25, 15])


def test_typical_days_stand_for_drawn_outcomes(solve):
    pytest.importorskip("tsam")
    config = TWO_DAYS | {"grid": {"price": 0, "demand_charges": {"price": 30}}}
    config["battery"] = {"power_cost": 0.1, "energy_cost": 0, "max_power": 2}
    config["scenarios"] = {"hours": 24, "draw": {"count": 12, "noise": {"load": 0.02}}}
    result = solve(**config, typical_days=2)
    assert (result.status, result.power_capacity) == ("approximate", pytest.approx(2))
    assert result.objective == pytest.approx(solve(**config).objective)
