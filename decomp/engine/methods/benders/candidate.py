"""The best commitment so far. It is judged on samples, and solved in every scenario only when that may end the run."""

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.benders.decomposition import Decomposition
from decomp.engine.methods.benders.sampling import SampledCuttingPlanes
from decomp.engine.solvers import Status

LEAST_GAIN = 0.03
"""In gaps. A commitment that promises less is not worth its subproblems."""
PRECISION = 0.1
"""In gaps, for a commitment's continuous variables."""
MARGIN = 0.03
"""In gaps. An estimate lies a little below the true cost."""
RECALLS = 3
"""Rounds in which remembered duals may rule a commitment out before anything is solved for it."""
CONFIRM_INTERVAL = 2
"""So many times all scenarios are solved between two confirmations, which then take a third of the work at most."""


class Candidate:
    def __init__(self, benders: Decomposition, relaxed: Floats) -> None:
        self._benders, self._search, self._master = benders, benders.search, benders.master
        self._relaxed = relaxed
        self.point, self._cost, self._is_plan = benders.incumbent, benders.search.bounds.upper, True
        self._costed_at = self._confirmed_at = 0
        """How many subproblems had been solved by then."""
        self._error = 0.0
        """By how much the tangents under-estimated the last plan."""

    @property
    def cost(self) -> float:
        """As the master sees it. It is an estimate, which rises as duals come in."""
        solved = self._search.statistics.subproblems_solved
        if self.point is not None and not self._is_plan and self._costed_at != solved:
            self._costed_at = solved
            self._cost = max(self._cost, self._benders.recalled_cost(self.point)[0])
        return self._cost

    @property
    def cutoff(self) -> float:
        """What another commitment must cost less than."""
        cost = self.cost
        return cost - LEAST_GAIN * self._search.bounds.tolerance(cost) if cost < np.inf else np.inf

    def challenge(self, values: Floats) -> bool:
        """Converge the rest of the first stage under the integers of `values`. True if that is the new candidate."""
        benders, integers = self._benders, self._master.integers
        commitment = np.rint(values[integers])
        if self.point is not None and np.array_equal(commitment, self.point[integers]):
            return False
        start = (self._relaxed if self.point is None else self.point).copy()
        start[integers] = commitment
        with self._master.fixed_at(values):
            if self._is_ruled_out():
                return False
            centre = start if self._master.admits(start) else None
            point = SampledCuttingPlanes(benders, PRECISION, "polish", self.cutoff).run(centre)
        if point is None or (cost := benders.recalled_cost(point)[0]) >= self.cutoff:
            return False
        self.point, self._cost, self._is_plan = point, cost, False
        self.confirm_if_due()
        return True

    def _is_ruled_out(self) -> bool:
        for _ in range(RECALLS):
            proposal = self._benders.propose()
            if proposal.status is Status.INFEASIBLE or proposal.bound >= self.cutoff:
                return True
            self._master.add(self._benders.recalled_cost(proposal.point)[1])
        return False

    def confirm_if_due(self) -> None:
        """That is when the plan may close the gap, or when the time limit is near."""
        search, cost = self._search, self.cost + self._error
        may_close = cost < np.inf and cost - search.bounds.lower <= (1 - MARGIN) * search.bounds.tolerance(cost)
        if may_close or search.clock.is_short_of_time:
            self.confirm()

    def confirm_if_cheap(self) -> None:
        """Keep a long run's plan up to date for Ctrl-C and checkpoints."""
        solved_since = self._search.statistics.subproblems_solved - self._confirmed_at
        if solved_since > CONFIRM_INTERVAL * self._benders.oracle.scenarios:
            self.confirm()

    def confirm(self) -> None:
        """Make the candidate a plan, or show that it is none."""
        if not self._is_plan and self.point is not None:
            self.solve_all(self.point)

    def solve_all(self, point: Floats) -> bool:
        """Solve every scenario at `point`, and go on from the best plan. True if that added tangents."""
        benders, search, is_refined = self._benders, self._search, False
        evaluation, cost = benders.evaluate(point)
        self._master.add(evaluation.cuts)
        search.statistics.iterations += 1
        self._confirmed_at = search.statistics.subproblems_solved
        search.report("polish")
        if cost < np.inf:
            self._error = cost - self._master.first_stage.objective(point) - evaluation.cost
            allowed = LEAST_GAIN * search.bounds.tolerance(cost)
            is_refined = (
                self._error > 2 * allowed and not search.bounds.closed and benders.oracle.refine(evaluation, allowed)
            )
        self.point, self._cost, self._is_plan = benders.incumbent, search.bounds.upper - self._error, True
        return is_refined
