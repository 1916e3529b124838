"""One meter: the interval on which it bills demand, and the one way in which power passes it."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import decomp
from tests.conftest import METHODS, ROOT

CASES = ROOT / "tests/cases"
BATTERY = {"power_cost": 0.1, "energy_cost": 0.1}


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

    def case(minutes):
        stamps = pd.date_range("2021-06-01", periods=120 // minutes, freq=f"{minutes}min")
        pd.DataFrame({"time": stamps, "load": 7.0}).to_csv(tmp_path / "load.csv", index=False)
        grid = {"price": 1, "demand_charges": [{"price": 9}]}
        return decomp.load_case(write(load={"file": "load.csv"}, step_minutes=15, grid=grid))

    assert case(15).identity() == case(15).fingerprint() != case(30).identity()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("export", [{"price": 0.15}, {"price": 0.15, "limit": 25}])
@pytest.mark.parametrize("rule", ["forbid", None])
def test_feed_in_above_the_price_needs_no_invented_limits(method, export, rule):
    keys = {"grid.export": export, "solver.method": method}
    path = CASES / "feed-in-above-price.yaml"
    both_ways = decomp.solve(decomp.load_case(path, keys | {"grid.simultaneous": "allow"}))
    assert "grid.simultaneous" in " ".join(both_ways.diagnosis + both_ways.warnings)
    one_way = decomp.solve(decomp.load_case(path, keys | {"grid.simultaneous": rule}))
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


@pytest.mark.parametrize("method", METHODS)
def test_a_site_with_nothing_to_export_earns_nothing_today(method):
    result = decomp.solve(decomp.load_case(ROOT / "tests/faults/export-above-import.yaml", {"solver.method": method}))
    today = 600 * (3 * 0.1 + 0.4)
    battery = (200 * 500 + 1200 * 400) * 0.07 / (1 - 1.07**-15) / 365
    planned = 0.1 * (1800 + 1200) - 0.9 * 600 + battery
    assert (result.objective + result.saving, result.saving) == pytest.approx((today, today - planned))
    assert result.simultaneous["grid_passed"] == 0


@pytest.mark.parametrize("rule", ["forbid", None])
def test_only_steps_with_dear_export_get_a_binary(solve, rule):
    grid = {"price": 1, "export": {"price": [0, 1, 2, 0, 3], "limit": 5}, "simultaneous": rule}
    assert solve(load=[1] * 5, grid=grid, battery=BATTERY).model_sizes["monolith"]["binaries"] == 2


def test_the_hash_changes_only_where_the_meter_changes_the_problem(write):
    def hashes(price):
        grids = [{"price": 1, "export": {"price": price}} | rule for rule in ({}, {"simultaneous": "allow"})]
        return {decomp.load_case(write(load=[1], grid=grid)).fingerprint() for grid in grids}

    assert (len(hashes(0.5)), len(hashes(2))) == (1, 2)


def test_a_rate_that_sells_above_what_it_buys_is_bounded(tmp_path, solve):
    hours = [[0] * 24] * 12
    record = {"energyratestructure": [[{"rate": 0.1, "sell": 0.12}]]}
    record |= {"energyweekdayschedule": hours, "energyweekendschedule": hours}
    (tmp_path / "rate.json").write_text(json.dumps(record))
    result = solve(
        "auto",
        start="2021-06-01",
        load=[10, 10, 10, 10],
        grid={"urdb": "rate.json"},
        sized_renewables={"pv": {"profile": [0, 1, 0, 0], "capacity_cost": 0.9, "min_capacity": 30}},
        battery={"power_cost": 1, "energy_cost": 1},
    )
    assert (result.status, result.objective) == ("optimal", pytest.approx(30 * 0.1 - 20 * 0.12 + 30 * 0.9 / 6))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("method", METHODS)
def test_directions_agree_with_trying_each(solve, seed, method):
    """Each pattern of directions is an LP, written here from the model's definition."""
    random = np.random.default_rng(seed)
    load, pv, price, paid = (random.uniform(0, most, 4).round(2) for most in (20, 25, 0.3, 0.6))
    one, zero, costs = np.eye(4), np.zeros((4, 4)), []
    # Import, export, PV, charge, discharge and stored energy, and then the two sizes.
    balance = np.c_[one, -one, one, -one, one, zero, np.zeros((4, 2))]
    storage = np.c_[zero, zero, zero, 0.9 * one, -one / 0.8, 0.95 * np.roll(one, 1, axis=0) - one, np.zeros((4, 2))]
    limits = np.r_[
        np.c_[zero, zero, zero, one, one, zero, -np.ones(4), np.zeros(4)],
        np.c_[zero, zero, zero, zero, zero, one, np.zeros(4), -0.8 * np.ones(4)],
        np.c_[zero, zero, zero, zero, zero, -one, np.zeros(4), 0.2 * np.ones(4)],
    ]
    for inward in itertools.product([0, 1], repeat=4):
        upper = [*(1e4 * way for way in inward), *(15 * (1 - way) for way in inward), *pv, *[None] * 14]
        cost, sides = np.r_[price, -paid, np.zeros(16), 0.2 / 6, 0.3 / 6], np.r_[load, np.zeros(4)]
        found = linprog(cost, limits, np.zeros(12), np.r_[balance, storage], sides, [(0, most) for most in upper])
        costs += [found.fun] if found.success else []
    battery = {"power_cost": 0.2, "energy_cost": 0.3, "charge_efficiency": 0.9, "discharge_efficiency": 0.8}
    result = solve(
        method,
        load=load.tolist(),
        renewables={"pv": pv.tolist()},
        grid={"price": price.tolist(), "export": {"price": paid.tolist(), "limit": 15}},
        battery=battery | {"self_discharge": 0.05, "min_soc": 0.2, "max_soc": 0.8},
    )
    assert result.objective == pytest.approx(min(costs), abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"demand_charges": [{"price": 9, "ratchet": {"share": 0.9, "months": 3}}]},
        {"minimum_charge": {"month": 100}},
    ],
)
def test_a_long_period_with_no_limits_agrees_with_the_monolith(solve, rules):
    """Few steps need a direction, and the sizes' ceilings come from trials."""
    hours = np.arange(24 * 90)
    load, sun = 30 + 10 * np.sin(hours / 5), np.maximum(np.sin((hours % 24 - 6) * np.pi / 12), 0)
    paid = np.where(np.isin(hours, [900, 901, 925, 1500]), 6.0, 0.02)
    config = {
        "start": "2021-06-01",
        "load": load.tolist(),
        "grid": {"price": np.where(hours % 24 > 16, 0.4, 0.2).tolist(), "export": {"price": paid.tolist()}} | rules,
        "sized_renewables": {"pv": {"profile": sun.tolist(), "capacity_cost": 0.6}},
        "battery": {"power_cost": 0.15, "energy_cost": 0.2, "charge_efficiency": 0.9},
    }
    windows = solve("lagrangian", {"gap": 1e-3, "time_limit": None}, **config)
    config["grid"] |= {"import_limit": 2000, "export": {"price": paid.tolist(), "limit": 2000}}
    whole = solve("monolithic", {"gap": 1e-3, "time_limit": None}, **config)
    assert (windows.status, windows.method) == ("optimal", "lagrangian")
    assert max(windows.lower_bound, whole.lower_bound) <= min(windows.objective, whole.objective) * (1 + 1e-7)


