"""Kelley's cutting planes, stabilised, for a continuous master: the LP relaxation, or what fixed integers leave."""

from contextlib import nullcontext

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.benders.decomposition import Decomposition, Trial
from decomp.engine.methods.benders.master import Proposal
from decomp.engine.methods.benders.sampling import MOST_ROUNDS
from decomp.engine.solvers import Status

# All precisions are in gaps.
RELAXED_PRECISION = 3.0
"""The relaxation only has to leave the MIP good cuts."""
PLAN_PRECISION, FINE_PRECISION = 0.3, 0.02
"""A plan leaves most of the gap to the bound. In a small model it is cheap to go further, which steadies the sizes."""
VERTEX_PRECISION = 1e-4
"""With one linear scenario the last rounds are a few pivots each, and only the vertex has the right sizes."""
FINAL_APPROACH = 3.0
"""So near to the optimum, stabilisation stops, so that a linear model ends on a vertex."""
LEAST_RECALL = 0.1
"""Remembered duals that add less to the master's optimum are not worth another solve of it."""
TANGENT_MARGIN = 1.5
"""Tangents are added once they lose this many times the precision, so that each addition gains something."""


class CuttingPlanes:
    """It converges a relaxation, solves a program without integers, or polishes the commitment in `fixed`."""

    def __init__(self, benders: Decomposition, fixed: Floats | None = None, *, holds_incumbent: bool = False) -> None:
        """A commitment is given up once it cannot beat the best plan, unless it `holds_incumbent`: is that plan's."""
        self.benders, self.search, self.master, self.oracle = benders, benders.search, benders.master, benders.oracle
        self.bounds, self.fixed, self.holds_incumbent = benders.search.bounds, fixed, holds_incumbent
        self.gives_plans = fixed is not None or not (len(self.master.integers) or self.oracle.has_integer_recourse)
        self.phase = "polish" if fixed is not None else "cuts" if self.gives_plans else "relaxation"
        self.precision = self._precision()
        self.centre: Floats | None = None
        """The stability centre: the best point so far."""
        self.best: Trial | None = None
        """The centre's trial, unless the tangents have changed since."""
        self.last: Trial | None = None
        self.learned = self._has_moved = False

    def run(self) -> bool:
        """True if the master learned anything."""
        with nullcontext() if self.fixed is None else self.master.fixed_at(self.fixed):
            self._converge()
        return self.learned

    def _converge(self) -> None:
        statistics = self.search.statistics
        last_round = np.inf if self.gives_plans else statistics.iterations + MOST_ROUNDS
        while statistics.iterations < last_round:
            proposal = self._solve_master()
            if proposal.status is Status.INFEASIBLE or proposal.bound >= self._cutoff:
                return
            stabilised = self._should_stabilise(proposal)
            if self._has_converged(proposal) and not self._add_tangents(self.best, proposal):
                return
            trial = self._solve_subproblems(proposal, stabilised)
            if trial.separated or trial.is_stabilised:
                continue
            # No cut removes the master's optimum. It is the answer, unless only a box or coarse tangents made it so.
            if proposal.bound == -np.inf:
                self.benders.widen_box()
            elif not self._add_tangents(trial, proposal):
                return

    # The steps of that loop.

    def _solve_master(self) -> Proposal:
        """The master's optimum, once it has had the cuts that remembered duals give for nothing."""
        proposal = self.benders.propose_and_bound()
        if proposal.status is Status.OPTIMAL and self.search.settings.benders.reuse_duals:
            cost, cuts = self.benders.recalled_cost(proposal.point)
            if self._gaps(LEAST_RECALL, proposal) < cost - proposal.objective < np.inf:
                self.learned |= self.master.add(cuts, proposal)
                proposal = self.benders.propose_and_bound()
        return proposal

    def _solve_subproblems(self, proposal: Proposal, stabilised: bool) -> Trial:
        """Add the cuts at the stabiliser's point, and move the centre there if it is the best so far."""
        state = self.benders.state(proposal, self.centre, self._has_moved)
        point = self.benders.query(state, proposal, stabilised=stabilised)
        self.last = trial = self.benders.separate(point, proposal, state)
        self.learned |= trial.separated
        self.holds_incumbent |= trial.is_best
        self._has_moved = trial.cost < self._best_cost
        if self._has_moved:
            self.best, self.centre = trial, point
        self.search.report(self.phase)
        return trial

    def _has_converged(self, proposal: Proposal) -> bool:
        """A small model also waits for a round at the master's own optimum."""
        if self.best is None or proposal.bound < self.best.cost - self._gaps(self.precision, proposal):
            return False
        is_off_vertex = self.last is not None and self.last.is_stabilised and self._is_in_final_approach(proposal)
        return not (is_off_vertex and self.precision <= FINE_PRECISION)

    def _add_tangents(self, trial: Trial | None, proposal: Proposal) -> bool:
        """False if the tangents already cost the trial's plan closely enough."""
        allowed = self._gaps(self.precision, proposal)
        if trial is None or trial.error <= TANGENT_MARGIN * allowed:
            return False
        if not self.oracle.refine(trial.evaluation, allowed):
            return False
        self.learned, self.best = True, None
        return True

    @property
    def _cutoff(self) -> float:
        """The bound at which these integers cannot beat the best plan."""
        return np.inf if self.holds_incumbent else self.bounds.target

    @property
    def _best_cost(self) -> float:
        return self.best.cost if self.best else np.inf

    def _gaps(self, count: float, proposal: Proposal) -> float:
        return count * self.bounds.tolerance(proposal.objective)

    def _precision(self) -> float:
        program = self.benders.program
        is_linear = not (program.template.integer.any() or program.template.square.any())
        if is_linear and program.scenarios == self.oracle.scenarios == 1 and not self.search.settings.states_gap:
            return VERTEX_PRECISION
        if self.gives_plans:
            return FINE_PRECISION if self.benders.is_small else PLAN_PRECISION
        return RELAXED_PRECISION

    # Speed-ups.

    def _should_stabilise(self, proposal: Proposal) -> bool:
        """Not after a round whose cuts left the proposal standing, which is what makes any stabiliser converge."""
        return (self.last is None or self.last.separated) and not self._is_in_final_approach(proposal)

    def _is_in_final_approach(self, proposal: Proposal) -> bool:
        return self.gives_plans and self._best_cost - proposal.bound <= self._gaps(FINAL_APPROACH, proposal)
