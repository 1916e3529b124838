"""Choose a solver, and fall back from Gurobi to HiGHS out loud."""

from typing import Any, cast

from decomp.errors import SolverError
from decomp.program import Problem
from decomp.solvers.base import Limits, Options, Outcome, Solver, Unavailable
from decomp.solvers.highs import Highs


class Backend:
    """Makes every solver model of one run, and records which solver that came to be and why."""

    def __init__(self, requested: str) -> None:
        self._may_fall_back = requested == "auto"
        self.name = "gurobi" if requested == "auto" else requested
        self.fallback_reason: str | None = None

    @property
    def solves_squares(self) -> bool:
        return self.name != "highs"

    @property
    def notes(self) -> list[str]:
        if self.name == "scip":
            return ["SCIP solves the monolith and every MIP. LPs that must return duals run on HiGHS."]
        return [self.fallback_reason] if self.fallback_reason else []

    def fall_back(self, reason: Unavailable) -> None:
        if not self._may_fall_back:
            raise SolverError(
                f"solver.name is {self.name}, but {reason}. Set solver.name to auto or highs to use HiGHS."
            ) from None
        self.name = "highs"
        self.fallback_reason = self.fallback_reason or f"Fell back from Gurobi to HiGHS: {reason}."

    def exact(self, problem: Problem, options: Options) -> Solver:
        """A model on the present solver. Making or solving it may raise `Unavailable`."""
        if self.name == "gurobi":
            from decomp.solvers.gurobi import Gurobi

            return Gurobi(problem, options)
        if self.name == "scip":
            from decomp.solvers.scip import Scip

            return Scip(problem, options)
        return Highs(problem, options)

    def linear(self, problem: Problem, options: Options) -> Solver:
        """A linear model that moves to HiGHS, rows and all, when Gurobi cannot go on."""
        try:
            solver = self.exact(problem, options)
        except Unavailable as reason:
            self.fall_back(reason)
            return Highs(problem, options)
        return cast(Solver, _Movable(self, solver, options)) if self.name == "gurobi" else solver


class _Movable:
    def __init__(self, backend: Backend, solver: Solver, options: Options) -> None:
        self._backend, self._solver, self._options = backend, solver, options

    def __getattr__(self, name: str) -> Any:
        return getattr(self._solver, name)

    def solve(self, limits: Limits) -> Outcome:
        if self._backend.name == "gurobi":
            try:
                return self._solver.solve(limits)
            except Unavailable as reason:
                self._backend.fall_back(reason)
        if not isinstance(self._solver, Highs):
            self._solver = Highs(self._solver.problem(), self._options)
        return self._solver.solve(limits)
