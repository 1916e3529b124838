"""Replay, saving, the range of good sizes and typical days, on a case small enough for hand arithmetic."""

import pytest

import decomp
from tests.conftest import shared

# Each kW shifted from the dear hour to the cheap one saves 4 and costs (12 + 12) / 12 = 2, up to the 10 kW load.
SHIFT = {"load": [10, 10], "grid": {"price": [1, 5]}, "battery": {"power_cost": 12, "energy_cost": 12}}


def test_evaluate_given_sizes(cli, write):
    answer = cli("evaluate", write(**SHIFT), "--power", 4, "--energy", 6, "--json", "--no-track").json
    assert (answer["objective"], answer["saving"], answer["unserved_energy"]) == pytest.approx((60 - 16 + 10, 6, 0))
    assert answer["economics"]["least_saving"] == pytest.approx(6)


def test_evaluate_a_saved_result_on_another_case_in_other_units(write, tmp_path):
    decomp.solve(decomp.load_case(write(**SHIFT))).save(tmp_path / "out")
    harder = SHIFT | {"load": [0, 30_000], "grid": {"price": 1, "import_limit": 15_000}, "unserved_energy_cost": 50}
    result = decomp.evaluate(
        decomp.load_case(write(**harder, units={"power": "W"})), decomp.load_result(tmp_path / "out")
    )
    assert (result.power_capacity, result.unserved_energy) == pytest.approx((10_000, 5_000))
    assert result.economics["unserved_energy_without_battery"] == pytest.approx(15_000)


def test_sampled_and_proven_ranges_bracket_the_true_one(solve, tmp_path):
    result = solve(**SHIFT, analysis={"near_optimal": 0.1})
    assert (result.objective, result.saving) == pytest.approx((40, 20))
    for key in ("power_capacity", "energy_capacity"):  # 44 is reached at 8 and at 14
        (low, high), (least, most) = result.near_optimal[key]["sampled"], result.near_optimal[key]["proven"]
        assert 7 < least <= 8 <= low < 9
        assert 13 < high <= 14 <= most < 15
    result.save(tmp_path / "out")
    assert (tmp_path / "out" / "cost_over_size.png").exists()


@pytest.mark.slow
def test_a_small_saving_is_proven_to_a_hundredth_of_itself():
    case = decomp.load_case(shared("data/reopt/small-saving.yaml"), {"analysis.saving": True, "solver.name": "highs"})
    result = decomp.solve(case)
    assert result.economics["most_saving"] - result.economics["least_saving"] <= 0.01 * result.saving
    exact = decomp.solve(case.with_config("solver", method="monolithic", gap=0).with_config("analysis", saving=False))
    sizes = exact.power_capacity, exact.energy_capacity
    assert (result.power_capacity, result.energy_capacity) == pytest.approx(sizes, rel=0.02)
    assert "not pinned down" not in " ".join(result.warnings)


def test_a_stated_gap_is_kept_and_its_doubt_is_told(solve):
    config = SHIFT | {"load": [10, 10] * 6, "grid": {"price": [1, 5] * 6}, "analysis": {"saving": True}}
    config["generators"] = [{"name": "G", "max_power": 1, "must_run": True, "cost_no_load": 1e5, "cost_linear": 9}]
    result = solve("benders", {"gap": 0.01}, **config)
    assert result.economics["most_saving"] - result.economics["least_saving"] > 0.01 * result.saving
    assert "The sizes are not pinned down" in " ".join(result.warnings)


def test_typical_days_are_approximate_and_replayed(solve):
    pytest.importorskip("tsam")
    config = SHIFT | {"load": [10, 10] * 4 + [10, 4] * 2, "grid": {"price": [1, 5] * 6}, "scenarios": {"hours": 2}}
    result = solve(**config, typical_days=2)
    assert (result.status, result.approximate, result.lower_bound, result.gap) == ("approximate", True, None, None)
    assert (result.power_capacity, result.objective) == pytest.approx((10, 20 + (4 * 20 + 2 * 14) / 6))
    assert len(result.dispatch) == 12


def test_a_size_from_typical_days_can_fail_on_the_real_calendar(solve):
    pytest.importorskip("tsam")
    days = [[2, 2, 2, 2]] * 4 + [[0, 0, 0, 14], [0, 0, 13, 13]]  # the peak day needs less energy than the last
    config = {"load": [x for day in days for x in day], "grid": {"price": 1, "import_limit": 10}}
    result = solve(**config, battery=SHIFT["battery"], scenarios={"hours": 4}, typical_days=1)
    assert (result.status, result.energy_capacity) == ("infeasible", pytest.approx(4))
    assert "fail on the whole case" in " ".join(result.notes)


def test_values_of_information_by_hand(solve):
    # A load of 2 or 10 in the dear hour, at odds of 1 to 3. A kW costs 2 and saves 4 where it is used.
    config = SHIFT | {"load": [0, 2, 0, 10], "grid": {"price": [1, 5] * 2}, "analysis": {"uncertainty": True}}
    result = solve(**config, scenarios={"hours": 2, "weights": [1, 3], "commitment": "shared"})
    stochastic, at_the_mean, foresight = 20 + 8, 16 + (2 + 3 * 18) / 4, 3 * 8
    assert result.objective == pytest.approx(stochastic)
    assert result.uncertainty["value_of_stochastic_solution"] == pytest.approx(at_the_mean - stochastic)
    assert result.uncertainty["value_of_perfect_information"] == pytest.approx(stochastic - foresight)


def test_out_of_sample_cost_keeps_the_commitment(solve):
    # The unit stays off for a load of 10, so each fresh draw costs 5 times its load: 50, with a deviation of 5.
    unit = {"name": "G", "max_power": 50, "cost_no_load": 52}
    scenarios = {"commitment": "shared", "draw": {"count": 40, "noise": {"load": 0.1}}}
    result = solve(
        load=[10], grid={"price": 5}, generators=[unit], scenarios=scenarios, analysis={"out_of_sample": 2500}
    )
    sample = result.uncertainty["out_of_sample"]
    assert sample["high"] - sample["low"] == pytest.approx(2 * 1.96 * 5 / 50, rel=0.05)
    assert sample["mean"] == pytest.approx(50, abs=0.3)
