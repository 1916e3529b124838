"""One meter: the interval on which it bills demand, and the one way in which power passes it."""

import pandas as pd
import pytest

import decomp
from tests.conftest import METHODS, ROOT

CASES = ROOT / "tests/cases"


@pytest.mark.parametrize("method", METHODS)
def test_finer_pv_leaves_the_bill_on_quarter_hours(method):
    result = decomp.solve(decomp.load_case(CASES / "mixed-steps.yaml", {"solver.method": method}))
    assert (result.objective, result.power_capacity) == (pytest.approx(116), pytest.approx(0, abs=1e-6))


def billed(solve, load, minutes, start="2021-06-01 00:00", step=15, **more):
    """The peak that is billed: the price makes each kW cost one for each hour of June that a scenario covers."""
    grid = {"price": 0, "import_limit": 500, "demand_charges": [{"price": 720}], "demand_minutes": minutes}
    result = solve(load=load, step_minutes=step, start=start, grid=grid, **more)
    return result.objective / (result.case.days * 24)


@pytest.mark.parametrize(
    ("minutes", "start", "peak"),
    [
        (15, "00:00", 80),
        (30, "00:00", (0 + 80) / 2),
        (30, "00:15", (80 + 60) / 2),  # intervals lie on the clock, not on the first step
        (60, "00:00", (0 + 80 + 60 + 0) / 4),
        (20, "00:00", (10 * 80 + 10 * 60) / 20),  # steps that straddle an interval's end count in both
    ],
)
def test_demand_is_the_mean_over_the_stated_interval(solve, minutes, start, peak):
    assert billed(solve, [0, 80, 60, 0, 0, 0, 0, 0], minutes, f"2021-06-01 {start}") == pytest.approx(peak)


@pytest.mark.parametrize("method", METHODS)
def test_days_share_a_peak_of_interval_means(solve, method):
    load = [10] * 192
    load[4], load[100:102] = 90, [70, 50]
    assert billed(solve, load, 30, scenarios={"hours": 24}, method=method) == pytest.approx(60)


def test_an_interval_finer_than_the_steps_draws_a_warning(write):
    grid = {"price": 1, "demand_charges": [{"price": 9}], "demand_minutes": 15}
    case = decomp.load_case(write(load=[1, 2], start="2021-06-01", grid=grid))
    assert any("hide shorter peaks" in warning for warning in case.warnings)


def test_a_checkpoint_knows_the_interval_that_the_load_file_implies(tmp_path, write):
    from decomp.case.billing import identity

    def case(minutes):
        stamps = pd.date_range("2021-06-01", periods=120 // minutes, freq=f"{minutes}min")
        pd.DataFrame({"time": stamps, "load": 7.0}).to_csv(tmp_path / "load.csv", index=False)
        grid = {"price": 1, "demand_charges": [{"price": 9}]}
        return decomp.load_case(write(load={"file": "load.csv"}, step_minutes=15, grid=grid))

    assert identity(case(15)) == case(15).fingerprint() != identity(case(30))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("export", [{"price": 0.15}, {"price": 0.15, "limit": 25}])
def test_feed_in_above_the_price_needs_no_invented_limits(method, export):
    keys = {"grid.export": export, "solver.method": method}
    path = CASES / "feed-in-above-price.yaml"
    both_ways = decomp.solve(decomp.load_case(path, keys))
    assert "grid.simultaneous" in " ".join(both_ways.diagnosis + both_ways.warnings)
    one_way = decomp.solve(decomp.load_case(path, keys | {"grid.simultaneous": "forbid"}))
    if "limit" in export:
        assert (one_way.objective, one_way.power_capacity, one_way.energy_capacity) == pytest.approx((10.5, 35, 35))
    else:  # a kW and a kWh cost 0.20 a day, and earn 0.05 in every second hour
        assert one_way.status == "unbounded"
        assert "grid.export.limit" in " ".join(one_way.diagnosis)


def test_steps_that_would_straddle_the_meter_are_split_or_warned_of(tmp_path, write):
    for name, minutes, values in (("load", 15, [0, 80, 0, 0]), ("pv", 10, [0] * 6)):
        stamps = pd.date_range("2021-06-01", periods=len(values), freq=f"{minutes}min")
        pd.DataFrame({"time": stamps, name: values}).to_csv(tmp_path / f"{name}.csv", index=False)
    grid = {"price": 0, "demand_charges": [{"price": 720}]}
    path = write(load={"file": "load.csv"}, renewables={"pv": {"file": "pv.csv"}}, grid=grid)
    assert decomp.solve(decomp.load_case(path)).objective == pytest.approx(80)
    assert "do not divide" in " ".join(decomp.load_case(path, {"step_minutes": 10}).warnings)