DAY = {"step_minutes": 360, "load": [100] * 4, "start": "2025-04-12"}
PRICES = [0.1, 0.1, 0.1, 0.4]


@pytest.mark.parametrize("method", METHODS)
def test_free_power_needs_no_limit(solve, method):
    grid = {"price": PRICES, "export": {"price": [0.05, 0.05, 0.05, 0.9], "limit": 100}}
    result = solve(method, **DAY, grid=grid, battery={"power_cost": 0, "energy_cost": 0.1})
    assert result.objective == pytest.approx(0.1 * 3000 - 0.9 * 600 + 0.1 * 1200)


def test_directions_are_checked_where_no_limit_can_force_them(solve):
    """Import at the negative price could be dumped, and only the demand charge holds it back."""
    export = {"price": [0.04, -0.019, 0.04, 0.04], "limit": 50}
    grid = {"price": [0.1, -0.02, 0.1, 0.4], "export": export, "demand_charges": [{"price": 15}]}
    config = DAY | {"grid": grid, "surplus_energy_cost": 0, "renewables": {"pv": [0, 0, 0, 60]}}
    result = solve(**config)
    assert result.objective == pytest.approx(6 * (10 - 2 + 10 + 16) + 15 * 100 / 30)
    assert "checked and not forced" in " ".join(result.notes)
    export["price"][3] = 9
    with pytest.raises(decomp.InputError, match=r"grid\.import_limit"):
        solve(**config)


def test_a_probe_that_lacks_a_limit_does_not_cost_the_answer(solve):
    battery = {"capital": {"power": 500, "energy": 400, "life_years": 15, "discount_rate": 0.07}}
    result = solve(**DAY, grid={"price": 0.1, "export": {"price": 0.15}}, battery=battery)
    assert (result.status, result.objective) == ("optimal", pytest.approx(240))


def test_a_far_import_limit_is_tightened_for_many_days(solve):
    hours, grid = np.arange(24 * 90), {"price": 0.1, "demand_charges": [{"price": 3}]}
    config = {"start": "2021-04-01", "load": (10 + hours % 5).tolist(), "scenarios": {"hours": 24}}
    grid["export"] = {"price": np.where(hours == 500, 0.3, 0.0).tolist(), "limit": 20}
    far, near = (
        solve("auto", {"gap": 1e-4}, **config, grid=grid | {"import_limit": limit}, battery=BATTERY).objective
        for limit in (1e6, 100)
    )
    assert far == pytest.approx(near, rel=2e-4)


def test_rising_tiers_with_two_ends_need_no_import_limit(solve):
    """A thirtieth of April has 5,000 / 30 kWh at the low price."""
    tiers = [{"up_to": 200, "up_to_energy": 5000, "price": 0.1}, {"up_to_energy": 2000, "price": 0.1}, {"price": 0.2}]
    result = solve(**DAY, grid={"price": {"rates": [{"tiers": tiers, "tiers_per": "demand"}]}})
    assert result.objective == pytest.approx(0.2 * 2400 - 0.1 * 5000 / 30)


def test_a_month_with_dear_export_every_evening_soon_has_a_plan(write):
    random, hours = np.random.default_rng(0), np.arange(720)
    paid = np.where(abs(hours % 24 - 18.5) < 3, random.uniform(0.3, 1.3, 720), 0.04)
    path = write(
        start="2023-09-01",
        load=random.uniform(60, 100, 720).tolist(),
        grid={"price": 0.2, "demand_charges": [{"price": 20}], "export": {"price": paid.tolist(), "limit": 100}},
        battery={"charge_efficiency": 0.9, "power_cost": 0.15, "energy_cost": 0.2},
        solver={"name": "highs", "gap": 0.1},
    )
    result = decomp.solve(decomp.load_case(path), callback=lambda line: line.iteration > 10)
    assert (result.status, result.simultaneous["grid_passed"]) == ("optimal", 0)
