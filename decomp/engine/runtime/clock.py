"""The time that a solve has used and has left, and the request to stop."""

import itertools
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module

import numpy as np

from decomp.engine.runtime.statistics import without_collection


class Stopped(Exception):
    """Time ran out, or the user asked to stop."""


@dataclass
class Clock:
    limit: float
    """In seconds. It is infinite where the user has set none."""
    started: float = field(default_factory=time.perf_counter)
    interrupted: threading.Event = field(default_factory=threading.Event)
    solver_limit: Callable[[], float] = lambda: np.inf
    """A solver's own limit, which is known only once that solver has started. The shorter one holds."""
    reserved: float = 0.0
    """Seconds of the limit that are kept for work after the method."""
    _paused_at: float | None = None
    _processor_start: float = field(default_factory=time.process_time)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started if self._paused_at is None else self._paused_at

    @property
    def processor_seconds(self) -> float:
        """Of all threads of this process."""
        return time.process_time() - self._processor_start

    @property
    def remaining(self) -> float:
        return min(self.limit - self.reserved, self.solver_limit()) - self.elapsed

    @property
    def is_short_of_time(self) -> bool:
        """Whether half of the time limit is gone."""
        return self.remaining < self.elapsed

    @property
    def must_stop(self) -> bool:
        return self.interrupted.is_set() or self.remaining <= 0

    @property
    def reason(self) -> str:
        """Why a run stopped early, as its status."""
        return "interrupted" if self.interrupted.is_set() else "time_limit"

    def preload(self, module: str) -> None:
        """Import a slow module that only some runs need. Start-up is no part of a run's seconds."""
        self._paused_at, used = self.elapsed, self.processor_seconds
        try:
            with without_collection():
                import_module(module)
        finally:
            self.started = time.perf_counter() - self._paused_at
            self._paused_at, self._processor_start = None, time.process_time() - used

    def poll_limit(self, most_polls: float) -> Callable[[float, float], bool]:
        """For a MIP that may end with the solution that it has, once the solver has polled so many times."""
        polls = itertools.count()
        return lambda _, objective: self.must_stop or (next(polls) > most_polls and objective < np.inf)
