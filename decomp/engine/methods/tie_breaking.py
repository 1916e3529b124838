"""Choose among the optima of a linear program by a second objective."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.engine.program import Problem
from decomp.engine.runtime import Solvers
from decomp.engine.solvers import SolverResult, Status

ZERO_DUAL = 1e-7
"""The solvers' dual tolerance."""


def optimal_face(problem: Problem, optimum: SolverResult) -> Problem:
    """The optima, at no cost. By complementary slackness, whatever has a dual stays where it is."""
    values, activity = optimum.values, problem.matrix @ optimum.values
    held = abs(problem.cost - optimum.row_duals @ problem.matrix) > ZERO_DUAL
    tight = abs(optimum.row_duals) > ZERO_DUAL
    return replace(
        problem.with_fixed(np.flatnonzero(held), values[held]),
        cost=np.zeros(problem.width),
        row_lower=np.where(tight, activity, problem.row_lower),
        row_upper=np.where(tight, activity, problem.row_upper),
    )


def least_absolute_sum(face: Problem, terms: sparse.csr_array, solvers: Solvers) -> Floats | None:
    """The point of a face at which Σ|terms·x| is least. None if the solver finds none within its tolerances."""
    count = terms.shape[0]
    grown = face.with_columns(np.ones(2 * count), 0.0, np.inf)
    parts = sparse.hstack([terms, -sparse.eye_array(count), sparse.eye_array(count)], format="csr")
    result = solvers.solve_once(grown.with_rows(parts, 0.0, 0.0), "master")
    return result.values[: face.width] if result.status is Status.OPTIMAL else None
