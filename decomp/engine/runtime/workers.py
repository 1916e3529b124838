"""Run independent solves side by side. The solvers release the interpreter's lock, so threads suffice."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Generic, Protocol, TypeVar

from decomp.core.formatting import counted
from decomp.engine.runtime.progress import Notes
from decomp.engine.runtime.search import Search
from decomp.engine.runtime.solvers import Solvers

Worker = TypeVar("Worker")
Factory = Callable[[int, int, Solvers], Worker]
"""Makes a worker from its number, the number of workers and its solvers."""


class WorkerPool(Protocol):
    """Workers that each keep their solver models between rounds.

    Work is dealt to them by position, never by who is free, so a run repeats exactly.
    """

    count: int

    def each(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Call `work(worker, *arguments)` for every worker, and return the results in order."""

    def close(self) -> None: ...


def start_workers(factory: Factory[Any], jobs: int, search: Search) -> WorkerPool:
    if search.settings.cluster:
        from decomp.engine.runtime.cluster import Cluster

        return Cluster(factory, jobs, search)
    return Threads(factory, max(1, min(search.settings.cores, jobs)), search.solvers, search.notes)


class Threads(Generic[Worker]):
    def __init__(self, factory: Factory[Worker], count: int, solvers: Solvers, notes: Notes) -> None:
        self.count, self._solvers, self._notes = count, solvers, notes
        self._workers = [factory(number, count, solvers) for number in range(count)]
        # A worker always has the same thread, because a Gurobi environment belongs to the thread that made it.
        self._threads = [ThreadPoolExecutor(1, "decomp-worker") for _ in self._workers[1:]]

    def each(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        def serve(first: int) -> list[Any]:
            return [work(worker, *arguments) for worker in self._workers[first::threads]]

        threads = self._thread_count()
        futures = [self._threads[first - 1].submit(serve, first) for first in range(1, threads)]
        try:
            own = serve(0)
        finally:
            wait(futures)
        served = [own, *(future.result() for future in futures)]
        return [served[number % threads][number // threads] for number in range(self.count)]

    def _thread_count(self) -> int:
        is_gurobi = self._solvers.backend.name == "gurobi"
        return min(self.count, self._solvers.settings.gurobi_environments) if is_gurobi else self.count

    def close(self) -> None:
        for thread in self._threads:
            thread.shutdown()
        if (threads := self._thread_count()) < self.count:
            self._notes.add(
                f"Gurobi solved {counted(threads, 'subproblem')} at a time; with more licence seats, "
                "raise solver.gurobi_environments."
            )
