"""Long scenarios, cut into windows. The monolith and hand arithmetic are the references."""

import os

import numpy as np
import pytest

import decomp
from decomp.engine.program.horizon import Horizon
from decomp.site.building import build
from tests.conftest import shared, slow_after
from tests.random_cases import Dice, random_config
from tests.site.model.test_agreement import assert_agree

SEEDS = int(os.environ.get("DECOMP_SEEDS", 12))
GENSET = {"name": "G", "min_power": 40, "max_power": 100, "cost_linear": 1, "cost_no_load": 30}
HOURS = np.arange(96)
FOUR_DAYS = {
    "load": (55 + 30 * np.sin(HOURS / 3.8) + 9 * np.sin(HOURS / 11)).round(1).tolist(),
    "generators": [GENSET | {"startup_cost": 20, "min_up_hours": 3}],
    "grid": {"price": 2.5, "import_limit": 45},
    "battery": {"power_cost": 4, "energy_cost": 4, "charge_efficiency": 0.9},
}

COARSE = FOUR_DAYS | {"load": FOUR_DAYS["load"][::4], "step_minutes": 240}


def unbroken(seed):
    """Three times in four, the scenarios of a random case are joined into one."""
    config, dice = random_config(20_000 + seed), Dice([seed, 2])
    config["scenarios"]["commitment"] = "per_scenario"
    if dice.pick(True, True, True, False) and len(config["load"]) <= 18:
        del config["scenarios"]
    return config, dice.pick(1, 1, 2, 3) * config["step_minutes"] / 60


# In 44, HiGHS's presolve calls a window infeasible.
@pytest.mark.parametrize("seed", slow_after(5, dict.fromkeys([44, 0, 2, 3, 4, *range(SEEDS)])))
def test_windows_as_short_as_a_step_agree_with_the_monolith(solve, seed):
    config, hours = unbroken(seed)
    whole = solve("monolithic", {"gap": 1e-4}, **config)
    cut = solve("lagrangian", {"gap": 1e-4, "window_hours": hours}, **config)
    assert_agree([whole, cut], 1e-4)
    if whole.objective is not None:
        assert cut.history["bound"].max() <= whole.objective + 1e-6 * abs(whole.objective) + 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_any_duals_share_out_the_true_costs(write, seed):
    horizon = Horizon(build(decomp.load_case(write(**unbroken(seed)[0])))[1].program)
    duals = np.random.default_rng(seed).normal(size=len(horizon.problem.row_lower))
    paid = np.zeros(horizon.problem.width)
    for window in horizon.windows([(step, step + 1) for step in range(horizon.total)], duals):
        paid[window.columns] += window.costs
    assert paid == pytest.approx(np.where(horizon.steps < 0, 0, horizon.problem.cost), abs=1e-9)


def test_a_run_that_crosses_every_border_is_paid_for(solve):
    # The peak starts the unit, which must then run for four hours at 40 kW or more, though the grid is cheaper.
    unit = GENSET | {"min_up_hours": 4, "initial_hours": -1, "startup_cost": 7}
    grid = {"price": 0.5, "import_limit": 50}
    result = solve("lagrangian", {"window_hours": 1}, load=[90, 50, 50, 50, 50], generators=[unit], grid=grid)
    assert result.objective == pytest.approx(7 + 4 * 70 + 0.5 * (50 + 3 * 10 + 50))
    assert result.schedules["commitment"]["unit.G"].tolist() == [1, 1, 1, 1, 0]


def test_windows_that_disagree_are_merged(solve):
    config = FOUR_DAYS | {"load": FOUR_DAYS["load"][:20]}
    result = solve("lagrangian", {"window_hours": 3}, **config)
    assert "merge" in set(result.history["phase"])
    assert_agree([result, solve("monolithic", **config)], 1e-6)


def test_auto_cuts_a_long_case_and_every_analysis_follows(write):
    case = decomp.load_case(write(**COARSE, solver={"name": "highs", "gap": 0.01}, analysis={"near_optimal": 0.03}))
    result = decomp.solve(case)
    assert (result.method, result.status, len(result.dispatch)) == ("lagrangian", "optimal", 24)
    assert result.economics["least_saving"] <= result.saving <= result.economics["most_saving"]
    low, high = result.near_optimal["energy_capacity"]["sampled"]
    assert low <= result.energy_capacity <= high
    replayed = decomp.evaluate(case, result)
    assert replayed.method == "lagrangian"
    assert replayed.lower_bound <= result.objective and result.lower_bound <= replayed.objective


def test_forbidden_flows_are_cut_into_windows_too(solve):
    battery = {"power_cost": 1, "energy_cost": 1, "charge_efficiency": 0.8, "max_power": 20, "simultaneous": "forbid"}
    config = {"load": FOUR_DAYS["load"], "grid": {"price": (1 + 1.3 * np.sin(HOURS / 2.9)).round(2).tolist()}}
    results = [solve(method, {"gap": 1e-3}, **config, battery=battery) for method in ("auto", "monolithic")]
    assert results[0].method == "lagrangian"
    assert_agree(results, 1e-3)


@pytest.mark.parametrize("phase", ["rounding", "prices", "merge"])
def test_a_stopped_run_has_a_plan_and_a_bound_and_resumes(write, tmp_path, phase):
    solver = {"name": "highs", "method": "lagrangian", "window_hours": 3, "gap": 1e-5}
    case = decomp.load_case(write(**FOUR_DAYS | {"load": FOUR_DAYS["load"][:20]}, solver=solver))
    file = tmp_path / "state.npz"
    stopped = decomp.solve(case, callback=lambda line: line.phase == phase, checkpoint=file)
    assert stopped.status == "interrupted" and stopped.lower_bound < stopped.objective
    resumed = decomp.solve(case, checkpoint=file, resume=True)
    assert resumed.history["bound"].iloc[0] == pytest.approx(stopped.lower_bound)
    assert_agree([resumed, decomp.solve(case.with_config("solver", method="monolithic"))], 1e-5)


def test_compare_takes_windows_for_a_long_case(write):
    results = decomp.compare(decomp.load_case(write(**COARSE, solver={"name": "highs", "gap": 0.02})))
    assert [result.method for result in results] == ["monolithic", "lagrangian"]
    assert results[1].model_sizes["subproblem"]["variables"] < results[1].model_sizes["monolith"]["variables"] / 3
    assert_agree(results, 0.02)


def test_four_days_of_the_island():
    settings = ["scenarios={hours: 96, first: 1}", "solver.name=highs"]
    result = decomp.solve(decomp.load_case(shared("cases/island-unbroken.yaml"), settings))
    assert (result.method, result.status) == ("lagrangian", "optimal")
    assert result.gap <= 0.002
