"""Prove that a problem has no optimum. A solver's word is not enough, as extreme costs can mislead it."""

from dataclasses import replace

import numpy as np

from decomp.core.arrays import Floats
from decomp.core.errors import SolverError
from decomp.engine.program import Problem
from decomp.engine.runtime import NoOptimum, Solvers
from decomp.engine.solvers import Status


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
    result = solvers.solve_once(directions)
    if not result.has_solution:
        raise SolverError(f"the search for a ray was {result.status.value}, though it cannot be")
    # A dear column that strays within the solver's tolerance would otherwise pass for a gain.
    ray = np.clip(result.values, directions.lower, directions.upper)
    return ray if directions.cost @ ray < -1e-6 else None


def raise_if_no_optimum(problem: Problem, solvers: Solvers) -> None:
    """Return only if `problem` is feasible and has no descent ray, so that the relaxation was at fault."""
    if not is_feasible(problem, solvers):
        raise NoOptimum(Status.INFEASIBLE)
    if descent_ray(problem, solvers) is not None:
        raise NoOptimum(Status.UNBOUNDED)


def is_feasible(problem: Problem, solvers: Solvers) -> bool:
    """Costs have no say in that, so they are left out."""
    return solvers.solve_once(replace(problem.linear_part(), cost=np.zeros(problem.width))).has_solution


def confirm_infeasible(problem: Problem, solvers: Solvers) -> None:
    if is_feasible(problem, solvers):
        raise SolverError("the solver called a feasible model infeasible")
