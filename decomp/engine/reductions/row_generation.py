"""Solve under a rule of very many rows, by adding those that a solution violates and solving again.

Each solve is of a relaxation, so every bound that it proves stands.
"""

from collections.abc import Callable

from decomp.core.errors import SolverError
from decomp.engine.compiler import RowGenerator
from decomp.engine.program import Program
from decomp.engine.runtime.search import Search

MOST_SOLVES = 50
"""Two or three are usual. So many mean that the solver's tolerance lets the same rows be violated again."""


def solve_with_lazy_rows(
    solve: Callable[[Program], None], program: Program, lazy: RowGenerator | None, search: Search
) -> None:
    if lazy is None:
        return solve(program)
    search.checkpoints.keep_only_plan_and_bound()  # a method's state holds only for the rows that it had
    with search.statistics.timed("build"):
        program = lazy(program, None)
    for _ in range(MOST_SOLVES):
        solve(program)
        if (values := search.bounds.best.values) is None:
            return None
        with search.statistics.timed("build"):
            grown = lazy(program, values)
        if grown is program:
            return None
        program = grown
        search.forget_plan()
    raise SolverError(f"rows were still violated after {MOST_SOLVES} solves that each added them")


def drop_violating_plan(program: Program, lazy: RowGenerator | None, search: Search) -> None:
    """For a run that was stopped, whose plan may have met only the rows so far."""
    if lazy and (values := search.bounds.best.values) is not None and lazy(program, values) is not program:
        search.forget_plan()
