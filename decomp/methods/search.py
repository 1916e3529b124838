"""The state of one solve that every method reports to: best plan, best bound, clock and history."""

import gc
import itertools
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from decomp.arrays import Floats
from decomp.errors import SolverError
from decomp.methods.checkpoint import Checkpoint, State
from decomp.program import Problem, Size
from decomp.settings import SolverSettings
from decomp.solvers import Backend, Limits, Options, Outcome, Solver, Status

ABSOLUTE_GAP = 1e-6
"""In scaled costs. It lets a solve end where the optimum is zero."""


@dataclass(frozen=True)
class Progress:
    """One line of a run's history, in the model's own costs. A figure not yet known is None."""

    iteration: int
    seconds: float
    phase: str
    bound: float | None
    objective: float | None
    gap: float | None
    cuts: int


Callback = Callable[[Progress], bool | None]
"""Sees each line of progress, and returns True to stop the run."""


class Stopped(Exception):
    """Time ran out, or the user asked to stop."""


class NoOptimum(Exception):
    """The program was proven infeasible or unbounded."""

    def __init__(self, status: Status) -> None:
        super().__init__(status.value)
        self.status = status


class Search:
    def __init__(self, settings: SolverSettings, callback: Callback | None = None) -> None:
        self.settings = settings
        self.backend = Backend(settings.name, settings.gurobi_environments)
        self.callback = callback
        self.cost_scale = 1.0
        self.started = time.perf_counter()
        self.interrupted = threading.Event()
        self.lower = -np.inf
        self.best: tuple[float, Floats | None] = (np.inf, None)
        self.iterations = 0
        self.cuts = 0
        self.blocks = 0
        self.subproblems_solved = 0
        self.linearised = False
        self.precise = False
        """Whether the solvers use their tightest tolerances."""
        self.peak_memory = 0
        self.history: list[Progress] = []
        self.seconds: dict[str, float] = defaultdict(float)
        self.sizes: dict[str, Size] = {}
        self.notes: list[str] = []
        self.checkpoint: Checkpoint | None = None
        self.method_state: Callable[[], State] = dict
        """What the method adds to a checkpoint."""
        self.resumed: State = {}

    @property
    def upper(self) -> float:
        return self.best[0]

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def remaining(self) -> float:
        return (self.settings.time_limit or np.inf) - self.elapsed

    @property
    def is_short_of_time(self) -> bool:
        """Whether half of the time limit is gone."""
        return self.remaining < self.elapsed

    @property
    def must_stop(self) -> bool:
        return self.interrupted.is_set() or self.remaining <= 0

    def tolerance(self, cost: float) -> float:
        """The absolute gap that is asked for, where the objective is `cost`."""
        return max(max(self.settings.gap, 1e-9) * abs(cost), ABSOLUTE_GAP)

    @property
    def target(self) -> float:
        """The bound that would prove the best plan good enough."""
        return self.upper - self.tolerance(self.upper) if self.upper < np.inf else np.inf

    @property
    def closed(self) -> bool:
        return self.upper < np.inf and self.lower >= self.target

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def restart(self) -> None:
        """Forget the plan and the bound, which are in doubt. The clock runs on."""
        self.lower = -np.inf
        self.forget_plan()

    def forget_plan(self) -> None:
        self.best, self.resumed = (np.inf, None), {}
        self.history.clear()

    def beside(self, gap: float) -> "Search":
        """A search for another program, on this one's clock and solvers."""
        other = Search(self.settings.model_copy(update={"gap": gap}))
        other.backend, other.started, other.interrupted, other.precise = (
            self.backend,
            self.started,
            self.interrupted,
            True,
        )
        return other

    def offer_plan(self, values: Floats, cost: float) -> bool:
        """Keep a feasible solution if its true cost is the lowest so far."""
        better = cost < self.upper
        if better:
            self.best = (cost, values)
        return better

    def offer_bound(self, bound: float) -> None:
        self.lower = max(self.lower, bound)

    def proven_bound(self) -> float:
        """The best bound. Rounding may lift it a hair above the plan; more than that is a fault."""
        if self.lower > self.upper + 1e-6 * abs(self.upper) + 1e-3:
            raise SolverError(
                f"the bound {self.lower * self.cost_scale:.10g} lies beyond a feasible plan's cost "
                f"{self.upper * self.cost_scale:.10g}, so it proves nothing; look for figures of extreme size"
            )
        return min(self.lower, self.upper)

    def report(self, phase: str) -> None:
        lower, upper = min(self.lower, self.upper), self.upper
        bound, objective = (float(x * self.cost_scale) if np.isfinite(x) else None for x in (lower, upper))
        line = Progress(self.iterations, self.elapsed, phase, bound, objective, self.gap(lower, upper), self.cuts)
        self.history.append(line)
        if self.callback and self.callback(line):
            self.interrupted.set()
        if self.checkpoint and self.checkpoint.is_due and not self.closed:
            self.save()

    def save(self) -> None:
        assert self.checkpoint
        state = {"lower": self.lower, "upper": self.upper, "gap": self.settings.gap, "iterations": self.iterations}
        try:
            self.checkpoint.write(state | self.method_state() | {"plan": () if self.best[1] is None else self.best[1]})
        except OSError as error:
            self.note(f"A checkpoint could not be written ({error.strerror}).")

    def resume(self) -> None:
        assert self.checkpoint
        if not self.checkpoint.path.exists():
            return self.notes.append(f"There is no checkpoint at {self.checkpoint.path}, so the run began afresh.")
        self.resumed = state = self.checkpoint.read()
        self.offer_bound(float(state["lower"]))
        self.offer_plan(state["plan"], float(state["upper"]))
        self.iterations = int(state["iterations"])
        self.notes.append(f"Resumed from the checkpoint of round {self.iterations}.")
        self.report("resumed")

    def history_table(self) -> pd.DataFrame:
        return pd.DataFrame([vars(line) for line in list(self.history)], columns=[f.name for f in fields(Progress)])

    @staticmethod
    def gap(lower: float, upper: float) -> float | None:
        """(objective − bound) / |objective|, where that exists."""
        if not (np.isfinite(upper) and np.isfinite(lower)):
            return None
        if abs(upper) <= ABSOLUTE_GAP:
            return 0.0 if upper - lower <= ABSOLUTE_GAP else None
        return float((upper - lower) / abs(upper))

    def watcher(self, phase: str) -> Callable[[float, float], bool]:
        """For a MIP whose bound holds for the whole program: follow it, and stop it once the gap is met."""

        def watch(bound: float, _: float) -> bool:
            self.offer_bound(bound)
            if self.elapsed - (self.history[-1].seconds if self.history else 0.0) > 1.0:
                self.report(phase)
            return self.closed or self.must_stop

        return watch

    def patient_watcher(self, patience: float) -> Callable[[float, float], bool]:
        """For a MIP that may end with the solution that it has, once the solver has polled so many times."""
        polls = itertools.count()
        return lambda _, objective: self.must_stop or (next(polls) > patience and objective < np.inf)

    def options(self, role: str, threads: int = 1) -> Options:
        return Options(role, threads, self.settings.seed, self.precise)

    def solve(self, solver: Solver) -> Outcome:
        """Solve to the end within the time left, or raise `Stopped`."""
        if not self.must_stop:
            outcome = solver.solve(Limits(self.remaining, watch=lambda *_: self.must_stop))
            if outcome.status is not Status.STOPPED:
                return outcome
        raise Stopped

    def solve_once(self, problem: Problem) -> Outcome:
        return self.solve(self.backend.linear(problem, self.options("whole")))

    @contextmanager
    def timed(self, part: str) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[part] += time.perf_counter() - began

    @contextmanager
    def building(self) -> Iterator[None]:
        """Building allocates many objects that all stay alive, so looking for garbage only costs time."""
        was_enabled = gc.isenabled()
        gc.disable()
        try:
            with self.timed("build"):
                yield
        finally:
            if was_enabled:
                gc.enable()
