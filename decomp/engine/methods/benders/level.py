"""The level method of Lemaréchal, Nemirovskii and Nesterov, which solves only as many scenarios as a point deserves.

Each round aims at a cost, the level, between the bound and the best point's. It goes to the point nearest to the best
one at which the cuts allow that cost. Unlike the master's optimum, that point does not jump about.
"""

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.benders.cutting_planes import RELAXED_PRECISION
from decomp.engine.methods.benders.decomposition import Decomposition, Trial
from decomp.engine.methods.benders.master import Proposal
from decomp.engine.methods.benders.projection import Projection
from decomp.engine.methods.benders.sampling import CUTS_KEPT
from decomp.engine.solvers import Status

FEWEST_COLUMNS, MOST_COLUMNS = 8, 1000
"""Plain cuts do not zig-zag in few dimensions. In very many, the projection's dense arrays cost too much."""
AIM = 0.5
"""The share of the way from the best cost to the bound at which the level lies."""
PROMISE = 0.5
"""A point is solved only while it may still gain this share of what was aimed at."""
SLACK = 0.2
"""The share of that gain by which a projection may miss."""
FEWEST_TO_SAMPLE, SAMPLE, WIDEST_STRIDE = 40, 60, 32
"""A sample is every n-th scenario, with about so many of them or more."""
SAMPLE_PRECISION, PLAN_PRECISION = 0.9, 0.99
"""In gaps. Samples aim a little lower, so that the first full round is likely to be the last."""
TANGENT_PRECISION, TANGENT_SHRINK = 0.1, 0.25
"""New tangents lose at most so many gaps, and at most this share of what the old ones lost."""
STALL_LIMIT, PROGRESS = 100, 0.9
"""Within so many rounds, and one more for each column, the gap must shrink to this share."""
VERTEX_ROUNDS = 5
"""Where the vertex is further off than this, the plan in hand is good enough."""


def suits(benders: Decomposition) -> bool:
    """Whether the level method is asked for, or is likely to be the fastest."""
    asked, stage = benders.search.settings.benders.stabilisation, benders.master.first_stage
    free = int(np.count_nonzero(stage.lower < stage.upper))
    if asked == "level" and stage.width > MOST_COLUMNS:
        benders.search.notes.add(
            f"The level method takes at most {MOST_COLUMNS:,} first-stage variables, so in-out was used."
        )
    is_wanted = asked == "level" or (asked == "auto" and not stage.integer.any() and free >= FEWEST_COLUMNS)
    is_possible = bool(benders.oracle.blocks) and 0 < stage.width <= MOST_COLUMNS
    return is_wanted and is_possible and not benders.has_users_stabiliser


