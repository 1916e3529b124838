"""The level method of Lemaréchal, Nemirovskii and Nesterov, which solves only as many scenarios as a point deserves.

Each round aims at a cost, the level, between the bound and the best point's. It goes to the point nearest to the best
one at which the cuts allow that cost. Unlike the master's optimum, that point does not jump about.
"""

import numpy as np

from decomp.arrays import Floats
from decomp.methods.benders.descent import RELAXED_PRECISION
from decomp.methods.benders.master import Proposal
from decomp.methods.benders.projection import Projection
from decomp.methods.benders.rounds import Rounds, Trial
from decomp.methods.benders.sampling import CUTS_KEPT
from decomp.methods.monolithic import CHEAP_TO_POLISH
from decomp.solvers import Status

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
SAMPLE_PRECISION = 0.9
"""In multiples of the gap."""
PATIENCE = 100
"""Rounds in which the gap must shrink by a tenth."""
VERTEX_ROUNDS = 5


def suits(rounds: Rounds) -> bool:
    """Whether the level method is asked for, or is likely to be the fastest."""
    asked, stage = rounds.search.settings.benders.stabilisation, rounds.master.first_stage
    free = int(np.count_nonzero(stage.lower < stage.upper))
    if asked == "level" and stage.width > MOST_COLUMNS:
        rounds.search.note(
            f"The level method takes at most {MOST_COLUMNS:,} first-stage variables, so in-out was used."
        )
    is_wanted = asked == "level" or (asked == "auto" and not stage.integer.any() and free >= FEWEST_COLUMNS)
    return is_wanted and bool(rounds.oracle.blocks) and 0 < stage.width <= MOST_COLUMNS and not rounds.is_steered


class LevelMethod:
    """Converges the master's LP relaxation."""

    def __init__(self, rounds: Rounds) -> None:
        self.rounds, self.search, self.master, self.oracle = rounds, rounds.search, rounds.master, rounds.oracle
        self.gives_plans = not (len(self.master.integers) or self.oracle.has_integers)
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
        if not self._converge(0.99 if self.gives_plans else RELAXED_PRECISION, 1):
            return False
        if self.gives_plans and self.search.sizes["monolith"].variables <= CHEAP_TO_POLISH:
            self._seek_vertex()
        return self.search.closed or not self.gives_plans

    def _start(self) -> Floats:
        """The best plan so far, or else the optimum of the mean scenario."""
        if (incumbent := self.rounds.incumbent) is not None:
            return incumbent
        mean = self.rounds.mean_optimum()
        return self.rounds.propose_and_bound().point if mean is None else mean

    def _converge(self, precision: float, stride: int) -> bool:
        self.best, self.cost = None, np.inf
        narrowest, waited = np.inf, 0
        while (waited := waited + 1) < PATIENCE + self.master.width:
            proposal = self.rounds.propose_and_bound()
            if self.best is None:
                self._begin(proposal, stride)
                continue
            if stride > 1:
                recalled = self.oracle.recall(self.centre).cost
                self.cost = max(self.cost, self.master.first_stage.objective(self.centre) + recalled)
            gap, tolerance = self.cost - proposal.objective, self.search.tolerance(self.cost)
            if gap > precision * tolerance:
                self._step(proposal, AIM * gap, stride)
                narrowest, waited = (gap, 0) if gap < 0.9 * narrowest else (narrowest, waited)
            elif proposal.bound == -np.inf:
                self.rounds.widen_box()
            elif stride == 1 and self.gives_plans and not self.search.closed and self._refine(self.best, tolerance):
                self.best, self.cost, narrowest = None, np.inf, np.inf
            else:
                return True
        return False

    def _begin(self, proposal: Proposal, stride: int) -> None:
        """Cost the centre, or the point nearest to it that the feasibility cuts leave."""
        point = self.projection.nearest(self.centre, np.inf, 0.0)
        self._solve(proposal.point if point is None else point, proposal, stride)

    def _step(self, proposal: Proposal, gain: float, stride: int) -> None:
        with self.search.timed("master"):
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
        trial = self.rounds.attempt(point, proposal, self.rounds.state(proposal, self.centre), stride)
        self.search.report("cuts" if self.gives_plans else "relaxation")
        return trial

    def _refine(self, trial: Trial, tolerance: float) -> bool:
        return trial.error > 0 and self.oracle.refine(trial.evaluation, min(0.1 * tolerance, trial.error / 4))

    def _seek_vertex(self) -> None:
        """A small linear model is often a few plain rounds from its exact optimum."""
        for _ in range(VERTEX_ROUNDS):
            proposal = self.rounds.propose_and_bound()
            if proposal.status is not Status.OPTIMAL or not self._attempt(proposal.point, proposal, 1).separated:
                return
