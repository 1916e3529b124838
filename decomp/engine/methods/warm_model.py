"""The solver models that a user's method or cut rule works with."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from decomp.core.arrays import Floats, Indices
from decomp.core.errors import SolverError
from decomp.engine.methods import monolithic
from decomp.engine.methods.unbounded import raise_if_no_optimum
from decomp.engine.program import Problem, Program
from decomp.engine.runtime import NoOptimum, Search
from decomp.engine.solvers import Solver, Status

GAP_SHARE = 0.1
"""Of the run's gap, for a problem that is solved without a gap of its own."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Solved:
    """What `Program.solve` or a `Model` found for a `Problem`."""

    status: str
    """`optimal`, `infeasible` or `unbounded`. It is `stalled` if the solver ended short of the gap."""
    values: Floats | None
    """The value of each variable, or None if there is no solution."""
    objective: float
    """The cost of `values`, with its true squares, or infinity if there is no solution."""
    bound: float
    """A proven lower bound. It is infinity for an infeasible problem, and minus infinity for an unbounded one."""
    duals: Floats | None = None
    """For each constraint, the rise in the optimum per unit rise in its limit. It is None for a problem with
    integers or squares, or without a solution."""
    ray: Floats | None = None
    """For an infeasible problem without integers, a dual ray that proves it. It holds the duals of the problem that
    minimises the constraints' total violation, so each lies between −1 and 1."""
    violation: float = 0.0
    """That least total violation, where there is a `ray`."""


