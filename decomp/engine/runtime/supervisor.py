"""Run a method beside the calling thread, which stays free to honour Ctrl-C and the time limit."""

import atexit
import sys
import threading
import time
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

import numpy as np
import psutil
from threadpoolctl import ThreadpoolController

from decomp.core.errors import AuditError, SolverError, cause_of
from decomp.engine.runtime.bounds import NoOptimum
from decomp.engine.runtime.clock import Stopped
from decomp.engine.runtime.search import Search
from decomp.engine.solvers import Status, Unavailable

GRACE_SECONDS = 1.0
"""How long a stopped method may take to return. Inside a large MIP's root LP, HiGHS does not listen."""
EXIT_SECONDS = 10.0
"""How long a program that ends waits for such a method."""
THREAD_NAME = "decomp-method"
STALLED = "The method stalled before it met the gap; any plan and bound that are shown still hold."
Value = TypeVar("Value")


def supervise(method: Callable[[], None], search: Search) -> str:
    """Return the status. The plan and the bound are in `search`, whether or not the method has returned."""
    failures: list[BaseException] = []
    finished = threading.Event()

    def work() -> None:
        try:
            # Idle BLAS threads spin, and would take the cores from the solvers.
            with _libraries(len(sys.modules)).limit(limits=1, user_api="blas"):
                method()
            search.report("done")
        except BaseException as failure:
            failures.append(failure)
            if isinstance(failure, Stopped | SolverError) and search.history.lines:
                search.checkpoints.save()
        finally:
            search.solvers.backend.close()
            finished.set()

    process, deadline = psutil.Process(), None
    threading.Thread(target=work, name=THREAD_NAME, daemon=True).start()
    while deadline is None or time.perf_counter() < deadline:
        try:
            done = finished.wait(0.05)
            search.statistics.peak_memory = max(search.statistics.peak_memory, process.memory_info().rss)
        except KeyboardInterrupt:
            search.clock.interrupted.set()
            done = False
        if done:
            break
        if deadline is None and search.clock.must_stop:
            deadline = time.perf_counter() + GRACE_SECONDS
            search.solvers.backend.interrupt()

    failure = failures[0] if failures else None
    if isinstance(failure, NoOptimum):
        _require_consistent(failure.status, search)
        return failure.status.value
    if failure is not None and not isinstance(failure, Stopped):
        raise failure
    if search.bounds.closed:
        return "optimal"
    is_timed = search.clock.remaining < np.inf and not search.solvers.backend.limits_reached
    if search.clock.must_stop or (failure is not None and is_timed):
        return search.clock.reason
    search.notes.add(STALLED)
    return "stalled"


@atexit.register
def _wait_for_stopped_methods() -> None:
    """A solver that calls back into Python while Python shuts down aborts the process."""
    for thread in threading.enumerate():
        if thread.name == THREAD_NAME:
            thread.join(EXIT_SECONDS)


@lru_cache(maxsize=1)
def _libraries(_modules: int) -> ThreadpoolController:
    """Finding them takes milliseconds, and only an import can add one."""
    return ThreadpoolController()


def _require_consistent(claim: Status, search: Search) -> None:
    if claim is Status.INFEASIBLE and search.bounds.upper < np.inf:
        raise SolverError("the solver called the model infeasible, though a plan had been found")
    if claim is Status.UNBOUNDED and search.bounds.lower > -np.inf:
        raise SolverError("the solver called the model unbounded, though a bound had been proven")


def solve_checked(method: Callable[[], None], check: Callable[[str], Value], search: Search, *, retry: bool) -> Value:
    """Where the solvers' tolerances spoil the answer, run the method again on tighter ones.

    `check` is given the status, and raises `AuditError` if the answer in `search` is wrong.
    """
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


def value_of(work: Callable[[], Value], search: Search) -> Value:
    """Supervise work that is no method. Raises `Stopped` if the search is stopped first."""
    found: list[Value] = []
    supervise(lambda: found.append(work()), search)
    if not found:
        raise Stopped
    return found[0]
