"""Rough solves, whose costs and bounds serve to tighten another program."""

from functools import partial

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.compiled import Compiled
from decomp.engine.methods.choice import METHODS, Method, best_method
from decomp.engine.program import Program
from decomp.engine.relaxations.far_limits import solve_within_far_limits
from decomp.engine.relaxations.lazy_rows import drop_violating_plan, solve_with_lazy_rows
from decomp.engine.relaxations.penalties import solve_with_rising_penalties
from decomp.engine.runtime import NoOptimum, Progress, Search, Stopped
from decomp.engine.solvers import Status

ROUGH_GAP = 0.1
"""A rough plan only has to give a cost to beat."""
ROUGH_LINES, ANY_GAP = 20, 1e9
"""After so many lines of progress, any plan will do. Under a loose limit, the bound may never come near."""


def rough_plan(compiled: Compiled, search: Search) -> tuple[float, Floats | None]:
    """A cost that the optimum surely does not exceed, and the plan behind it; or infinity and None."""
    rough = search.beside(ROUGH_GAP, precise=True)

    def settle(line: Progress) -> None:
        if line.objective is not None and len(rough.history.lines) > ROUGH_LINES:
            rough.bounds.gap = ANY_GAP

    rough.history.callback = settle
    try:
        solve_with_lazy_rows(partial(solve_within_far_limits, _best_method(compiled.program, search)), compiled, rough)
    except NoOptimum:
        return np.inf, None
    except Stopped:  # by a limit in gurobi.env, any plan so far will do
        drop_violating_plan(compiled, rough)
        if search.clock.must_stop or rough.bounds.best.values is None:
            raise
    return rough.bounds.upper + 0.01 * abs(rough.bounds.upper) + 1.0, rough.bounds.best.values


def rough_bound(program: Program, search: Search) -> float:
    """A cost that the optimum surely reaches."""
    rough = search.beside(ROUGH_GAP, precise=False)
    try:
        _best_method(program, search)(program, rough)
    except NoOptimum as proof:
        return np.inf if proof.status is Status.INFEASIBLE else -np.inf
    return rough.bounds.lower


def _best_method(program: Program, search: Search) -> Method:
    return partial(solve_with_rising_penalties, METHODS[best_method(program, search.settings)[0]])
