"""Run a method and check its answer. Where the solvers' tolerances spoil that, run it again on tighter ones."""

from collections.abc import Callable

from decomp.errors import AuditError, SolverError
from decomp.methods.search import Search
from decomp.methods.supervisor import STALLED, supervise
from decomp.solvers import Unavailable


def solve_checked(method: Callable[[], None], search: Search, check: Callable[[str], None]) -> str:
    """Return the status. `check` is given it, and raises `AuditError` if the answer in `search` is wrong."""
    try:
        status = supervise(method, search)
        check(status)
    except (AuditError, SolverError) as fault:
        if isinstance(fault, Unavailable) or search.must_stop:
            raise
        search.restart()
        cause = str(fault).partition(". ")[0]
    else:
        if status != "stalled" or search.backend.limits_reached:
            return status
        search.notes.remove(STALLED)
        cause = "the method stalled"
    search.note(f"Solved again on tighter tolerances, because on the usual ones {cause}.")
    search.precise = True
    status = supervise(method, search)
    check(status)
    return status
