"""Benders where a `SubproblemSolver` stands for the whole second stage, and the master is a small linear program.

A round then takes about a millisecond, so the loop is kept bare: in-out stabilisation inside a box that grows.
"""

from typing import NamedTuple

import numpy as np

from decomp.core.arrays import Floats
from decomp.core.errors import SolverError, cause_of
from decomp.engine.methods.benders.split_master import SplitMaster
from decomp.engine.program import Problem
from decomp.engine.runtime import Search, Stopped
from decomp.engine.seams import Recourse, SubproblemSolver, Unsettled
from decomp.engine.solvers import Limits, SolverResult, Status

CENTRE_SHARE = 0.3
"""Of the best point so far, in the next one to try. The rest is the master's proposal."""
GROWTH, WIDEST = 4.0, 1e4
"""The factor by which the box is widened, and the most that it may grow in all."""
PENALTY_GROWTH, HIGHEST_PENALTY = 30.0, 1e5
MOST_ROUNDS = 500
UNASKED_GAP = 1e-8
"""Where the user states no gap and a round costs next to nothing. It pins the first stage down too."""
PATIENCE = 10.0
"""One solve of the master may take so many seconds, and so many times the run so far. Beyond that it is cycling."""
SLACK = 2e-7
"""The master may break a row by its solver's tolerance, so a cut must be violated by more to move it."""


class Query(NamedTuple):
    """One round's call of the subproblem solver."""

    point: Floats
    penalty: float
    first_row: int
    """Of its cuts, in the master."""


