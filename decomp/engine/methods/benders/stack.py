"""Many copies of a tiny LP as one, since calling a solver takes far longer than the few pivots of each."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.engine.program import Problem
from decomp.engine.runtime import Solvers
from decomp.engine.solvers import Status

LARGEST = 1500
"""Columns, or sides of rows, in all copies together. That is within Gurobi's bundled licence."""
FEWEST_COPIES = 16


def copies_for(problem: Problem, scenarios: int) -> int:
    """How many copies to stack, or 0 where that gains nothing."""
    copies = min(scenarios, LARGEST // max(problem.width, 2 * len(problem.row_lower)))
    return copies if copies >= FEWEST_COPIES else 0


class Stack:
    def __init__(self, problem: Problem, copies: int, solvers: Solvers) -> None:
        self._copies, self._solvers = copies, solvers
        tiled: dict[str, Any] = {
            name: np.tile(part, copies) for name, part in vars(problem).items() if isinstance(part, np.ndarray)
        }
        matrix = sparse.kron(sparse.eye_array(copies), problem.matrix, format="csr")
        self._solver = solvers.linear(replace(problem, matrix=matrix, **tiled), "block")

    def solve(self, *figures: Floats) -> tuple[Floats, Floats] | None:
        """Given costs, bounds and rows' sides with one row a scenario, the values and the row duals.

        None unless every scenario has an optimum.
        """
        solver, count, values, duals = self._solver, len(figures[0]), [], []
        for start in range(0, count, self._copies):
            chosen = np.minimum(start + np.arange(self._copies), count - 1)  # spare copies repeat the last
            cost, lower, upper, row_lower, row_upper = (part[chosen].ravel() for part in figures)
            solver.set_costs(np.arange(len(cost)), cost)
            solver.set_bounds(np.arange(len(cost)), lower, upper)
            solver.set_row_bounds(np.arange(len(row_lower)), row_lower, row_upper)
            if (result := self._solvers.solve(solver)).status is not Status.OPTIMAL:
                return None
            values.append(result.values.reshape(self._copies, figures[0].shape[1]))
            duals.append(result.row_duals.reshape(self._copies, figures[-1].shape[1]))
        return np.concatenate(values)[:count], np.concatenate(duals)[:count]
