"""The public view of a solve, against which users write methods of their own."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from decomp.core.arrays import Floats, Indices
from decomp.core.errors import AuditError
from decomp.engine import program as internal
from decomp.engine.methods.warm_model import Model, Solved
from decomp.engine.program import Problem
from decomp.engine.program.folding import Folding, in_any_scenarios
from decomp.engine.runtime import NoOptimum, Search, Stopped
from decomp.engine.runtime.bounds import relative_gap, rounding_slack
from decomp.engine.solvers import Status

FEASIBILITY = 1e-5
"""What the solvers accept, relative to the size of a row's entries."""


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
        return self.model(problem).solve(gap)

    def model(self, problem: Problem) -> Model:
        """Put a copy of a problem into the run's solver, to change it there and solve it many times.

        Args:
            problem: As for `Program.solve`.

        Raises:
            ValueError: As for `Program.solve`.
        """
        return Model(problem, self._search)


class BoundsView:
    """Where a method of your own reports its solutions and lower bounds. You do not create one.

    All costs are in the scaled units of the `Program`.
    """

    def __init__(self, program: internal.Program, search: Search, folding: Folding | None = None) -> None:
        self._program, self._search, self._folding = program, search, folding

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
        plan = feasible(self._program, np.array(values, dtype=float))
        cost = self._program.objective(plan)
        self._search.bounds.offer_plan(self._folding.unfolded(plan) if self._folding else plan, cost)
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
    folding = in_any_scenarios(program) if program.is_written_out else None
    shown = folding.program if folding else program
    method(ProgramView(shown, search), BoundsView(shown, search, folding))


def feasible(program: internal.Program, values: Floats) -> Floats:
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
