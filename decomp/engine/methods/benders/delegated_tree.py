"""Branch and bound around `DelegatedBenders`, for a first stage with a few whole sizes. All nodes share their cuts."""

from dataclasses import replace

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.benders.delegated import UNASKED_GAP, DelegatedBenders
from decomp.engine.program import Problem
from decomp.engine.runtime import Incumbent, Search
from decomp.engine.seams import Branch, SubproblemSolver, Unsettled

MOST_NODES = 100
ROOT_GAP = 1e-4
"""The root need only show where to branch. If its point is whole, it is solved again."""


def solve_in_tree(master: Problem, subproblems: SubproblemSolver, search: Search) -> None:
    """Depth first. Close the gap, or raise `Unsettled`."""
    bounds, benders = search.bounds, DelegatedBenders(master, subproblems, search)
    gap = min(bounds.gap, UNASKED_GAP) if subproblems.is_quick and not search.settings.states_gap else bounds.gap
    waiting: list[tuple[Problem, Floats | None, float]] = [(master, None, -np.inf)]
    settled = np.inf
    for _ in range(MOST_NODES):
        if not waiting:
            break
        problem, start, bound = waiting.pop()
        node = search.beside(max(gap, ROOT_GAP) if start is None else gap, precise=False)
        node.statistics, node.bounds.lower, node.bounds.best = search.statistics, bound, Incumbent(bounds.upper)
        if not node.bounds.closed:
            benders.narrow(problem, node)
            benders.solve(start)
        cost, values = node.bounds.best
        if values is not None and (branches := subproblems.branches(values[0])):
            parts = [_within(problem, branch) for branch in reversed(branches)]
            waiting += [(own, values[0], node.bounds.lower) for own in parts if (own.lower <= own.upper).all()]
        elif values is not None and bounds.offer_plan(values, cost) and start is None:
            waiting.append((problem, values[0], node.bounds.lower))
        else:
            settled = min(settled, node.bounds.lower)
        if (least := min([settled, *(own for *_, own in waiting)])) < np.inf:
            bounds.offer_bound(least)
        search.report("tree")
    if not bounds.closed:
        raise Unsettled("it found no whole sizes that close the gap")


def _within(problem: Problem, branch: Branch) -> Problem:
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for column, (low, high) in branch.items():
        lower[column], upper[column] = max(lower[column], low), min(upper[column], high)
    return replace(problem, lower=lower, upper=upper)
