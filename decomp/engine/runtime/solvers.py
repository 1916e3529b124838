"""Make and solve the models of one run, within its time limit."""

from decomp.engine.program import Problem
from decomp.engine.runtime.clock import Clock, Stopped
from decomp.engine.settings import SolverSettings
from decomp.engine.solvers import Backend, Limits, Options, Role, Solver, SolverResult, Status


class Solvers:
    def __init__(self, settings: SolverSettings, clock: Clock, *, precise: bool = False) -> None:
        self.settings, self.clock = settings, clock
        self.backend = Backend(settings.name, settings.gurobi_environments)
        self.precise = precise
        """Whether the solvers use their tightest tolerances."""

    def options(self, role: Role, threads: int = 1) -> Options:
        return Options(role, threads, self.settings.seed, self.precise)

    def linear(self, problem: Problem, role: Role, threads: int = 1) -> Solver:
        """A persistent model of a problem without squares."""
        return self.backend.linear(problem, self.options(role, threads))

    def solve(self, solver: Solver) -> SolverResult:
        """Solve to the end within the time left, or raise `Stopped`."""
        clock = self.clock
        if not clock.must_stop:
            result = solver.solve(Limits(clock.remaining, watch=lambda *_: clock.must_stop))
            if result.status is not Status.STOPPED:
                return result
        raise Stopped

    def solve_once(self, problem: Problem, role: Role = "whole") -> SolverResult:
        return self.solve(self.linear(problem, role))
