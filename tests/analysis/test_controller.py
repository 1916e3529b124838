"""The controller without perfect foresight."""

import os

import numpy as np
import pytest

import decomp
from decomp.analysis.forecast import like_steps
from tests.conftest import slow_after
from tests.random_cases import random_config
from tests.site.kernel.sites import linear_site

FREE = {"power_cost": 0, "energy_cost": 0, "start": 0}


@pytest.fixture
def replay(write):
    def replay(sizes, controller, **config):
        settings = {"analysis": {"controller": controller}, "solver": {"name": "highs", "gap": 1e-6}}
        return decomp.evaluate(decomp.load_case(write(**config, **settings)), sizes)

    return replay


@pytest.mark.parametrize(("hours", "saving"), [(1, 0), (2, 30), (3, 40)])
def test_a_longer_horizon_finds_cheaper_energy(replay, hours, saving):
    # Looking two hours ahead, the first hour is worth 2 − 1 and the second 5 − 2, but only the second can be used.
    config = {"load": [0, 0, 10], "grid": {"price": [1, 2, 5]}, "battery": FREE}
    result = replay((10, 10), {"horizon_hours": hours, "forecast": "truth"}, **config)
    assert (result.saving, result.controller["saving"]) == pytest.approx((40, saving))


def test_a_forecast_misses_what_yesterday_did_not_have(replay):
    # Each day has two steps. Only the second day has an evening load, and the third day's charge is left unused.
    config = {"load": [0, 0, 0, 10, 0, 0], "step_minutes": 720, "grid": {"price": [1, 3] * 3}, "battery": FREE}
    result = replay((10, 120), {"horizon_hours": 24}, **config)
    assert (result.saving, result.controller["saving"]) == pytest.approx((240, -120))
    assert result.schedules["controller_dispatch"]["charge"].tolist() == pytest.approx([0, 0, 0, 0, 10, 0], abs=1e-6)


def test_a_peak_once_set_is_paid_for(replay):
    # The first hour sets a peak of 50, under which the battery may then charge for nothing more.
    grid = {"price": [1, 1, 2], "demand_charges": [{"price": 1e5}]}
    config = {"load": [50, 20, 20], "start": "2025-01-06", "grid": grid, "battery": FREE}
    result = replay((20, 20), {"horizon_hours": 2, "forecast": "truth"}, **config)
    assert result.controller["saving"] == pytest.approx(20)


def test_a_dead_end_is_named(replay, cli, write):
    config = {"load": [0, 0, 15], "grid": {"price": 1, "import_limit": 10}, "battery": FREE}
    result = replay((10, 10), {"horizon_hours": 1}, **config)
    assert (result.controller["failed_at"], result.controller["saving"]) == ("step 2 (hour 2)", None)
    said = cli("evaluate", write(**config), "--power", 10, "--energy", 10, "--horizon", 1, "--no-track").stdout
    assert "could not balance the site at step 2" in said


def test_energy_that_cannot_be_put_back_is_reported(replay):
    config = {"load": [10, 10], "grid": {"price": 1, "import_limit": 14}, "battery": FREE | {"start": 1}}
    assert replay((10, 10), {"horizon_hours": 1}, **config).controller["energy_short_at_end"] == pytest.approx(6)


@pytest.mark.parametrize("seed", slow_after(3, range(int(os.environ.get("DECOMP_SEEDS", 5)))))
def test_the_whole_truth_is_ideal_and_no_forecast_beats_it(replay, seed):
    config = random_config(30_000 + seed) | {"unserved_energy_cost": 300, "surplus_energy_cost": 50}
    del config["scenarios"]
    config["battery"].setdefault("start", 0.5)  # under `cyclic`, only the controller may end fuller than it began
    ideal = replay((10, 20), {"horizon_hours": 1000, "replan_hours": 1000, "forecast": "truth"}, **config)
    if ideal.objective is None:
        assert not ideal.controller
        return
    assert ideal.controller["cost"] == pytest.approx(ideal.objective, rel=1e-4)
    real = replay((10, 20), {"horizon_hours": 2 * config["step_minutes"] / 60}, **config).controller
    assert real["failed_at"] or real["energy_short_at_end"] or real["cost"] >= ideal.lower_bound - 1e-3


@pytest.mark.parametrize(("hours", "days_back"), [(24, [3, 1, 1, 1, 1, 6, 1]), (48, [3, 4, 2, 2, 2, 6, 7])])
def test_the_like_day_is_one_that_is_past(write, hours, days_back):
    case = decomp.load_case(write(load=[1] * 24 * 14, start="2025-01-06", grid={"price": 1}))
    steps = np.arange(case.steps)
    assert (steps - like_steps(case, hours))[24 * 7 :].tolist() == np.repeat(24 * np.array(days_back), 24).tolist()


