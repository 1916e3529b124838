"""The parts of one solve that a method works with, and the few steps that involve several of them."""

import copy
from collections.abc import Callable

import numpy as np

from decomp.engine.runtime.bounds import Bounds, Incumbent, relative_gap
from decomp.engine.runtime.checkpoint import Checkpoints
from decomp.engine.runtime.clock import Clock, Stopped
from decomp.engine.runtime.progress import Callback, History, Notes, Progress
from decomp.engine.runtime.solvers import Solvers
from decomp.engine.runtime.statistics import Statistics
from decomp.engine.settings import SolverSettings


class Search:
    def __init__(self, settings: SolverSettings, callback: Callback | None = None) -> None:
        self.settings = settings
        self.clock = Clock(settings.time_limit or np.inf)
        self.solvers = Solvers(settings, self.clock)
        backend = self.solvers.backend
        self.clock.solver_limit = lambda: backend.time_limit
        self.bounds = Bounds(settings.gap)
        self.statistics = Statistics()
        self.history = History(callback)
        self.notes = Notes()
        self.checkpoints = Checkpoints(self.bounds, self.statistics, self.notes)

    def beside(self, gap: float, *, precise: bool) -> "Search":
        """A search for another program, on this one's clock and solver licences."""
        other = Search(self.settings.model_copy(update={"gap": gap}))
        other.clock, other.solvers = self.clock, copy.copy(self.solvers)
        other.solvers.precise = precise
        return other

    def report(self, phase: str) -> None:
        """Add a line to the history, and write a checkpoint if one is due."""
        bounds, statistics = self.bounds, self.statistics
        lower, upper = min(bounds.lower, bounds.upper), bounds.upper
        bound, objective = (float(x * bounds.cost_scale) if np.isfinite(x) else None for x in (lower, upper))
        gap = relative_gap(lower, upper)
        if self.history.add(
            Progress(statistics.iterations, self.clock.elapsed, phase, bound, objective, gap, statistics.cuts)
        ):
            self.clock.interrupted.set()
        self.checkpoints.save_if_due()

    def begin(self, phase: str) -> None:
        """Between the steps of a long set-up: show that it goes on, and raise `Stopped` if it must not."""
        if self.history.is_due(self.clock.elapsed):
            self.report(phase)
        if self.clock.must_stop:
            raise Stopped

    def watcher(self, phase: str) -> Callable[[float, float], bool]:
        """For a MIP whose bound holds for the whole program: follow it, and stop it once the gap is met."""

        def watch(bound: float, _: float) -> bool:
            self.bounds.offer_bound(bound)
            if self.history.is_due(self.clock.elapsed):
                self.report(phase)
            return self.bounds.closed or self.clock.must_stop

        return watch

    def forget_plan(self) -> None:
        """The bound stands, and the clock runs on."""
        self.bounds.best, self.checkpoints.resumed = Incumbent(), {}
        self.history.lines.clear()

    def restart(self) -> None:
        """Forget the bound too."""
        self.bounds.lower = -np.inf
        self.forget_plan()
