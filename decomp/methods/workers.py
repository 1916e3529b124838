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
        self.lanes = lanes
        self._states = states = [factory(number, lanes, search) for number in range(lanes)]
        # One thread a lane, because a solver's environment belongs to the thread that made it.
        self._threads = [ThreadPoolExecutor(1, "decomp-worker") for _ in states[1:]]

    def each(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        futures = [
            thread.submit(work, state, *arguments)
            for thread, state in zip(self._threads, self._states[1:], strict=True)
        ]
        try:
            first = work(self._states[0], *arguments)
        finally:
            wait(futures)
        return [first, *(future.result() for future in futures)]

    def close(self) -> None:
        for thread in self._threads:
            thread.shutdown()