def test_the_command_says_what_it_is_and_keeps_it(cli, write, tmp_path):
    case = write(load=[0, 0, 10], grid={"price": [1, 2, 5]}, battery=FREE)
    sizes = "--power", 10, "--energy", 10
    said = cli("evaluate", case, *sizes, "--horizon", 2, "--forecast", "truth", "--no-track", "--out", "out").stdout
    assert "saves 30.00, against a saving of 40.00 with perfect foresight. This is a simulation" in " ".join(
        said.split()
    )
    saved = decomp.load_result(tmp_path / "out")
    assert (saved.controller["saving"], len(saved.schedules["controller_dispatch"])) == (pytest.approx(30), 3)


def test_separate_scenarios_are_refused(replay):
    with pytest.raises(decomp.InputError, match="remove the `scenarios` key"):
        replay((1, 1), {}, load=[1, 2], grid={"price": 1}, battery=FREE, scenarios={"hours": 1})


def test_a_horizon_shorter_than_a_step_is_refused(replay):
    with pytest.raises(decomp.InputError, match="shorter than a step; use 1 or more"):
        replay((1, 1), {"horizon_hours": 0.1}, load=[1, 2], grid={"price": 1}, battery=FREE)


def test_a_ratchet_makes_a_peak_dearer(replay):
    """Shaving the last day of January costs 3 a kW. It saves 1 in January, and 10 through the ratchet."""
    config = {"step_minutes": 1440, "start": "2025-01-01", "load": [0] * 30 + [10] + [0] * 28, "battery": FREE}
    config["battery"] = FREE | {"wear_cost": 3 / 24}
    for share, shaved in ((0, 0), (1, 5)):
        charges = [{"price": 1, "months": 1}, {"price": 10, "months": 2, "ratchet": {"share": share, "among": [1]}}]
        grid = {"price": 0.001, "demand_charges": charges}
        result = replay((5, 120), {"horizon_hours": 48, "forecast": "truth"}, **config, grid=grid)
        assert result.schedules["controller_dispatch"]["discharge"].sum() == pytest.approx(shaved, abs=1e-6)


def test_a_cycle_limit_is_spent_evenly(replay):
    """Half a cycle a day moves 60 kWh, although the first days offer more and the horizon is only one."""
    config = {"step_minutes": 720, "load": [0, 10] * 4, "grid": {"price": [1, 2] * 4}}
    controller = {"horizon_hours": 24, "replan_hours": 24, "forecast": "truth"}
    result = replay((10, 120), controller, **config, battery=FREE | {"max_daily_cycles": 0.5})
    assert result.schedules["controller_dispatch"]["discharge"].tolist() == pytest.approx([0, 5] * 4, abs=1e-6)
    assert (result.controller["saving"], result.controller["saving_with_foresight"]) == pytest.approx((240, 240))


@pytest.mark.parametrize(("first", "second", "stored"), [(1, 3, 10), (3, 1, 0)])
def test_a_tier_that_the_month_will_reach_counts_from_its_first_day(replay, first, second, stored):
    """Sun is sold at 2, or stored for the night. The nights reach the second tier, even with the battery."""
    tiers = [{"up_to": 3000, "price": first}, {"price": second}]
    grid = {"price": {"rates": [{"tiers": tiers}]}, "export": {"price": 2, "limit": 10}, "import_limit": 30}
    config = {"step_minutes": 720, "start": "2025-04-01", "load": [0, 20] * 30, "renewables": {"pv": [10, 0] * 30}}
    battery = FREE | {"charge_from": "renewables", "may_export": False}
    controller = {"horizon_hours": 24, "replan_hours": 24, "forecast": "truth"}
    result = replay((10, 120), controller, **config, grid=grid, battery=battery)
    assert result.schedules["controller_dispatch"]["charge"].tolist() == pytest.approx([stored, 0] * 30, abs=1e-5)
    assert result.controller["cost"] == pytest.approx(result.objective)


@pytest.mark.parametrize("seed", slow_after(4, range(24)))
def test_long_rules_on_random_sites(replay, seed):
    config = linear_site(5000 + seed) | {"unserved_energy_cost": 30, "surplus_energy_cost": 5}
    for key in ("scenarios", "outage", "sized_renewables"):
        config.pop(key, None)
    config["battery"] = FREE | {"max_daily_cycles": 0.4, "charge_efficiency": 0.9}
    hours = len(config["load"]) * config["step_minutes"] / 60
    ideal = replay((10, 20), {"horizon_hours": hours, "replan_hours": hours, "forecast": "truth"}, **config)
    assert ideal.controller["cost"] == pytest.approx(ideal.objective, rel=1e-4)
    real = replay((10, 20), {"horizon_hours": max(hours / 5, 4), "replan_hours": hours / 10}, **config).controller
    assert real["cost"] >= ideal.lower_bound - 1e-3


def test_a_project_is_simulated_in_its_first_year(replay):
    config = {"load": [0, 0, 10], "grid": {"price": [1, 2, 5]}, "battery": FREE}
    project = {"years": 2, "discount_rate": 0, "price_growth": 1}
    result = replay((10, 10), {"horizon_hours": 2, "forecast": "truth"}, **config, project=project)
    figures = result.saving, result.controller["saving_with_foresight"], result.controller["saving"]
    assert figures == pytest.approx((60, 40, 30))
