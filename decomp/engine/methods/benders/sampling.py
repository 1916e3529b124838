"""Converge a continuous master on estimates: remembered duals cost every scenario, and few are solved."""

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.benders.decomposition import Decomposition
from decomp.engine.methods.benders.master import Proposal
from decomp.engine.solvers import Status

PROMISE = 0.03
"""A sample is solved only at a point that seems to gain this share of the way from the centre's cost to the bound."""
CUTS_KEPT = 20
"""For each θ. Remembered duals give the others back if they are wanted."""
CHECK_INTERVAL = 2
"""A sample misses the few scenarios of a tail. So once the samples have cost as much as solving all scenarios this many
times, all are solved to check that the relaxation has converged."""
TANGENT_PRECISION = 0.3
"""In gaps. What the tangents lose, every node of the tree would lack."""
MOST_ROUNDS = 500
"""For a phase that proves no plan. What it leaves open, the next phase closes."""


class SampledCuttingPlanes:
    """`precision` is in gaps. The run is given up once nothing can cost less than `cutoff`."""

    def __init__(self, benders: Decomposition, precision: float, phase: str, cutoff: float) -> None:
        self.benders, self.search, self.master = benders, benders.search, benders.master
        self.precision, self.phase, self.cutoff = precision, phase, cutoff
        self.centre: Floats | None = None
        """The point that seems best."""
        self._has_moved, self._may_stabilise = False, True
        self._checked_at = self.search.statistics.subproblems_solved
        self._has_rough_tangents = benders.oracle.has_open_squares

    def run(self, start: Floats | None) -> Floats | None:
        """A point that seems optimal under the master's present limits. None if none seems feasible or cheap enough."""
        if start is not None and sampled_cost(self.benders, start) < np.inf:
            self.centre = start
        for _ in range(MOST_ROUNDS):
            proposal = self.benders.propose_and_bound()
            if proposal.status is Status.INFEASIBLE or proposal.bound >= self.cutoff:
                return None
            if self._needs_plan_now():
                break
            if self._is_close(estimate := self._centre_cost(), proposal):
                if self._is_close(self._sample_centre(proposal), proposal):
                    break
            elif not self._cut(proposal, estimate):
                if proposal.bound > -np.inf:
                    break
                self.benders.widen_box()
        return self.centre

    def _cut(self, proposal: Proposal, estimate: float) -> bool:
        """Add cuts at the stabiliser's point. False if that was the master's own optimum, and no cut removes it."""
        benders, master = self.benders, self.master
        if not master.is_restricted:  # or the cuts that rule out other commitments would go
            master.thin_cuts(CUTS_KEPT)
        state = benders.state(proposal, self.centre, self._has_moved)
        point = benders.query(state, proposal, stabilised=self._may_stabilise)
        recalled, cuts = benders.recalled_cost(point)
        if self.centre is not None and estimate - PROMISE * (estimate - proposal.objective) <= recalled < np.inf:
            self._has_moved, separated = False, master.add(cuts, proposal)
        else:
            trial = benders.separate(point, proposal, state, benders.oracle.stride)
            self._has_moved, separated = trial.cost < self._centre_cost(), trial.separated
            self.centre = point if self._has_moved else self.centre
            self.search.report(self.phase)
        self._may_stabilise = separated
        return separated or point is not proposal.point

    def _centre_cost(self) -> float:
        return np.inf if self.centre is None else self.benders.recalled_cost(self.centre)[0]

    def _sample_centre(self, proposal: Proposal) -> float:
        """Its cost by a new sample. A centre that proves infeasible is given up."""
        assert self.centre is not None
        cost, oracle = sampled_cost(self.benders, self.centre), self.benders.oracle
        is_cheap = self.search.statistics.subproblems_solved - self._checked_at > CHECK_INTERVAL * oracle.scenarios
        if (is_cheap or self._has_rough_tangents) and not self.master.is_restricted and self._is_close(cost, proposal):
            cost = self._check(self.centre, proposal)
        if cost == np.inf:
            self.centre = None
        return cost

    def _check(self, centre: Floats, proposal: Proposal) -> float:
        """Its cost in all scenarios, with tangents added until they lose little of it."""
        oracle, allowed = self.benders.oracle, TANGENT_PRECISION * self.search.bounds.tolerance(proposal.objective)
        while True:
            evaluation = oracle.evaluate(centre, with_values=self._has_rough_tangents)
            self.master.add(evaluation.cuts)
            self.search.statistics.iterations += 1
            self.search.report(self.phase)
            if oracle.tangent_error(evaluation) <= allowed or not oracle.refine(evaluation, allowed):
                break
        self._checked_at, self._has_rough_tangents = self.search.statistics.subproblems_solved, False
        return self.master.first_stage.objective(centre) + evaluation.cost

    def _is_close(self, cost: float, proposal: Proposal) -> bool:
        allowed = self.precision * self.search.bounds.tolerance(proposal.objective)
        return cost < np.inf and cost - proposal.bound <= allowed

    def _needs_plan_now(self) -> bool:
        return self.centre is not None and self.search.bounds.upper == np.inf and self.search.clock.is_short_of_time


def sampled_cost(benders: Decomposition, point: Floats) -> float:
    """Solve a sample at `point`, and add its cuts. Returns the cost that all scenarios are then expected to have."""
    before = benders.recalled_cost(point)[0]
    evaluation = benders.oracle.evaluate(point, stride=benders.oracle.stride, forecast=True)
    benders.master.add(evaluation.cuts)
    benders.search.statistics.iterations += 1
    cost = benders.master.first_stage.objective(point) + evaluation.cost
    return max(cost, before + evaluation.shortfall) if before < np.inf else cost