class DelegatedBenders:
    def __init__(self, master: Problem, subproblems: SubproblemSolver, search: Search) -> None:
        self._master, self._subproblems, self._search = master, subproblems, search
        search.solvers.backend.spare_licence()
        self._rows, solvers = len(master.row_lower), search.solvers
        self._split = subproblems.blocks and SplitMaster(master, subproblems.blocks, solvers)
        self._model = self._split or solvers.linear(master, "master")
        self._origin, self.penalty = subproblems.origin, subproblems.penalty
        self._reach = np.maximum(subproblems.reach, GROWTH * (master.lower - self._origin))
        self._first_reach, self._lower, self._upper = self._reach, master.lower, master.upper
        self._centre: Floats | None = None
        self._centre_cost, self._queries = np.inf, list[Query]()
        self._proposed, self._is_at_box = SolverResult(Status.STOPPED), False
        search.statistics.master, search.statistics.blocks = master.size, subproblems.groups

    def solve(self, start: Floats | None = None) -> None:
        """Close the gap, or raise `Unsettled`."""
        bounds, asked = self._search.bounds, self._search.bounds.gap
        try:
            if self._subproblems.is_quick and not self._search.settings.states_gap:
                bounds.gap = min(asked, UNASKED_GAP)
            self._iterate(self._master.cleaned(self._subproblems.start if start is None else start))
        except (SolverError, Unsettled) as error:
            bounds.gap = asked
            if not bounds.closed:
                raise Unsettled(cause_of(error)) from None
        finally:
            bounds.gap = asked

    def narrow(self, master: Problem, search: Search) -> None:
        """Go on with all cuts, on the same master under other bounds, and for another search."""
        self._master, self._search, self._centre, self._centre_cost = master, search, None, np.inf
        self._reach = np.maximum(
            self._reach, GROWTH * np.maximum(master.lower - self._origin, self._origin - master.upper)
        )
        self._first_reach, self._proposed = np.maximum(self._first_reach, self._reach), SolverResult(Status.STOPPED)

    def _iterate(self, point: Floats) -> None:
        search, bounds, is_proposal = self._search, self._search.bounds, False
        for _ in range(MOST_ROUNDS):
            before, found = self._centre_cost, self._try(point)
            cuts_off = self._add_cuts(found)
            # A split master's proposal is only nearly its optimum, so one that is not cut off may still be progress.
            has_gained = self._split and before - self._centre_cost > 0.1 * bounds.tolerance(self._centre_cost)
            if is_proposal and not (cuts_off or has_gained or bounds.closed):
                self._get_unstuck(found)
            proposal = self._propose()
            search.statistics.iterations += 1
            search.report("master")
            if bounds.closed:
                return
            # Once the centre is as good as any point can be, only a proposal can be more: feasible too.
            is_settled = self._centre_cost - self._proposed.objective <= bounds.tolerance(self._proposed.objective)
            centre = self._centre if cuts_off and not is_settled else None
            is_proposal = centre is None
            point = proposal if centre is None else CENTRE_SHARE * centre + (1 - CENTRE_SHARE) * proposal
        raise Unsettled(f"the gap was still open after {MOST_ROUNDS} rounds")

    def _try(self, point: Floats) -> Recourse:
        search, master = self._search, self._master
        if search.clock.must_stop:
            raise Stopped
        with search.statistics.timed("subproblems"):
            found = self._subproblems.solve(point, self.penalty)
        search.statistics.subproblems_solved += self._subproblems.groups
        cost, activity = master.objective(found.point), master.matrix @ found.point
        if found.is_allowed and ((activity >= master.row_lower - SLACK) & (activity <= master.row_upper + SLACK)).all():
            if cost < self._centre_cost:
                self._centre, self._centre_cost = found.point, cost
                self._reach = np.maximum(
                    self._reach, np.minimum(2 * (found.point - self._origin), WIDEST * self._first_reach)
                )
            if found.is_feasible:
                search.bounds.offer_plan(found.point[None], cost)
        if self._split:
            self._split.point, self._split.best_cost = found.point, self._centre_cost
        return found

    def _add_cuts(self, found: Recourse) -> bool:
        """Whether they cut off the last proposal."""
        rows, groups, count = found.slopes, self._subproblems.groups, len(found.constants)
        self._model.add_rows(rows, np.full(count, -np.inf), -found.constants)
        self._queries.append(Query(found.point, self.penalty, self._rows))
        self._rows += count
        self._search.statistics.cuts += count
        if not self._proposed.has_solution:
            return True
        excess = rows @ self._proposed.values + found.constants - SLACK
        enough = 0.01 * self._search.bounds.tolerance(self._proposed.objective)
        return bool(np.maximum(excess[:groups], 0.0).sum() > enough or (excess[groups:] > 0).any())

    def _get_unstuck(self, found: Recourse) -> None:
        """The master has been told all about its own proposal, and the gap is still open."""
        if not found.is_feasible:
            if self.penalty > HIGHEST_PENALTY:
                raise Unsettled("it found no feasible plan near the bound")
            self.penalty *= PENALTY_GROWTH
            self._centre, self._centre_cost = None, np.inf
        elif self._is_at_box:
            self._widen()
        else:
            raise Unsettled("its cuts are not exact for this case")

    def _propose(self) -> Floats:
        """Only a solution that the box does not hold back gives a bound."""
        bounds = self._search.bounds
        while (proposed := self._solve_within(self._reach)).status is Status.INFEASIBLE:
            self._widen("no sizes seem to meet its rules")
        if not proposed.has_solution:
            raise Unsettled("the cost seems to have no lower bound")
        self._proposed = proposed
        is_high = (proposed.values >= self._upper - SLACK) & (self._upper < self._master.upper)
        is_low = (proposed.values <= self._lower + SLACK) & (self._lower > self._master.lower)
        self._is_at_box = bool((is_high | is_low).any())
        if not self._is_at_box:
            bounds.offer_bound(proposed.objective)
        elif proposed.objective >= bounds.target:
            bounds.offer_bound(self._solve_within(np.inf).bound)  # a column that costs nothing may just lie there
            self._widen()
        return self._master.cleaned(proposed.values)

    def _solve_within(self, reach: Floats | float) -> SolverResult:
        master, clock = self._master, self._search.clock
        lower, upper = np.maximum(master.lower, self._origin - reach), np.minimum(master.upper, self._origin + reach)
        with self._search.statistics.timed("master"):
            if len(moved := np.flatnonzero((lower != self._lower) | (upper != self._upper))):
                self._model.set_bounds(moved, lower[moved], upper[moved])
            self._lower, self._upper = lower, upper
            solved = self._model.solve(Limits(min(clock.remaining, PATIENCE * (1 + clock.elapsed))))
        if solved.status is Status.STOPPED:
            raise Stopped if clock.must_stop else Unsettled("its master problem was not solved")
        return solved

    def _widen(self, cause: str = "the sizes seem to grow without limit") -> None:
        self._reach = GROWTH * self._reach
        if (self._reach > WIDEST * self._first_reach).any():
            raise Unsettled(cause)

    def proof(self) -> list[tuple[Query, Floats]]:
        """The queries on which the master's last solution rests, each with the share that its cuts have, by group."""
        duals, groups = -self._proposed.row_duals, self._subproblems.groups
        shares = [(query, duals[query.first_row : query.first_row + groups]) for query in self._queries]
        return [(query, own) for query, own in shares if len(own) and own.max() > 0]