class Model:
    """A problem that stays in the solver, so that a linear one is solved again from its last basis.

    `Program.model` makes one. Wherever a method takes values, give one for each index, or one for all. Use it only in
    the thread that made it.
    """

    def __init__(self, problem: Problem, search: Search) -> None:
        self._problem, self._search = _checked(problem), search
        self._solver: Solver | None = None

    def set_costs(self, variables: ArrayLike, costs: ArrayLike) -> None:
        """Replace some linear costs.

        Args:
            variables: The variables' indices.
            costs: Their new costs.
        """
        at, (values,) = self._set(variables, cost=costs)
        if self._solver:
            self._solver.set_costs(at, values)

    def set_bounds(self, variables: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Replace the bounds of some variables.

        Args:
            variables: The variables' indices.
            lower: Their new lower bounds.
            upper: Their new upper bounds.
        """
        at, values = self._set(variables, lower=lower, upper=upper)
        if self._solver:
            self._solver.set_bounds(at, *values)

    def set_row_bounds(self, constraints: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Replace the limits of some constraints.

        Args:
            constraints: The constraints' indices.
            lower: Their new lower limits.
            upper: Their new upper limits.
        """
        at, values = self._set(constraints, row_lower=lower, row_upper=upper)
        if self._solver:
            self._solver.set_row_bounds(at, *values)

    def add_rows(self, matrix: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Append the constraints `lower ≤ matrix·x ≤ upper`.

        Args:
            matrix: A row for each new constraint, dense or sparse.
            lower: Their lower limits.
            upper: Their upper limits.
        """
        rows = sparse.csr_array(matrix if sparse.issparse(matrix) else np.atleast_2d(matrix), dtype=float)
        sides = [np.broadcast_to(np.asarray(own, dtype=float), rows.shape[0]).copy() for own in (lower, upper)]
        self._problem = _checked(self._problem.with_rows(rows, *sides))
        if self._solver:
            self._solver.add_rows(rows, *sides)

    def _set(self, places: ArrayLike, **arrays: ArrayLike) -> tuple[Indices, list[Floats]]:
        at = np.arange(len(getattr(self._problem, next(iter(arrays)))))[np.atleast_1d(places)]
        for name, values in arrays.items():
            _require_numbers(name, np.asarray(values, dtype=float))
            getattr(self._problem, name)[at] = values
        at = np.unique(at)
        return at, [getattr(self._problem, name)[at] for name in arrays]

    def solve(self, gap: float | None = None) -> Solved:
        """Solve the problem as it now stands. The arguments mean the same as in `Program.solve`."""
        problem, statistics = self._problem, self._search.statistics
        statistics.subproblems_solved += 1
        if statistics.subproblem is None or problem.width > statistics.subproblem.variables:
            statistics.subproblem = problem.size
        try:
            with statistics.timed("subproblems"):
                if problem.integer.any() or problem.square.any():
                    return self._by_monolith(GAP_SHARE * self._search.bounds.gap if gap is None else gap)
                return self._as_lp()
        except NoOptimum as proof:  # of this problem, which says nothing of the program
            is_infeasible = proof.status is Status.INFEASIBLE
            bound = np.inf if is_infeasible else -np.inf
            solved = Solved(status=proof.status.value, values=None, objective=np.inf, bound=bound)
            return self._with_ray(solved) if is_infeasible and not problem.integer.any() else solved

    def _as_lp(self) -> Solved:
        problem, solvers = self._problem, self._search.solvers
        self._solver = self._solver or solvers.linear(problem, "block")
        if (result := solvers.solve(self._solver)).status is Status.UNBOUNDED:
            raise_if_no_optimum(problem, solvers)
        if result.status is not Status.OPTIMAL:
            raise NoOptimum(result.status)
        values, cost = problem.cleaned(result.values), result.objective
        return Solved(status="optimal", values=values, objective=cost, bound=result.bound, duals=result.row_duals)

    def _by_monolith(self, gap: float) -> Solved:
        beside = self._search.beside(gap, precise=self._search.solvers.precise)
        monolithic.solve(Program.of(self._problem), beside)
        self._search.statistics.linearised |= beside.statistics.linearised
        (cost, values), status = beside.bounds.best, "optimal" if beside.bounds.closed else "stalled"
        bound = beside.bounds.proven_bound()
        return Solved(status=status, values=None if values is None else values[0], objective=cost, bound=bound)

    def _with_ray(self, solved: Solved) -> Solved:
        """Limits that cross each other have none."""
        problem, height = self._problem, len(self._problem.row_lower)
        if (problem.lower > problem.upper).any() or (problem.row_lower > problem.row_upper).any():
            return solved
        free = replace(problem.linear_part(), cost=np.zeros(problem.width), constant=0.0)
        matrix = sparse.hstack([problem.matrix, sparse.eye_array(height), -sparse.eye_array(height)], format="csr")
        elastic = replace(free.with_columns(np.ones(2 * height), 0.0, np.inf), matrix=matrix)
        if not (least := self._search.solvers.solve_once(elastic, "block")).has_solution:
            raise SolverError(f"the search for a dual ray was {least.status.value}, though it cannot be")
        return replace(solved, ray=least.row_duals, violation=least.objective)


def _checked(problem: Problem) -> Problem:
    """A copy. A solver would crash on arrays that do not fit together."""
    matrix = sparse.csr_array(problem.matrix, dtype=float, copy=True)
    height, width = matrix.shape
    arrays = {}
    for name in ("cost", "square", "lower", "upper", "integer", "row_lower", "row_upper"):
        arrays[name] = np.array(getattr(problem, name), dtype=bool if name == "integer" else float)
        if arrays[name].shape != (length := height if name.startswith("row") else width,):
            raise ValueError(f"Problem.{name} has the shape {arrays[name].shape}, but the matrix needs ({length},)")
        _require_numbers(name, arrays[name])
    if (arrays["square"] < 0).any():
        raise ValueError("Problem.square holds a negative entry; only convex problems are solved")
    return Problem(**arrays, matrix=matrix, constant=float(problem.constant))


def _require_numbers(name: str, values: np.ndarray) -> None:
    if np.isnan(values).any() or (name in ("cost", "square") and np.isinf(values).any()):
        raise ValueError(f"Problem.{name} holds a NaN, or a cost that is infinite")
