"""Run independent solves side by side. The solvers release the interpreter's lock, so threads suffice."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Generic, Protocol, TypeVar

from decomp.methods.search import Search

State = TypeVar("State")
Factory = Callable[[int, int, Search], State]
"""Makes a lane's state from its number, the number of lanes and a search."""


class Workers(Protocol):
    """Lanes that each keep a state between rounds.

    Work is dealt to lanes by position, never by who is free, so a run repeats exactly.
    """

    lanes: int

    def each(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Call `work(state, *arguments)` in every lane, and return the results in order."""

    def close(self) -> None: ...


def start_workers(factory: Factory[Any], jobs: int, search: Search) -> Workers:
    if search.settings.cluster:
        from decomp.methods.cluster import Cluster

        return Cluster(factory, jobs, search)
    return Threads(factory, max(1, min(search.settings.cores, jobs)), search)


class Threads(Generic[State]):
    def __init__(self, factory: Factory[State], lanes: int, search: Search) -> None:
        self.lanes, self._search = lanes, search
        self._states = states = [factory(number, lanes, search) for number in range(lanes)]
        # A lane always has the same thread, because a Gurobi environment belongs to the thread that made it.
        self._threads = [ThreadPoolExecutor(1, "decomp-worker") for _ in states[1:]]

    def each(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        def serve(first: int) -> list[Any]:
            return [work(state, *arguments) for state in self._states[first::count]]

        count = self._thread_count()
        futures = [self._threads[first - 1].submit(serve, first) for first in range(1, count)]
        try:
            own = serve(0)
        finally:
            wait(futures)
        served = [own, *(future.result() for future in futures)]
        return [served[lane % count][lane // count] for lane in range(self.lanes)]

    def _thread_count(self) -> int:
        search = self._search
        return min(self.lanes, search.settings.gurobi_environments) if search.backend.name == "gurobi" else self.lanes

    def close(self) -> None:
        for thread in self._threads:
            thread.shutdown()
        if (count := self._thread_count()) < self.lanes:
            self._search.note(
                f"Gurobi solved {count} subproblem{'s' * (count > 1)} at a time; with more licence seats, "
                "raise solver.gurobi_environments."
            )
