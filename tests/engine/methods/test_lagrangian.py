"""What is peculiar to the Lagrangian method. tests/site/model/test_agreement.py holds it against the others."""

import pytest

import decomp
from tests.conftest import shared
from tests.site.model.test_agreement import assert_agree

GENSET = {"name": "G", "min_power": 40, "max_power": 100, "cost_linear": 1, "cost_no_load": 30}


def test_sizes_that_fail_one_day_of_no_weight_are_ruled_out(solve):
    # The last day needs 20 kW for one hour. A battery this dear is bought for nothing else.
    result = solve(
        "lagrangian",
        load=[60, 60, 70, 50, 60, 120],
        generators=[GENSET],
        battery={"power_cost": 600, "energy_cost": 600},
        scenarios={"hours": 2, "weights": [3, 1, 0]},
    )
    assert (result.power_capacity, result.energy_capacity) == pytest.approx((20, 20))
    assert result.objective == pytest.approx(120 + 60 + 600 * 40 / 12)


def test_branching_closes_a_duality_gap(solve):
    # A battery pays only once it can carry a whole hour, so mixing none and a large one looks cheaper than it is.
    config = {"load": [50, 10, 45, 35, 60, 20], "generators": [GENSET], "scenarios": {"hours": 2, "weights": [1, 2, 3]}}
    config |= {"battery": {"power_cost": 5, "energy_cost": 5}, "surplus_energy_cost": 0}
    result = solve("lagrangian", **config)
    assert (result.history["phase"] == "branch").sum() > 1
    assert_agree([result, solve("monolithic", **config)], 1e-6)


def test_a_shared_commitment_is_refused_by_name(solve):
    with pytest.raises(decomp.InputError, match=r"lagrangian needs scenarios\.commitment: per_scenario"):
        solve("lagrangian", load=[50, 60], generators=[GENSET], scenarios={"hours": 1, "commitment": "shared"})


def test_a_week_of_the_island():
    result = decomp.solve(decomp.load_case(shared("cases/island.yaml"), ["scenarios.first=7", "solver.name=highs"]))
    assert (result.method, result.status) == ("lagrangian", "optimal")
    assert result.gap <= 0.002
