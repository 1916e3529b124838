"""A problem with squares as a persistent MILP, whose tangents are added where solutions sit."""

import numpy as np

from decomp.arrays import Floats
from decomp.methods.search import Search
from decomp.program import Problem, Program
from decomp.program.tangents import Tangents, lifted, with_epigraphs
from decomp.solvers import Options

FIRST_ERROR_SHARE = 4.0
"""Gaps that the first tangents may lose at worst. Most outputs sit at a limit, where they lose nothing."""


def rough_cost(program: Program, search: Search) -> float:
    """The relaxed optimum of the mean scenario, which tells what a relative gap comes to. Zero if it has none."""
    mean = program.mean_scenario().extensive_form().relaxed()
    outcome = search.solve(Linearised(mean, Tangents.initial(mean, np.inf), search, search.options("block")).solver)
    return outcome.objective if outcome.has_solution else 0.0


def first_error(program: Program, search: Search) -> float:
    """The error allowed to each square of one scenario."""
    squares = np.count_nonzero(program.template.square)
    if not squares:
        return np.inf
    return FIRST_ERROR_SHARE * max(search.tolerance(rough_cost(program, search)), 1e-3) / squares


class Linearised:
    def __init__(self, problem: Problem, tangents: Tangents, search: Search, options: Options) -> None:
        self.problem, self.tangents = problem, tangents
        self.width = problem.width + np.count_nonzero(problem.square)
        rows, lower = tangents.as_rows(problem)
        self.solver = search.backend.linear(with_epigraphs(problem).with_rows(rows, lower, np.inf), options)

    def start(self, values: Floats) -> Floats:
        return lifted(self.problem, values)

    def refine(self, values: Floats, allowed: float) -> bool:
        """Add tangents until a solution is under-estimated by at most `allowed`. False if it already is."""
        return self._add(self.tangents.missing(self.problem, values[None, : self.problem.width], allowed))

    def steepen(self) -> bool:
        return self._add(self.tangents.steeper(self.problem))

    def _add(self, tangents: Tangents) -> bool:
        if not len(tangents.columns):
            return False
        rows, lower = tangents.as_rows(self.problem)
        self.solver.add_rows(rows, lower, np.full(len(lower), np.inf))
        self.tangents = self.tangents.joined(tangents)
        return True
