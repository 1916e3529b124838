"""Run a method and check its answer. Where the solvers' tolerances spoil that, run it again on tighter ones."""

from collections.abc import Callable

from decomp.core.errors import AuditError, SolverError, cause_of
from decomp.engine.runtime.search import Search
from decomp.engine.runtime.supervisor import STALLED, supervise
from decomp.engine.solvers import Unavailable


def solve_checked(method: Callable[[], None], search: Search, check: Callable[[str], None], *, retry: bool) -> str:
    """Return the status. `check` is given it, and raises `AuditError` if the answer in `search` is wrong."""
    try:
        status = supervise(method, search)
        check(status)
    except (AuditError, SolverError) as fault:
        if not retry or isinstance(fault, Unavailable) or search.clock.must_stop:
            raise
        search.restart()
        cause = cause_of(fault)
    else:
        if not retry or status != "stalled" or search.solvers.backend.limits_reached:
            return status
        search.notes.remove(STALLED)
        cause = "the method stalled"
    search.notes.add(f"Solved again on tighter tolerances, because on the usual ones {cause}.")
    search.solvers.precise = True
    status = supervise(method, search)
    check(status)
    return status
