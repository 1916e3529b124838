"""Decide what it means when a relaxation has no finite optimum."""

from dataclasses import replace

import numpy as np

from decomp.arrays import Floats
from decomp.methods.bounds import NoOptimum
from decomp.methods.solvers import Solvers
from decomp.program import Problem
from decomp.solvers import Status


def descent_ray(problem: Problem, solvers: Solvers) -> Floats | None:
    """A direction along which cost falls for ever, if there is one. It cannot move a squared column."""

    def cone(bound: Floats, open_end: float) -> Floats:
        return np.where(np.isfinite(bound), 0.0, open_end)

    linear = problem.square == 0
    directions = replace(
        problem.linear_part().relaxed(),
        lower=cone(problem.lower, -1.0) * linear,
        upper=cone(problem.upper, 1.0) * linear,
        row_lower=cone(problem.row_lower, -np.inf),
        row_upper=cone(problem.row_upper, np.inf),
        constant=0.0,
    )
    outcome = solvers.solve_once(directions)
    return outcome.values if outcome.objective < -1e-6 else None


def raise_if_no_optimum(problem: Problem, solvers: Solvers) -> None:
    """Return only if `problem` is feasible and has no descent ray, so that the relaxation was at fault."""
    feasibility = replace(problem.linear_part(), cost=np.zeros(problem.width))
    if not solvers.solve_once(feasibility).has_solution:
        raise NoOptimum(Status.INFEASIBLE)
    if descent_ray(problem, solvers) is not None:
        raise NoOptimum(Status.UNBOUNDED)
