"""A project's cash flows and tax, and the figures by outcome."""

import numpy as np
import pandas as pd
import pytest

import decomp

PROJECT = {"years": 12, "discount_rate": 0.07, "price_growth": 0.03, "tax_rate": 0.26}
# From NREL's PySAM 7.1.1, module Cashloan for a commercial owner with no debt: the net present value, the payback, and
# the flows after tax of the years 1, 2, 6 and 12. It was given the same price, upkeep, credit and yearly savings.
PYSAM = {
    "macrs": ({"depreciation": "macrs_5"}, 80483.20, 4.080075, [69967.2, 29328.31, 22239.16, 22992.03]),
    "line": ({"depreciation_years": 8}, 77660.94, 4.529825, [67480.95, 22864.06, 24473.47, 22992.03]),
    "list": ({"depreciation": [0.6, 0.25, 0.15]}, 82803.82, 3.803797, [83227.2, 27007.81, 20329.72, 22992.03]),
}


def with_pv(capital, **plant):
    capital = {"power": 1500, "life_years": 12, "upkeep": 0.01} | capital
    pv = {"profile": 0.2, "capital": capital, "min_capacity": 100, "max_capacity": 100} | plant
    return {"load": [100] * 24, "grid": {"price": 0.15}, "sized_renewables": {"pv": pv}}


@pytest.mark.parametrize("name", PYSAM)
def test_tax_as_pysam_has_it(solve, name):
    keys, value, payback, flows = PYSAM[name]
    figures = solve(**with_pv(keys | {"tax_credit": 0.3}, output_fade=0.01), project=PROJECT).economics
    assert figures["net_present_value"] == pytest.approx(value, abs=0.01)
    assert figures["payback_years"] == pytest.approx(payback, abs=1e-5)
    assert np.array(figures["cash_flows"]["net"])[[0, 1, 2, 6, 12]] == pytest.approx([-150_000, *flows], abs=0.01)
    assert figures["cash_flows"]["before_tax"][1] == pytest.approx(20 * 8760 * 0.15 - 1500)


def test_the_least_cost_is_the_greatest_net_present_value(write):
    """With a battery that is bought twice, has new cells once, and has years left at the end."""
    capital = {"power": 200, "energy": 150, "life_years": 7, "grant": 0.1, "tax_credit": 0.2, "upkeep_per_power": 3}
    battery = {"capital": capital | {"replacement": {"year": 4, "share": 0.3}}, "capacity_fade": 0.06}
    config = {
        "load": [10, 10, 30, 50],
        "step_minutes": 360,
        "grid": {"price": [0.1, 0.1, 0.3, 0.4]},
        "battery": battery,
    }
    case = decomp.load_case(write(**config, project=PROJECT, solver={"gap": 1e-8}))
    best = decomp.solve(case)
    annuity = sum(1.07**-year for year in range(1, 13))
    assert best.economics["net_present_value"] == pytest.approx(0.74 * annuity * 365 * best.saving)
    assert best.economics["cash_flows"]["repurchase"][7] == best.economics["cash_flows"]["purchase"][0] < 0
    for factors in ((1.05, 1), (0.95, 1), (1, 1.05), (1, 0.95)):
        other = decomp.evaluate(case, (factors[0] * best.power_capacity, factors[1] * best.energy_capacity))
        assert other.economics["net_present_value"] < best.economics["net_present_value"]


def test_a_plant_that_is_bought_again_starts_new(solve):
    project = {"years": 7, "discount_rate": 0.05}
    config = with_pv({"life_years": 5, "replacement": {"year": 3, "share": 0.1}}, output_fade=0.5)
    savings = solve(**config, project=project).economics["cash_flows"]["saving"]
    assert savings == pytest.approx(26280 * np.array([0, 1, 0.5, 0.25, 1, 0.5, 1, 0.5]))


@pytest.fixture
def years(tmp_path, write):
    """Three years of a flat load, of which one is a leap year, each with the sun of its own column."""
    for year, load in ((2023, 100), (2024, 110), (2025, 120)):
        days = pd.date_range(f"{year}-01-01", f"{year}-12-31 18:00", freq="6h")
        pd.DataFrame({"time": days, "kw": load, "dull": 0.1, "fair": 0.2, "bright": 0.3}).to_csv(
            tmp_path / f"{year}.csv", index=False
        )
    config = with_pv({"discount_rate": 0.07}, profile={"file": "2023.csv", "column": "fair"})
    config["load"] = {"file": "2023.csv", "column": "kw"}
    config["outcomes"] = {
        year: {"load.file": f"{year}.csv", "sized_renewables.pv.profile": {"file": f"{year}.csv", "column": sun}}
        for year, sun in ((2023, "dull"), (2024, "fair"), (2025, "bright"))
    }
    return lambda **more: write(**config | {"scenarios": {"weights": [0.15, 0.45, 0.4]}} | more)


