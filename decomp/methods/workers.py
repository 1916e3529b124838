"""Run independent solves side by side. The solvers release the interpreter's lock, so threads suffice."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Generic, TypeVar

State = TypeVar("State")


class Workers(Generic[State]):
    """Lanes that each keep a state between rounds.

    Work is dealt to lanes by position, never by who is free, so a run repeats exactly.
    """

    def __init__(self, states: Sequence[State]) -> None:
        self._states = states
        # One thread a lane, because a solver's environment belongs to the thread that made it.
        self._threads = [ThreadPoolExecutor(1, "decomp-worker") for _ in states[1:]]

    def each(self, work: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Call `work(state, *arguments)` in every lane, and return the results in order."""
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
