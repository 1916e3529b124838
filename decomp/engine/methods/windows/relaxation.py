"""The LP relaxation of the whole horizon. Its duals price the borders, and its optimum is the first bound."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.core.errors import SolverError
from decomp.engine.methods.lagrangian.boxes import Box
from decomp.engine.methods.linearised import Linearised
from decomp.engine.methods.step_control import FACTOR, FIRST_SIZE, neighbourhood
from decomp.engine.methods.unbounded import confirm_infeasible, raise_if_no_optimum
from decomp.engine.program import TIMELESS, Horizon, Tangents
from decomp.engine.runtime import NoOptimum, Search
from decomp.engine.solvers import SolverResult, Status

FIRST_TRIES, MOST_ROUNDS = 3, 30
"""Of sizes that may be infeasible, and of cuts. The relaxation only steers, so it need not converge."""
SHORTEST_STEP = 0.1
"""Where even this share of a step is infeasible, the best sizes lie at the edge of what is feasible."""
PIECES = 4
"""Of each square, which lose at most 1/64 of it. Tangents added later cost as much as solving anew."""


@dataclass(frozen=True)
class Relaxed:
    cost: float
    values: Floats
    duals: Floats


class Relaxation:
    """A size is in a row of every step, which makes each pivot slow. So it is held fixed, and moved by cuts."""

    def __init__(self, horizon: Horizon, search: Search) -> None:
        self._problem = problem = horizon.problem
        self._search, self._status = search, Status.OPTIMAL
        entries = problem.matrix[:, horizon.timeless].tocsc()
        self.is_size = np.diff(entries.indptr) >= horizon.total
        """Which of the timeless columns are sizes. The others, such as peaks, are the LP's own."""
        self._sizes, self._entries = horizon.timeless[self.is_size], entries[:, self.is_size]
        tangents = Tangents.initial(problem, np.inf, PIECES)
        self._model = Linearised(problem.relaxed(), tangents, search.solvers, "whole")
        stage = horizon.part(horizon.rows_in(TIMELESS, 0), self._sizes).linear_part() if len(self._sizes) else None
        self._master = stage and replace(stage, cost=0 * stage.cost).with_columns(np.ones(1), -np.inf, np.inf)
        self._has_cuts = False

    def first(self) -> Relaxed:
        """A solution at moderate sizes, or failing that at the best ones."""
        for attempt in range(FIRST_TRIES if self._master else 0):
            least = np.full(len(self._sizes), FIRST_SIZE * FACTOR**attempt)
            result = self._solve_master(least, FACTOR * least, np.r_[np.ones(len(least)), 0.0])
            if result.has_solution and (relaxed := self.at(result.values[:-1])):
                return relaxed
        return self._free()

    def at(self, sizes: Floats) -> Relaxed | None:
        """None where the LP has no optimum."""
        self._model.solver.set_bounds(self._sizes, sizes, sizes)
        if not (relaxed := self._solve()) or not self._master:
            return relaxed
        slope = self._problem.cost[self._sizes] - relaxed.duals @ self._entries
        cut = sparse.csr_array(np.r_[-slope, 1.0][None])
        self._master = self._master.with_rows(cut, relaxed.cost - slope @ sizes, np.inf)
        self._has_cuts = True
        self._search.bounds.offer_bound(self.bound)
        self._search.report("relaxation")
        return relaxed

    @property
    def bound(self) -> float:
        return self._solve_master(-np.inf, np.inf).bound if self._has_cuts else -np.inf

    def improved(self, best: Relaxed, allowed: float) -> Relaxed:
        """Move the sizes until the cost is within `allowed` of the least, or until that takes too long."""
        shrink = 1.0
        for _ in range(MOST_ROUNDS if self._has_cuts else 0):
            if best.cost - self.bound < allowed:
                break
            centre = best.values[self._sizes]
            wanted = self._solve_master(*neighbourhood(centre)).values[:-1]
            relaxed = self.at(centre + shrink * (wanted - centre))
            shrink = 1.0 if relaxed else shrink / 2
            if shrink < SHORTEST_STEP:
                return self._free()
            best = relaxed if relaxed and relaxed.cost < best.cost else best
        return best

    def refined(self, relaxed: Relaxed, allowed: float) -> Relaxed:
        """With tangents where the solution sits, so that the duals are the true marginal costs."""
        is_new = self._model.refine(relaxed.values, allowed)
        return (self.at(relaxed.values[self._sizes]) if is_new else None) or relaxed

    def narrow(self, box: Box, level: float) -> None:
        """Shrink a box to the sizes at which the cuts allow a cost below `level`."""
        for at, size in enumerate(np.flatnonzero(self.is_size) if self._has_cuts else ()):
            for sign, ends in ((1.0, box.lower), (-1.0, box.upper)):
                cost = sign * (np.arange(len(self._sizes) + 1) == at)
                if (result := self._solve_master(-np.inf, np.inf, cost, level)).status is Status.OPTIMAL:
                    ends[size] = np.clip(result.values[at] - sign * 1e-6, box.lower[size], box.upper[size])

    def _free(self) -> Relaxed:
        problem, search = self._problem, self._search
        self._model.solver.set_bounds(self._sizes, problem.lower[self._sizes], problem.upper[self._sizes])
        while not (relaxed := self._solve()):
            if self._status is Status.INFEASIBLE:
                confirm_infeasible(problem.relaxed(), search.solvers)
                raise NoOptimum(Status.INFEASIBLE)
            raise_if_no_optimum(problem, search.solvers)
            if not self._model.steepen():
                raise SolverError("the solver called a bounded model unbounded")
        search.bounds.offer_bound(relaxed.cost)
        search.report("relaxation")
        return relaxed

    def _solve(self) -> Relaxed | None:
        with self._search.statistics.timed("relaxation"):
            result = self._search.solvers.solve(self._model.solver)
        self._status, rows = result.status, len(self._problem.row_lower)
        if result.status is not Status.OPTIMAL:
            return None
        return Relaxed(result.objective, result.values[: self._problem.width], result.row_duals[:rows])

    def _solve_master(
        self, lower: Floats | float, upper: Floats | float, cost: Floats | None = None, level: float = np.inf
    ) -> SolverResult:
        """The sizes within a box, and last the cost that the cuts give them, which is at most `level`."""
        master = self._master
        assert master
        own = master.lower[:-1], master.upper[:-1]
        ends = np.r_[np.clip(lower, *own), -np.inf], np.r_[np.clip(upper, *own), level]
        problem = replace(master, cost=master.cost if cost is None else cost, lower=ends[0], upper=ends[1])
        with self._search.statistics.timed("master"):
            return self._search.solvers.solve_once(problem, "master")
