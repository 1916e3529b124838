"""A problem with squares as a persistent MILP, whose tangents are added where solutions sit."""

from dataclasses import replace

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.program import Problem, Program, Tangents
from decomp.engine.program.families import families, probabilities
from decomp.engine.program.tangents import lifted, with_epigraphs
from decomp.engine.runtime import Search, Solvers
from decomp.engine.solvers import Role

FIRST_ERROR_SHARE = 4.0
"""Gaps that the first tangents may lose at worst. Most outputs sit at a limit, where they lose nothing."""
LEAST_ERROR = 1e-3
"""In scaled costs. Where the optimum is near zero, a relative gap would ask for endless tangents."""


def rough_cost(program: Program, search: Search) -> float:
    """The relaxed optimum of the mean scenario, which tells what a relative gap comes to. Zero if it has none."""
    mean = (_thinned(program) if program.is_written_out else program.mean_scenario().extensive_form()).relaxed()
    result = search.solvers.solve(Linearised(mean, Tangents.initial(mean, np.inf), search.solvers, "block").solver)
    return result.objective if result.has_solution else 0.0


def _thinned(program: Program) -> Problem:
    """One member of each family of like parts, at the cost of them all."""
    template, weights = program.template, program.first_stage.astype(float)
    is_kept = np.ones(len(template.row_lower), dtype=bool)
    for family in families(program):
        shares = probabilities(template, family)
        member = shares.argmax()
        weights[family.own[member]] = 1 / shares[member]
        is_kept[np.delete(family.rows, member, axis=0)] = False
    weighted = replace(template, cost=template.cost * weights, square=template.square * weights)
    return replace(weighted.restricted(np.flatnonzero(is_kept), np.flatnonzero(weights)), constant=template.constant)


def first_error(program: Program, search: Search, squares: float | None = None) -> float:
    """The error allowed to each square of one scenario, which has so many `squares`."""
    squares = int(np.count_nonzero(program.template.square)) if squares is None else squares
    if not squares:
        return np.inf
    return FIRST_ERROR_SHARE * max(search.bounds.tolerance(rough_cost(program, search)), LEAST_ERROR) / squares


class Linearised:
    def __init__(self, problem: Problem, tangents: Tangents, solvers: Solvers, role: Role, threads: int = 1) -> None:
        self.problem, self.tangents = problem, tangents
        self.width = problem.width + np.count_nonzero(problem.square)
        rows, lower = tangents.as_rows(problem)
        self.solver = solvers.linear(with_epigraphs(problem).with_rows(rows, lower, np.inf), role, threads)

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
