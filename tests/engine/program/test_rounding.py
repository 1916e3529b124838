"""Rounding cuts. Hand arithmetic and enumeration are the references."""

import itertools

import numpy as np
import pytest
from scipy import optimize, sparse

import decomp
from decomp.engine.program.rounding import with_rounding_cuts
from decomp.engine.solvers.base import linear_problem
from decomp.site.building import build

PRICES = {"power_cost": 1, "energy_cost": 1}


def least(problem, cost):
    rows = optimize.LinearConstraint(problem.matrix.toarray(), problem.row_lower, problem.row_upper)
    found = optimize.milp(cost, constraints=rows, bounds=optimize.Bounds(problem.lower, problem.upper))
    return {0: found.fun, 2: np.inf}[found.status]


def test_a_fraction_of_a_unit_no_longer_serves_the_load(write):
    unit = {"name": "G", "min_power": 10, "max_power": 100, "cost_linear": 1, "cost_no_load": 30}
    config = {"load": [70], "renewables": {"pv": [20]}, "generators": [unit], "battery": {"max_power": 0} | PRICES}
    built = build(decomp.load_case(write(**config, unserved_energy_cost=9)))[1]
    problem = built.program.extensive_form()
    costs = [built.cost_scale * least(one, one.cost) for one in (problem, with_rounding_cuts(problem))]
    assert costs == pytest.approx([50 + 30 / 2, 50 + 30])


@pytest.mark.parametrize("seed", range(12))
def test_no_whole_solution_is_cut_off(seed):
    """Three switches, the three columns that they switch, one that is free to use, and three of any kind."""
    dice = np.random.default_rng(seed)
    ceilings = np.c_[-np.diag(dice.uniform(2, 9, 3)), np.eye(3), np.zeros((3, 4))]
    rows = dice.uniform(-1, 2, (2, 10)) * [3, 3, 3, 1, 1, 1, 1, 1, 1, 1]
    rows[1, 6] = 0
    sides = dice.uniform(5, 12, 2)
    problem = linear_problem(
        np.zeros(10),
        [0] * 7 + [0, 0.5, -2],
        [1, 1, 2, 30, 30, 30, 2, 20, 6, 3],
        np.arange(10) < 3,
        sparse.csr_array(np.r_[ceilings, rows]),
        np.r_[[-np.inf] * 3, sides],
        np.r_[0, 0, 0, sides[0], np.inf],
        0.0,
    )
    tight = with_rounding_cuts(problem)
    cuts, needed = tight.matrix[5:].toarray(), tight.row_lower[5:]
    assert len(cuts)
    for whole in itertools.product((0, 1), (0, 1), (0, 1, 2)):
        fixed = problem.with_fixed(np.arange(3), np.array(whole))
        assert all(least(fixed, cut) >= side - 1e-7 for cut, side in zip(cuts, needed, strict=True))
