"""The duals of a solution, with its integer variables fixed."""

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.compiled import Compiled
from decomp.engine.methods.linearised import Linearised
from decomp.engine.program import Problem, Tangents
from decomp.engine.runtime import Solvers
from decomp.engine.solvers import SolverResult, Status

PRICE_ERROR, MOST_REFINEMENTS = 1e-9, 40
"""What the tangents may lose, relative to the cost. A price is only about as exact as the square root of that."""
NEARBY = (-1 / 8, 1 / 8)
"""In scaled units. Tangents on both sides of the plan spare most refinements."""


def solve_closely(problem: Problem, near: Floats, solvers: Solvers) -> SolverResult:
    """With so many tangents around the solution `near` that the duals are prices."""
    allowed = PRICE_ERROR * max(abs(problem.objective(near)), 1.0)
    model = Linearised(problem, Tangents.initial(problem, np.inf), solvers, "master")
    for offset in NEARBY:
        model.refine(np.clip(near + offset, problem.lower, problem.upper), 0.0)
    for _ in range(MOST_REFINEMENTS):
        outcome = solvers.solve(model.solver)
        if not (outcome.has_solution and model.refine(outcome.values, allowed)):
            break
    return outcome


def duals_of(compiled: Compiled, values: Floats, solvers: Solvers) -> Floats | None:
    """By scenario and row, in the model's own units: what raising a side adds to the expected objective.

    They are those of the extensive form, since the subproblems' own duals need not fit the first stage. A row that all
    scenarios share has the same dual in each.
    """
    program = compiled.program
    problem, flat, own = program.extensive_form(), program.flattened(values), program.own_rows()
    integers = np.flatnonzero(problem.integer)
    solved = solve_closely(problem.with_fixed(integers, flat[integers]).relaxed(), flat, solvers)
    if solved.status is not Status.OPTIMAL:
        return None
    places = program.row_positions() + own * int(own.sum()) * np.arange(program.scenarios)[:, None]
    return solved.row_duals[places] * compiled.cost_scale / compiled.row_scale + 0.0
