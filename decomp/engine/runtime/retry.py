"""Run a method and check its answer. Where the solvers' tolerances spoil that, run it again on tighter ones."""

from collections.abc import Callable
from typing import TypeVar

from decomp.core.errors import AuditError, SolverError, cause_of
from decomp.engine.runtime.search import Search
from decomp.engine.runtime.supervisor import STALLED, supervise
from decomp.engine.solvers import Unavailable

Checked = TypeVar("Checked")


def solve_checked(
    method: Callable[[], None], check: Callable[[str], Checked], search: Search, *, retry: bool
) -> Checked:
    """`check` is given the status, and raises `AuditError` if the answer in `search` is wrong."""
    try:
        checked = check(status := supervise(method, search))
    except (AuditError, SolverError) as fault:
        if not retry or isinstance(fault, Unavailable) or search.clock.must_stop:
            raise
        search.restart()
        cause = cause_of(fault)
    else:
        if not retry or status != "stalled" or search.solvers.backend.limits_reached:
            return checked
        search.notes.remove(STALLED)
        cause = "the method stalled"
    search.notes.add(f"Solved again on tighter tolerances, because on the usual ones {cause}.")
    search.solvers.precise = True
    return check(supervise(method, search))
