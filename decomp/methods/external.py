"""The public view of a solve, against which users write methods of their own."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from decomp import program as internal
from decomp.arrays import Flags, Floats, Indices
from decomp.errors import AuditError
from decomp.methods import monolithic
from decomp.methods.bounds import NoOptimum, relative_gap, rounding_slack
from decomp.methods.clock import Stopped
from decomp.methods.search import Search
from decomp.methods.unbounded import raise_if_no_optimum
from decomp.solvers import Status

SUBPROBLEM_GAP_SHARE = 0.1
"""Of the run's gap, for a problem that is solved without a gap of its own."""
FEASIBILITY = 1e-5
"""What the solvers accept, relative to the size of a row's entries."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Minimise constant + cost·x + square·x² over row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper.

    The arrays are your own copies. Change them in place, or use `dataclasses.replace`.
    """

    cost: Floats
    square: Floats
    """Each entry is zero or more."""
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    constant: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Solved:
    """The answer for a `Problem`."""

    status: str
    """`optimal`, `infeasible` or `unbounded`. It is `stalled` if the solver ended short of the gap."""
    values: Floats | None
    """None where there is no solution."""
    objective: float
    """The true cost of `values`, or infinity."""
    bound: float
    """Proven. It is infinity for an infeasible problem, and minus infinity for an unbounded one."""
    duals: Floats | None = None
    """For a problem without integers and squares: by how much the optimum rises with each row's side."""


class Program:
    """Minimise Σ_s weights[s]·(scenario s's objective), with the `shared` columns equal in all scenarios."""

    def __init__(self, program: internal.Program, search: Search) -> None:
        self._program, self._search = program, search
        self.weights: Floats = program.weights.copy()
        """w_s."""
        self.shared: Indices = np.flatnonzero(program.shared)
        """The columns of the first stage: the sizes, and a commitment that the scenarios share."""

    def scenario(self, number: int) -> Problem:
        """One scenario with its own copy of the first stage, at the whole cost of that. All have the same columns."""
        program = self._program
        alone = replace(program.with_scenarios(program.inputs[[number]]), shared=np.zeros_like(program.shared))
        problem = replace(alone.extensive_form(), constant=program.template.constant / program.weights.sum())
        return Problem(**{part.name: getattr(problem, part.name) for part in fields(Problem)})

    def solve(self, problem: Problem, gap: float | None = None) -> Solved:
        """Solve any problem on the run's solver, to a relative `gap`. Default: a tenth of the run's."""
        search, own = self._search, _internal(problem)
        search.statistics.subproblems_solved += 1
        if search.statistics.subproblem is None or own.width > search.statistics.subproblem.variables:
            search.statistics.subproblem = own.size
        try:
            with search.statistics.timed("subproblems"):
                if own.integer.any() or own.square.any():
                    return self._solve_whole(own, SUBPROBLEM_GAP_SHARE * search.bounds.gap if gap is None else gap)
                return self._solve_lp(own)
        except NoOptimum as proof:  # of this problem, which says nothing of the program
            bound = np.inf if proof.status is Status.INFEASIBLE else -np.inf
            return Solved(status=proof.status.value, values=None, objective=np.inf, bound=bound)

    def _solve_lp(self, problem: internal.Problem) -> Solved:
        outcome = self._search.solvers.solve_once(problem, "block")
        if outcome.status is Status.UNBOUNDED:
            raise_if_no_optimum(problem, self._search.solvers)
        if outcome.status is not Status.OPTIMAL:
            raise NoOptimum(outcome.status)
        values, cost = problem.cleaned(outcome.values), outcome.objective
        return Solved(status="optimal", values=values, objective=cost, bound=outcome.bound, duals=outcome.row_duals)

    def _solve_whole(self, problem: internal.Problem, gap: float) -> Solved:
        beside = self._search.beside(gap, precise=self._search.solvers.precise)
        monolithic.solve(internal.Program.of(problem), beside)
        self._search.statistics.linearised |= beside.statistics.linearised
        (cost, values), status = beside.bounds.best, "optimal" if beside.bounds.closed else "stalled"
        bound = beside.bounds.proven_bound()
        return Solved(status=status, values=None if values is None else values[0], objective=cost, bound=bound)


