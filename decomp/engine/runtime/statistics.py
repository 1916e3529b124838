"""What a run counts and times. No method reads a time or a size from here, so runs repeat exactly."""

import gc
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

from decomp.engine.program import ProblemSize

Activity = Literal["build", "master", "subproblems", "relaxation", "cluster"]


@dataclass
class Statistics:
    iterations: int = 0
    cuts: int = 0
    blocks: int = 0
    subproblems_solved: int = 0
    linearised: bool = False
    is_handed_over: bool = False
    """Whether the monolith has taken over from a decomposition."""
    peak_memory: int = 0
    monolith: ProblemSize | None = None
    master: ProblemSize | None = None
    subproblem: ProblemSize | None = None
    """The largest one."""
    seconds: dict[Activity, float] = field(default_factory=lambda: defaultdict(float))

    @property
    def model_sizes(self) -> dict[str, dict[str, int]]:
        sizes = {"monolith": self.monolith, "master": self.master, "subproblem": self.subproblem}
        return {model: size._asdict() for model, size in sizes.items() if size}

    def forget_counts(self) -> None:
        self.iterations = self.cuts = self.blocks = self.subproblems_solved = 0
        self.master = None

    @contextmanager
    def timed(self, activity: Activity) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[activity] += time.perf_counter() - began

    @contextmanager
    def building(self) -> Iterator[None]:
        with without_collection(), self.timed("build"):
            yield


@contextmanager
def without_collection() -> Iterator[None]:
    """Building and importing make many objects that all stay alive, so looking for garbage only costs time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
