"""Choose a solver, and fall back from Gurobi to HiGHS out loud."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.engine.program import Problem
from decomp.engine.solvers.base import Limits, Options, Solver, SolverResult, Unavailable, linear_problem
from decomp.engine.solvers.highs import Highs, on_highs

if TYPE_CHECKING:
    from decomp.engine.solvers.licence import Environments

Answer = TypeVar("Answer")


class Backend:
    """Makes every solver model of one run, and records which solver that came to be and why."""

    def __init__(self, requested: str, environments: int = 1) -> None:
        self._has_one_environment = environments == 1
        self._may_fall_back = requested == "auto"
        self.name = "gurobi" if requested == "auto" else requested
        self.fallback_reason: str | None = None
        self._environments: Environments | None = None
        self._retired: list[Solver] = []

    @property
    def solves_squares(self) -> bool:
        return self.name != "highs"

    @property
    def limits_reached(self) -> list[str]:
        """The user's own Gurobi parameters, such as NodeLimit, that have ended a solve."""
        return sorted(self._environments.limits_reached) if self._environments else []

    @property
    def time_limit(self) -> float:
        """The one that gurobi.env sets, for as long as the run is on Gurobi."""
        return self._environments.time_limit if self._environments and self.name == "gurobi" else float("inf")

    @property
    def notes(self) -> list[str]:
        if self.name == "scip":
            return ["SCIP solves the monolith and every MIP. LPs that must return duals run on HiGHS."]
        notes = [self.fallback_reason] if self.fallback_reason else []
        notes += self._environments.notes if self._environments else []
        if self.time_limit < float("inf"):
            notes.append(f"The run had at most {self.time_limit:g} s, which is the TimeLimit of gurobi.env.")
        return notes + [f"Gurobi stopped at its {limit}, which gurobi.env sets." for limit in self.limits_reached]

    def spare_licence(self, *, is_spared: bool = True) -> None:
        """For work so small that starting Gurobi would take longer. A solver that the user named stays."""
        if self._may_fall_back and not self.fallback_reason:
            self.name = "highs" if is_spared else "gurobi"

    def fall_back(self, reason: Unavailable) -> None:
        if not self._may_fall_back:
            raise Unavailable(
                f"solver.name is {self.name}, but {reason}. Set solver.name to auto or highs to use HiGHS."
            ) from None
        self.name = "highs"
        self.fallback_reason = self.fallback_reason or f"Fell back from Gurobi to HiGHS: {reason}."

    def exact(self, problem: Problem, options: Options) -> Solver:
        """A model on the present solver. Making or solving it may raise `Unavailable`."""
        if self.name == "gurobi":
            from decomp.engine.solvers.gurobi import Gurobi
            from decomp.engine.solvers.licence import Environments

            self._environments = self._environments or Environments(shared=self._has_one_environment)
            return Gurobi(problem, options, self._environments)
        return _scip(problem, options, solves_lps=True) if self.name == "scip" else on_highs(problem, options)

    def linear(self, problem: Problem, options: Options) -> Solver:
        """A linear model that moves to HiGHS, rows and all, when Gurobi cannot go on."""
        try:
            solver = _scip(problem, options) if self.name == "scip" else self.exact(problem, options)
        except Unavailable as reason:
            self.fall_back(reason)
            return on_highs(problem, options)
        return solver if isinstance(solver, Highs) else _Movable(self, solver, problem, options)

    def interrupt(self) -> None:
        """End any solve on Gurobi, so that its licence comes free. Any thread may call this."""
        if self._environments:
            self._environments.interrupt()

    def close(self) -> None:
        """Give back the licences. No model may be in use."""
        self._retired.clear()
        if self._environments:
            self._environments.close()


def _scip(problem: Problem, options: Options, *, solves_lps: bool = False) -> Highs:
    from decomp.engine.solvers.scip import Scip

    return Scip(problem, options, solves_lps=solves_lps)


class _Movable:
    """A model on Gurobi, with a record from which HiGHS can take over even when Gurobi no longer answers."""

    def __init__(self, backend: Backend, solver: Solver, problem: Problem, options: Options) -> None:
        self._backend, self._solver, self._options = backend, solver, options
        self._cost, self._lower, self._upper = problem.cost.copy(), problem.lower.copy(), problem.upper.copy()
        self._row_lower, self._row_upper = problem.row_lower.copy(), problem.row_upper.copy()
        self._matrices, self._integer, self._constant = [problem.matrix], problem.integer, problem.constant
        self._entries: dict[tuple[int, int], float] = {}

    def _call(self, action: Callable[[Solver], Answer]) -> Answer:
        if not isinstance(self._solver, Highs):
            if self._backend.name == "gurobi":
                try:
                    return action(self._solver)
                except Unavailable as reason:
                    self._backend.fall_back(reason)
            # Freeing the old model here could disturb another thread in the same environment.
            self._backend._retired.append(self._solver)
            rows = self._matrix(), self._row_lower, self._row_upper
            problem = linear_problem(self._cost, self._lower, self._upper, self._integer, *rows, self._constant)
            self._solver = on_highs(problem, self._options)
        return action(self._solver)

    def _matrix(self) -> sparse.csr_array:
        matrix = sparse.vstack(self._matrices, format="csr")
        if self._entries:
            matrix = matrix.tolil()
            for place, value in self._entries.items():
                matrix[place] = value
        return matrix.tocsr()

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        self._call(lambda solver: solver.add_rows(matrix, lower, upper))
        self._matrices.append(matrix)
        self._row_lower, self._row_upper = np.r_[self._row_lower, lower], np.r_[self._row_upper, upper]

    def delete_rows(self, rows: Indices) -> None:
        self._call(lambda solver: solver.delete_rows(rows))
        kept = np.delete(np.arange(len(self._row_lower)), rows)
        self._matrices, self._entries = [self._matrix()[kept]], {}
        self._row_lower, self._row_upper = self._row_lower[kept], self._row_upper[kept]

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._call(lambda solver: solver.set_bounds(columns, lower, upper))
        self._lower[columns], self._upper[columns] = lower, upper

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        self._call(lambda solver: solver.set_row_bounds(rows, lower, upper))
        self._row_lower[rows], self._row_upper[rows] = lower, upper

    def set_costs(self, columns: Indices, cost: Floats) -> None:
        self._call(lambda solver: solver.set_costs(columns, cost))
        self._cost[columns] = cost

    def set_entries(self, rows: Indices, columns: Indices, values: Floats) -> None:
        self._call(lambda solver: solver.set_entries(rows, columns, values))
        self._entries.update(zip(zip(rows.tolist(), columns.tolist(), strict=True), values.tolist(), strict=True))

    def set_integer(self, integer: Flags) -> None:
        self._call(lambda solver: solver.set_integer(integer))
        self._integer = integer

    def basis(self) -> Any:
        return self._solver.basis()

    def set_basis(self, basis: Any) -> None:
        self._solver.set_basis(basis)

    def solve(self, limits: Limits) -> SolverResult:
        return self._call(lambda solver: solver.solve(limits))