def test_outcomes_from_files(years, tmp_path):
    """The PV saves 100 kW times its profile, at 0.15 for 8,760 hours, and needs 1,500 a year of upkeep."""
    result = decomp.solve(decomp.load_case(years()))
    assert result.warnings[0].startswith("outcomes.2024: 29 February is left out, so that all outcomes have one length")
    found, saved = result.outcomes, np.array([13140, 26280, 39420])
    annuity = sum(1.07**-year for year in range(1, 13))
    charge = 150_000 / annuity + 1500
    assert found["names"] == ["2023", "2024", "2025"]
    assert found["cost"]["each"] == pytest.approx(1314 * np.array([100, 110, 120]) - saved + charge)
    assert found["saving"]["each"] == pytest.approx(saved - charge)
    assert found["net_present_value"]["each"] == pytest.approx(annuity * (saved - 1500) - 150_000)
    assert found["payback_years"]["each"] == [None, pytest.approx(150_000 / 24780), pytest.approx(150_000 / 37920)]
    assert [found["saving"][level] for level in ("P50", "P90", "worst")] == pytest.approx(saved[[1, 0, 0]] - charge)

    result.save(tmp_path / "out")
    assert decomp.load_result(tmp_path / "out").outcomes == found
    assert "never in the worst outcome" in (tmp_path / "out" / "report.html").read_text()
    assert decomp.load_case(tmp_path / "out" / "config.resolved.yaml").fingerprint() == result.input_hash


def test_outcomes_of_the_same_dates_have_a_bill(years):
    outcomes = {at: {"sized_renewables.pv.profile.column": sun} for at, sun in enumerate(("dull", "fair", "bright"))}
    grid = {"price": 0.15, "demand_charges": [{"price": 10}]}
    result = decomp.solve(decomp.load_case(years(outcomes=outcomes, grid=grid)))
    assert result.bill["peak"] == pytest.approx([0.15 * 90 + 0.45 * 80 + 0.4 * 70] * 12)


def test_the_frontier(solve):
    """A kW of battery costs 3, and saves 5 in one outcome of two. That pays from a weight of 0.2."""
    config = {"load": [0, 0, 0, 12], "grid": {"price": 0, "import_limit": 6}, "unserved_energy_cost": 5}
    config |= {"battery": {"power_cost": 36, "energy_cost": 0}, "scenarios": {"hours": 2}}
    points = solve(**config, risk={"level": 0.5, "weight": 0.1}, analysis={"risk_frontier": True}).outcomes["frontier"]
    assert [point["weight"] for point in points] == [0, 0.1, 0.25, 0.5, 0.75, 1]
    figures = [(point["power_capacity"], point["expected_cost"], point["cvar"]) for point in points]
    assert np.array(figures) == pytest.approx(np.array([(0, 15, 30)] * 2 + [(6, 18, 18)] * 4), abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"project": {"years": 3}}, "project.discount_rate"),
        ({"project": {"years": 3, "discount_rate": 0.05}}, "capital.discount_rate: differs from project"),
        ({"project": PROJECT, "sized_renewables.pv.capital.escalation": 0.02}, "use project.price_growth"),
        ({"project": PROJECT, "sized_renewables.pv.capital.fade": 0.02}, "use the plant's output_fade"),
        ({"sized_renewables.pv.output_fade": 0.01}, "pv.output_fade: this needs the years of a project"),
        ({"sized_renewables.pv.capital.tax_credit": 0.3}, "tax_credit: this needs the years of a project"),
        ({"project": PROJECT, "sized_renewables.pv.capital.depreciation": [0.7, 0.7]}, "add up to 1.4"),
        ({"outcomes.2023": {"lod.file": "2023.csv"}}, "outcomes.2023: lod.file: an outcome may only change a series"),
        ({"outcomes.2023": {"load.colum": "kw"}}, "outcomes.2023: .*load.colum"),
        ({"outcomes.2023": {"load.file": "none.csv"}}, "outcomes.2023: load: .*none.csv"),
        ({"outcomes.2025": {"load": [1] * 4, "sized_renewables.pv.profile": 0.1}}, "outcomes.2025: has steps of 60"),
        (
            {"step_minutes": 360, "outcomes.2025": {"load": [1] * 4, "sized_renewables.pv.profile": 0.1}},
            "covers 1 days",
        ),
        ({"scenarios.hours": 24}, "scenarios.hours: each of the `outcomes` is one whole scenario"),
        ({"risk": {"weight": 0.5}}, "risk.level"),
        ({"risk": {"level": 0.9}, "outcomes": {}, "scenarios": {}}, "there is only one scenario"),
        (
            {"risk": {"level": 0.9}, "generators": [{"name": "a", "max_power": 1, "cost_quadratic": 1}]},
            "give `a` a cost_curve",
        ),
    ],
)
def test_what_is_refused(years, changes, words):
    with pytest.raises(decomp.InputError, match=f"(?s)case.yaml.*{words}"):
        decomp.load_case(years(), changes)