class Bounds:
    """The best plan and the best lower bound of a run, in the `Program`'s costs."""

    def __init__(self, program: internal.Program, search: Search) -> None:
        self._program, self._search = program, search

    @property
    def lower(self) -> float:
        return self._search.bounds.lower

    @property
    def upper(self) -> float:
        """The cost of the best plan, or infinity."""
        return self._search.bounds.upper

    @property
    def gap(self) -> float | None:
        return relative_gap(min(self.lower, self.upper), self.upper)

    @property
    def closed(self) -> bool:
        """Whether `solver.gap` is met."""
        return self._search.bounds.closed

    def offer_plan(self, values: ArrayLike) -> float:
        """Keep a solution, with one row a scenario, if it is the best so far. Returns its true cost.

        Raises `AuditError` if it is not feasible.
        """
        if isinstance(values, list | tuple) and any(row is None for row in values):
            raise AuditError("the plan that was offered lacks a scenario; check each `Solved.status` first")
        plan = _feasible(self._program, np.array(values, dtype=float))
        self._search.bounds.offer_plan(plan, cost := self._program.objective(plan))
        self._require_ordered()
        return cost

    def offer_bound(self, bound: float) -> None:
        """State that no plan costs less. You answer for the proof: a run only checks it against the plans."""
        if np.isnan(bound):
            raise AuditError("the bound that was offered is NaN")
        if bound == np.inf and self.upper == np.inf:
            raise NoOptimum(Status.INFEASIBLE)
        self._search.bounds.offer_bound(float(bound))
        self._require_ordered()

    def _require_ordered(self) -> None:
        if self.lower > self.upper + rounding_slack(abs(self.upper)):
            raise AuditError(
                f"the method offered the bound {self.lower:.10g} and a feasible plan that costs only "
                f"{self.upper:.10g}, so its bound is false"
            )

    def end_round(self, cuts: int = 0) -> None:
        """Count a round and the cuts that it added, and add a line to the progress and the history."""
        self._search.statistics.cuts += cuts
        self._search.statistics.iterations += 1
        self._search.report("round")
        if self._search.clock.must_stop and not self.closed:
            raise Stopped


def solve(name: str, method: Callable[[Program, Bounds], object], program: internal.Program, search: Search) -> None:
    search.notes.add(f"`{name}` is not part of bess-decomp. Any plan is audited, but a bound rests on its own proof.")
    method(Program(program, search), Bounds(program, search))


def _internal(problem: Problem) -> internal.Problem:
    """A solver would crash on arrays that do not fit together."""
    matrix = sparse.csr_array(problem.matrix, dtype=float)
    height, width = matrix.shape
    arrays = {}
    for name in ("cost", "square", "lower", "upper", "integer", "row_lower", "row_upper"):
        arrays[name] = np.array(getattr(problem, name), dtype=bool if name == "integer" else float)
        if arrays[name].shape != (length := height if name.startswith("row") else width,):
            raise ValueError(f"Problem.{name} has the shape {arrays[name].shape}, but the matrix needs ({length},)")
        if np.isnan(arrays[name]).any() or (name in ("cost", "square") and np.isinf(arrays[name]).any()):
            raise ValueError(f"Problem.{name} holds a NaN, or a cost that is infinite")
    if (arrays["square"] < 0).any():
        raise ValueError("Problem.square holds a negative entry; only convex problems are solved")
    return internal.Problem(**arrays, switch=np.full(width, -1), matrix=matrix, constant=float(problem.constant))


def _feasible(program: internal.Program, values: Floats) -> Floats:
    """The solution without a solver's noise."""
    template = program.template
    if values.shape != (shape := (program.scenarios, template.width)):
        raise AuditError(f"the plan that was offered has the shape {values.shape}; give one row a scenario, {shape}")
    plan = template.cleaned(np.where(program.shared, values[0], values))
    activity, slack = program.activity(plan), FEASIBILITY * (1 + abs(template.matrix).sum(axis=1))
    for fault, is_wrong in (
        ("differs from scenario 0 in the shared column", program.shared & (abs(values - values[0]) > FEASIBILITY)),
        ("is out of bounds, or not whole, in column", ~(abs(values - plan) <= FEASIBILITY)),
        ("breaks the program's row", (activity < template.row_lower - slack) | (activity > template.row_upper + slack)),
    ):
        for scenario, place in np.argwhere(is_wrong)[:1]:
            raise AuditError(f"in the plan that was offered, scenario {scenario} {fault} {place}")
    return plan