class LevelMethod:
    """Converges the master's LP relaxation."""

    def __init__(self, benders: Decomposition) -> None:
        self.benders, self.search, self.master, self.oracle = benders, benders.search, benders.master, benders.oracle
        self.gives_plans = not (len(self.master.integers) or self.oracle.has_integer_recourse)
        self.search.clock.preload("scipy.optimize")
        self.projection = Projection(self.master)
        can_sample = self.oracle.can_sample and self.oracle.scenarios >= FEWEST_TO_SAMPLE
        self.stride = min(max(2, self.oracle.scenarios // SAMPLE), WIDEST_STRIDE) if can_sample else 1
        self.best: Trial | None = None
        self.cost = np.inf
        """At the centre. While scenarios are sampled it is only an estimate."""
        self.centre = np.empty(0)

    def run(self) -> bool:
        """False if it stopped making progress, which leaves the rest to plain cuts."""
        self.centre = self._start()
        if self.stride > 1:
            converged = self._converge(SAMPLE_PRECISION if self.gives_plans else RELAXED_PRECISION, self.stride)
            if not (converged and self.gives_plans):
                return converged
        if not self._converge(PLAN_PRECISION if self.gives_plans else RELAXED_PRECISION, 1):
            return False
        if self.gives_plans and self.benders.is_small:
            self._seek_vertex()
        return self.search.bounds.closed or not self.gives_plans

    def _start(self) -> Floats:
        """The best plan so far, or else the optimum of the mean scenario."""
        if (incumbent := self.benders.incumbent) is not None:
            return incumbent
        mean = self.benders.mean_optimum()
        return self.benders.propose_and_bound().point if mean is None else mean

    def _converge(self, precision: float, stride: int) -> bool:
        """Solve every `stride`-th scenario, until the centre is within `precision` gaps of the master's optimum."""
        self._forget_cost()
        stalls, narrowest = 0, np.inf
        while (stalls := stalls + 1) < STALL_LIMIT + self.master.width:
            proposal = self.benders.propose_and_bound()
            if self.best is None:
                self._begin(proposal, stride)
                continue
            gap = self._centre_cost(stride) - proposal.objective
            if gap > precision * self.search.bounds.tolerance(self.cost):
                self._step(proposal, AIM * gap, stride)
                if gap < PROGRESS * narrowest:
                    stalls, narrowest = 0, gap
            elif proposal.bound == -np.inf:
                self.benders.widen_box()
            elif stride == 1 and self._add_tangents(self.best):
                self._forget_cost()
                narrowest = np.inf
            else:
                return True
        return False

    def _forget_cost(self) -> None:
        self.best, self.cost = None, np.inf

    def _centre_cost(self, stride: int) -> float:
        """An estimate from samples rises as more duals come in."""
        if stride > 1:
            self.cost = max(self.cost, self.benders.recalled_cost(self.centre)[0])
        return self.cost

    def _begin(self, proposal: Proposal, stride: int) -> None:
        """Cost the centre, or the point nearest to it that the feasibility cuts leave."""
        point = self.projection.nearest(self.centre, np.inf, 0.0)
        self._solve(proposal.point if point is None else point, proposal, stride)

    def _step(self, proposal: Proposal, gain: float, stride: int) -> None:
        with self.search.statistics.timed("master"):
            point = self.projection.nearest(self.centre, self.cost - gain, SLACK * gain)
            self.master.thin_cuts(CUTS_KEPT)
        point = self.centre + AIM * (proposal.point - self.centre) if point is None else point
        worthwhile = self.cost - PROMISE * gain
        recalled = self.oracle.recall(point)
        estimate = self.master.first_stage.objective(point) + recalled.cost
        if worthwhile < estimate < np.inf and self.search.settings.benders.reuse_duals:
            self.master.add(recalled.cuts)
            return
        if self.stride > 1:
            trial = self._attempt(point, proposal, self.stride)
            expected = max(trial.cost, estimate + trial.evaluation.shortfall if estimate < np.inf else -np.inf)
            if stride > 1:
                return self._keep(trial, point, expected)
            if expected > worthwhile and trial.cost > self.cost - (1 - SLACK) * gain:
                return
        self._solve(point, proposal, stride)

    def _solve(self, point: Floats, proposal: Proposal, stride: int) -> None:
        trial = self._attempt(point, proposal, stride)
        self._keep(trial, point, trial.cost)

    def _keep(self, trial: Trial, point: Floats, cost: float) -> None:
        if cost < self.cost:
            self.best, self.cost, self.centre = trial, cost, point

    def _attempt(self, point: Floats, proposal: Proposal, stride: int) -> Trial:
        trial = self.benders.separate(point, proposal, self.benders.state(proposal, self.centre), stride)
        self.search.report("cuts" if self.gives_plans else "relaxation")
        return trial

    def _add_tangents(self, trial: Trial) -> bool:
        """False unless it is the tangents' error that keeps the gap open."""
        if not self.gives_plans or self.search.bounds.closed or trial.error <= 0:
            return False
        allowed = min(TANGENT_PRECISION * self.search.bounds.tolerance(self.cost), TANGENT_SHRINK * trial.error)
        return self.oracle.refine(trial.evaluation, allowed)

    def _seek_vertex(self) -> None:
        """A small linear model is often a few plain rounds from its exact optimum."""
        for _ in range(VERTEX_ROUNDS):
            proposal = self.benders.propose_and_bound()
            if proposal.status is not Status.OPTIMAL or not self._attempt(proposal.point, proposal, 1).separated:
                return
