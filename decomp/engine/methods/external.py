"""The public view of a solve, against which users write methods of their own."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from decomp.core.arrays import Floats, Indices
from decomp.core.errors import AuditError
from decomp.engine import program as internal
from decomp.engine.methods import monolithic
from decomp.engine.methods.unbounded import raise_if_no_optimum
from decomp.engine.program import Problem
from decomp.engine.runtime import NoOptimum, Search, Stopped
from decomp.engine.runtime.bounds import relative_gap, rounding_slack
from decomp.engine.solvers import Status

SUBPROBLEM_GAP_SHARE = 0.1
"""Of the run's gap, for a problem that is solved without a gap of its own."""
FEASIBILITY = 1e-5
"""What the solvers accept, relative to the size of a row's entries."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Solved:
    """What `Program.solve` found for a `Problem`."""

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


class ProgramView:
    """The whole two-stage problem, as a method of your own receives it. You do not create one.

    The task is to minimise the weighted sum of the scenarios' objectives, with the `shared` variables equal in all
    scenarios. A model that is maximised has been negated, and variables and costs are scaled by powers of two. The
    result is converted back for you.
    """

    def __init__(self, program: internal.Program, search: Search) -> None:
        self._program, self._search = program, search
        self.weights: Floats = program.weights.copy()
        """The scenarios' probabilities."""
        self.shared: Indices = np.flatnonzero(program.shared)
        """The indices of the variables that must be equal in all scenarios. For a site they are the sizes,
        beginning with the power and the energy, and any on/off decisions that the scenarios share."""

    def scenario(self, number: int) -> Problem:
        """Return one scenario as a `Problem`. All scenarios have the same variables, in the same order.

        The problem has its own copy of the shared variables, with their constraints and their full cost. No cost in
        it is multiplied by the scenario's weight.

        Args:
            number: The scenario's index in `weights`, from 0.
        """
        program = self._program
        alone = replace(program.with_scenarios(program.inputs[[number]]), shared=np.zeros_like(program.shared))
        return replace(
            alone.extensive_form(),
            constant=program.template.constant / program.weights.sum(),
            switch=np.empty(0, dtype=np.intp),
        )

    def solve(self, problem: Problem, gap: float | None = None) -> Solved:
        """Solve any problem with the run's solver, and within its time limit.

        When time runs out or the user interrupts, this ends your method with an exception, which you should not
        catch.

        Args:
            problem: A scenario, a changed copy of one, or a problem that you have built.
            gap: The relative gap for a problem with integers or squares. None is a tenth of `solver.gap`.

        Returns:
            A `Solved`. An infeasible or unbounded problem raises no exception.

        Raises:
            ValueError: The arrays' shapes do not fit together, or they hold NaN, an infinite cost or a negative
                square.
        """
        search, own = self._search, _checked(problem)
        search.statistics.subproblems_solved += 1
        if search.statistics.subproblem is None or own.width > search.statistics.subproblem.variables:
            search.statistics.subproblem = own.size
        try:
            with search.statistics.timed("subproblems"):
                if own.integer.any() or own.square.any():
                    return self._solve_by_monolith(
                        own, SUBPROBLEM_GAP_SHARE * search.bounds.gap if gap is None else gap
                    )
                return self._solve_lp(own)
        except NoOptimum as proof:  # of this problem, which says nothing of the program
            bound = np.inf if proof.status is Status.INFEASIBLE else -np.inf
            return Solved(status=proof.status.value, values=None, objective=np.inf, bound=bound)

    def _solve_lp(self, problem: Problem) -> Solved:
        result = self._search.solvers.solve_once(problem, "block")
        if result.status is Status.UNBOUNDED:
            raise_if_no_optimum(problem, self._search.solvers)
        if result.status is not Status.OPTIMAL:
            raise NoOptimum(result.status)
        values, cost = problem.cleaned(result.values), result.objective
        return Solved(status="optimal", values=values, objective=cost, bound=result.bound, duals=result.row_duals)

    def _solve_by_monolith(self, problem: Problem, gap: float) -> Solved:
        beside = self._search.beside(gap, precise=self._search.solvers.precise)
        monolithic.solve(internal.Program.of(problem), beside)
        self._search.statistics.linearised |= beside.statistics.linearised
        (cost, values), status = beside.bounds.best, "optimal" if beside.bounds.closed else "stalled"
        bound = beside.bounds.proven_bound()
        return Solved(status=status, values=None if values is None else values[0], objective=cost, bound=bound)


class BoundsView:
    """Where a method of your own reports its solutions and lower bounds. You do not create one.

    All costs are in the scaled units of the `Program`.
    """

    def __init__(self, program: internal.Program, search: Search) -> None:
        self._program, self._search = program, search

    @property
    def lower(self) -> float:
        """The best lower bound so far, or minus infinity."""
        return self._search.bounds.lower

    @property
    def upper(self) -> float:
        """The cost of the best solution so far, or infinity."""
        return self._search.bounds.upper

    @property
    def gap(self) -> float | None:
        """The relative gap between the two, or None while one of them is missing."""
        return relative_gap(min(self.lower, self.upper), self.upper)

    @property
    def closed(self) -> bool:
        """Whether `solver.gap` is met. If your method returns before that, the run's status is `stalled`."""
        return self._search.bounds.closed

    def offer_plan(self, values: ArrayLike) -> float:
        """Check a solution, and keep it if it is the best so far.

        Args:
            values: One row for each scenario, with a value for each of its variables.

        Returns:
            The solution's cost, weighted over the scenarios.

        Raises:
            AuditError: The solution is not feasible, or it costs less than a bound that you have offered.
        """
        if isinstance(values, list | tuple) and any(row is None for row in values):
            raise AuditError("the plan that was offered lacks a scenario; check each `Solved.status` first")
        plan = _feasible(self._program, np.array(values, dtype=float))
        self._search.bounds.offer_plan(plan, cost := self._program.objective(plan))
        self._require_ordered()
        return cost

    def offer_bound(self, bound: float) -> None:
        """State that no solution costs less than `bound`. The run trusts you, unless a solution shows otherwise.

        Args:
            bound: A lower bound that you have proven. Infinity states that the problem is infeasible, and ends the
                run.

        Raises:
            AuditError: The bound is NaN, or lies above the cost of a solution that you have offered.
        """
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
        """Count one round of your method, and add a line to the progress and the history.

        When time runs out or the user interrupts, this ends your method with an exception, which you should not
        catch.

        Args:
            cuts: The number of cuts that the round added, for the result's count.
        """
        self._search.statistics.cuts += cuts
        self._search.statistics.iterations += 1
        self._search.report("round")
        if self._search.clock.must_stop and not self.closed:
            raise Stopped


# Their public names.
Program = ProgramView
Bounds = BoundsView


def solve(
    name: str, method: Callable[[ProgramView, BoundsView], object], program: internal.Program, search: Search
) -> None:
    search.notes.add(f"`{name}` is not part of bess-decomp. Any plan is audited, but a bound rests on its own proof.")
    method(ProgramView(program, search), BoundsView(program, search))


def _checked(problem: Problem) -> Problem:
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
    return Problem(**arrays, matrix=matrix, constant=float(problem.constant))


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
        if is_wrong.any():
            scenario, place = np.argwhere(is_wrong)[0]
            raise AuditError(f"in the plan that was offered, scenario {scenario} {fault} {place}")
    return plan
