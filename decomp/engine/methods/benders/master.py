"""The master problem: the first stage, one θ for each group of subproblems, and the cuts."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from itertools import compress, pairwise

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.engine.methods.unbounded import confirm_infeasible
from decomp.engine.program import SMALLEST_ENTRY, Problem, ProblemSize, power_of_two
from decomp.engine.runtime import Search, Stopped
from decomp.engine.seams import Cut
from decomp.engine.solvers import Limits, SolverResult, Status

STEEP, MOST_FLATTENING = 2.0**16, 2.0**12
"""The solver gets a steeper cut divided down to this slope, as far as its θ stays clear of zero. Its tolerances are
absolute, and in a row of penalties they would ask for more digits than there are."""


@dataclass(frozen=True)
class Proposal:
    """A solution of the master."""

    status: Status
    point: Floats
    """The first stage."""
    values: Floats
    """All of the master's columns."""
    objective: float
    bound: float
    """A bound on the true cost under the master's present restrictions, or −∞ if it proves none."""


class Master:
    """Columns are the first stage, then the θs, then whatever `problem` holds beyond them."""

    def __init__(self, problem: Problem, first_stage: Problem, groups: int, search: Search) -> None:
        self.problem, self.first_stage, self._search = problem, first_stage, search
        self.width = first_stage.width
        self.integers = np.flatnonzero(problem.integer)
        self.cut_rows, self.cut_constants = sparse.csr_array((0, problem.width)), np.empty(0)
        self._held: dict[tuple[float, bytes, bytes], None] = {}
        """The cuts as keys, in the order of their rows."""
        self._thetas = thetas = self.width + np.arange(groups)
        self._theta_costs = problem.cost * np.isin(np.arange(problem.width), thetas)
        self._lower, self._upper = problem.lower.copy(), problem.upper.copy()
        # A θ with nothing under it is held at zero until its first cut, and meanwhile no bound is claimed.
        self._uncut = thetas[(problem.upper[thetas] == 0) & (problem.cost[thetas] > 0)]
        self._solver = search.solvers.linear(problem.relaxed(), "master")
        self._last: Floats | None = None
        self._has_steep_cuts = False
        self.is_restricted = False
        """Whether the integers are held within less than their own bounds."""

    @property
    def size(self) -> ProblemSize:
        return self.problem.with_rows(self.cut_rows, 0.0, 0.0).size

    @property
    def bounds_cost(self) -> bool:
        """Whether every θ has something under it. Until then the master's optimum is no bound."""
        return not len(self._uncut)

    @property
    def is_in_cuts(self) -> Flags:
        """For each integer, whether the second stage has been seen to depend on it."""
        return np.isin(self.integers, self.cut_rows.indices)

    def admits(self, point: Floats) -> bool:
        """Whether a point meets the first stage's own rows and bounds."""
        stage, activity = self.first_stage, self.first_stage.matrix @ point
        slack = 1e-5 * (1 + abs(stage.matrix).sum(axis=1))  # what rounding the integers may have cost
        within_rows = (activity >= stage.row_lower - slack) & (activity <= stage.row_upper + slack)
        return bool(within_rows.all() and (point >= stage.lower - 1e-9).all() and (point <= stage.upper + 1e-9).all())

    def is_integral(self, point: Floats) -> bool:
        return bool((point[self.integers] == np.rint(point[self.integers])).all())

    def rows_for(self, cuts: Sequence[Cut]) -> tuple[sparse.csr_array, Floats]:
        """The cuts as rows and their lower bounds."""
        slopes = np.array([cut.slope for cut in cuts], dtype=float).reshape(len(cuts), self.width)
        entries = np.c_[-slopes, [cut.group is not None for cut in cuts]]
        row, column = np.nonzero(abs(entries) > SMALLEST_ENTRY)
        thetas = self.width + np.array([cut.group or 0 for cut in cuts], dtype=np.intp)
        places = np.where(column < self.width, column, thetas[row]), np.searchsorted(row, np.arange(len(cuts) + 1))
        rows = sparse.csr_array((entries[row, column], *places), shape=(len(cuts), self.problem.width))
        return rows, np.array([cut.constant for cut in cuts], dtype=float)

    def add(self, cuts: Sequence[Cut], proposal: Proposal | None = None, margin: float = 0.0) -> bool:
        """Add cuts. True if they cut off `proposal` by more than `margin` in cost."""
        if not cuts:
            return False
        rows, constants = self.rows_for(cuts)
        first_cuts = self.add_rows(rows, constants)
        if proposal is None or first_cuts:
            return True
        violation = np.maximum(constants - rows @ proposal.values, 0.0)
        weights = rows @ self._theta_costs
        # Below the solver's own tolerance, a cut would leave the master where it is.
        violation[violation <= 1e-6] = 0.0
        return bool(violation @ weights > margin or violation[weights == 0].any())

    def is_violated(self, cut: Cut, proposal: Proposal) -> bool:
        height = 0.0 if cut.group is None else proposal.values[self.width + cut.group]
        return bool(cut.constant + cut.slope @ proposal.point > height + 1e-6)

    def add_rows(self, rows: sparse.csr_array, constants: Floats) -> bool:
        """True if some θ has had its first cut. Rows that the master already holds are skipped."""
        new = []
        for number, (start, end) in enumerate(pairwise(rows.indptr)):
            key = constants[number], rows.indices[start:end].tobytes(), rows.data[start:end].tobytes()
            if key not in self._held:
                self._held[key] = None
                new.append(number)
        if len(new) < len(constants):
            rows, constants = rows[new], constants[new]
        is_cut = np.isin(self._uncut, rows.indices)
        freed, self._uncut = self._uncut[is_cut], self._uncut[~is_cut]
        self._lower[freed], self._upper[freed] = -np.inf, np.inf
        with self._search.statistics.timed("master"):
            self._solver.add_rows(*self._flattened(rows, constants), np.full(len(constants), np.inf))
            if len(freed):
                self._solver.set_bounds(freed, self._lower[freed], self._upper[freed])
        self.cut_rows = sparse.vstack([self.cut_rows, rows], format="csr")
        self.cut_constants = np.r_[self.cut_constants, constants]
        self._search.statistics.cuts += len(constants)
        return bool(len(freed))

    def _flattened(self, rows: sparse.csr_array, constants: Floats) -> tuple[sparse.csr_array, Floats]:
        if not rows.nnz or abs(rows.data).max() <= STEEP:
            return rows, constants
        self._has_steep_cuts = True
        divisors = power_of_two(np.clip(abs(rows).max(axis=1).toarray().ravel() / STEEP, 1.0, MOST_FLATTENING))
        return (sparse.diags_array(1 / divisors) @ rows).tocsr(), constants / divisors

    def _groups(self) -> Indices:
        """The θ of each cut, or −1."""
        numbers = np.zeros(self.problem.width)
        numbers[self._thetas] = 1 + np.arange(len(self._thetas))
        return (self.cut_rows @ numbers).astype(np.intp) - 1

    def feasibility_cuts(self) -> tuple[Floats, Floats]:
        """Dense rows over the first stage, and their lower bounds."""
        chosen = np.flatnonzero(self._groups() < 0)
        return self.cut_rows[chosen][:, : self.width].toarray(), self.cut_constants[chosen]

    def plane_at(self, point: Floats) -> Floats:
        """The slopes and then the constant of the cost that the highest cuts at `point` give."""
        groups = self._groups()
        heights = self.cut_constants - self.cut_rows @ np.r_[point, np.zeros(self.problem.width - self.width)]
        order = np.lexsort((heights, groups))
        top = order[(np.diff(groups[order], append=-1) != 0) & (groups[order] >= 0)]
        weights = self.problem.cost[self._thetas[groups[top]]]
        slope = self.first_stage.cost - (weights @ self.cut_rows[top])[: self.width]
        return np.r_[slope, self.first_stage.constant + weights @ self.cut_constants[top]]

    def drop_slack_cuts(self) -> None:
        """Forget the optimality cuts that the last solution did not touch. They would only slow the MIP."""
        self._drop(self._slack() > 0)

    def thin_cuts(self, each: int) -> None:
        """With over `each` cuts a θ, beyond what a vertex needs, forget the older ones that are furthest from tight."""
        recent = each * len(self._thetas) // 2
        self.keep_cuts(2 * (recent + self.width), recent)

    def keep_cuts(self, most: int, recent: int) -> None:
        """With over `most` optimality cuts, forget the half that is furthest from tight, but for the `recent` ones."""
        if (count := len(self.cut_constants)) > most and (is_optimality := self._groups() >= 0).sum() > most:
            slack = self._slack()
            self._drop((slack > np.median(slack[is_optimality])) & (np.arange(count) < count - recent))

    def _slack(self) -> Floats:
        """How far the last solution lies above each optimality cut, beyond rounding."""
        if self._last is None:
            return np.zeros(len(self.cut_constants))
        slack = self.cut_rows @ self._last - self.cut_constants - 1e-7 * (1 + abs(self.cut_constants))
        return np.where(self._groups() >= 0, np.maximum(slack, 0.0), 0.0)

    def _drop(self, gone: Flags) -> None:
        self._solver.delete_rows(len(self.problem.row_lower) + np.flatnonzero(gone))
        self.cut_rows, self.cut_constants = self.cut_rows[~gone], self.cut_constants[~gone]
        self._held = dict.fromkeys(compress(self._held, ~gone))

    @contextmanager
    def within(self, lower: Floats, upper: Floats) -> Iterator[None]:
        """Hold the integers between these limits for a while."""
        before, was_restricted = (self._lower[self.integers], self._upper[self.integers]), self.is_restricted
        self._limit_integers(lower, upper)
        self.is_restricted = True
        yield
        self._limit_integers(*before)
        self.is_restricted = was_restricted

    def fixed_at(self, point: Floats) -> AbstractContextManager[None]:
        rounded = np.rint(point[self.integers])
        return self.within(rounded, rounded)

    def _limit_integers(self, lower: Floats, upper: Floats) -> None:
        changed = (self._lower[self.integers] != lower) | (self._upper[self.integers] != upper)
        columns = self.integers[changed]
        self._lower[columns], self._upper[columns] = lower[changed], upper[changed]
        self._solver.set_bounds(columns, lower[changed], upper[changed])

    def solve(self, limits: Limits | None = None) -> Proposal:
        """Solve the LP relaxation, or the MIP under `limits`."""
        proposal = self._solve(limits)
        needs_proof = (self._has_steep_cuts or not self.is_restricted) and not (limits and limits.separate)
        if proposal.status is Status.INFEASIBLE and needs_proof:
            self._confirm_infeasible(integer=limits is not None)
        return proposal

    def _confirm_infeasible(self, *, integer: bool) -> None:
        """Without the optimality cuts, which any point can meet."""
        chosen = np.flatnonzero(self._groups() < 0)
        problem = replace(self.problem, lower=self._lower.copy(), upper=self._upper.copy())
        problem = problem.with_rows(self.cut_rows[chosen], self.cut_constants[chosen], np.inf)
        with self._search.statistics.timed("master"):
            confirm_infeasible(problem if integer else problem.relaxed(), self._search.solvers)

    def _solve(self, limits: Limits | None) -> Proposal:
        with self._search.statistics.timed("master"):
            result = self._search.solvers.solve(self._solver) if limits is None else self._solve_mip(limits)
        bound = result.bound if self.bounds_cost else -np.inf
        if not result.has_solution:
            return Proposal(result.status, result.values, result.values, np.inf, bound)
        self._last = result.values
        point = self.point_of(result.values, integer=limits is not None)
        return Proposal(result.status, point, result.values, result.objective, bound)

    def point_of(self, values: Floats, *, integer: bool) -> Floats:
        point = np.clip(values, self._lower, self._upper)[: self.width]
        if integer:
            point[self.integers] = np.rint(point[self.integers])
        return point

    def solve_within(
        self, lower: Floats, upper: Floats, limits: Limits | None = None, floor: float = -np.inf
    ) -> Proposal:
        """Solve inside a box, with no θ below `floor`. That proves no bound."""
        columns, count = np.arange(self.width + len(self._thetas)), len(self._thetas)
        own = self._lower[columns], self._upper[columns]
        box = np.r_[lower, np.full(count, floor)], np.r_[upper, np.full(count, np.inf)]
        self._solver.set_bounds(columns, np.clip(box[0], *own), np.clip(box[1], *own))
        proposal = self._solve(limits and self._unwatched(limits))
        self._solver.set_bounds(columns, *own)
        return replace(proposal, bound=-np.inf)

    def _unwatched(self, limits: Limits) -> Limits:
        """For a MIP whose bound is not the program's."""
        return replace(limits, watch=lambda *_: self._search.clock.must_stop)

    def _solve_mip(self, limits: Limits) -> SolverResult:
        if self._search.clock.must_stop:
            raise Stopped
        limits = limits if self.bounds_cost else self._unwatched(limits)
        self._solver.set_integer(self.problem.integer)
        result = self._solver.solve(replace(limits, seconds=self._search.clock.remaining))
        self._solver.set_integer(np.zeros(self.problem.width, dtype=bool))
        if result.status is Status.STOPPED and not result.has_solution and self._search.solvers.backend.limits_reached:
            raise Stopped
        return result
