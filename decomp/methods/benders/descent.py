"""Converge a continuous master: the LP relaxation, or what is left once the integers are fixed."""

from contextlib import nullcontext

import numpy as np

from decomp.arrays import Floats
from decomp.methods.benders.master import Proposal
from decomp.methods.benders.rounds import Rounds, Trial
from decomp.methods.benders.sampling import MOST_ROUNDS, converge_on_samples
from decomp.methods.monolithic import CHEAP_TO_POLISH
from decomp.solvers import Status

MANY = 500
RELAXED_PRECISION = 3.0
"""In multiples of the gap. The relaxation only has to leave the MIP good cuts."""
VERTEX_PRECISION = 1e-4


class Descent:
    def __init__(self, rounds: Rounds, fixed: Floats | None = None, *, holds_incumbent: bool = False) -> None:
        self.rounds, self.search, self.master, self.oracle = rounds, rounds.search, rounds.master, rounds.oracle
        self.fixed = fixed
        self.gives_plans = fixed is not None or not (len(self.master.integers) or self.oracle.has_integers)
        self.phase = "polish" if fixed is not None else "cuts" if self.gives_plans else "relaxation"
        self.is_small = self.search.sizes["monolith"].variables <= CHEAP_TO_POLISH
        self.precision = (0.02 if self.is_small else 0.3) if self.gives_plans else RELAXED_PRECISION
        if self._is_exact_cheaply():
            self.is_small, self.precision = True, VERTEX_PRECISION
        self.centre: Floats | None = None
        self.holds_incumbent = holds_incumbent
        self.progressed = False

    def _is_exact_cheaply(self) -> bool:
        """With one linear scenario the last rounds are a few pivots each, and only the vertex has the right sizes."""
        program = self.rounds.program
        is_linear = not (program.template.integer.any() or program.template.square.any())
        return is_linear and program.scenarios == self.oracle.scenarios == 1 and not self.search.settings.states_gap

    def run(self) -> bool:
        """True if the master learned anything."""
        with nullcontext() if self.fixed is None else self.master.fixed_at(self.fixed):
            if self.oracle.stride > 1:
                self._approach_on_samples()
            if self.gives_plans or self.oracle.stride == 1:
                self._converge()
        return self.progressed

    def _approach_on_samples(self) -> None:
        rounds, before = self.rounds, self.rounds.propose_and_bound().objective
        self.centre = converge_on_samples(rounds, None, max(self.precision, 1.0), self.phase, self._cutoff)
        self.progressed = rounds.propose_and_bound().objective > before + 1e-3 * self.search.tolerance(before)

    @property
    def _cutoff(self) -> float:
        return np.inf if self.holds_incumbent else self.search.target

    def _converge(self) -> None:
        search = self.search
        best: Trial | None = None
        stabilised = False
        best_cost, improved, separated, last = np.inf, False, True, search.iterations + MOST_ROUNDS
        while self.gives_plans or search.iterations < last:
            proposal = self._propose()
            if proposal.status is Status.INFEASIBLE or proposal.bound >= self._cutoff or self._can_wait(proposal):
                return
            allowed = search.tolerance(proposal.objective) * self.precision
            # A plan is finished at the master's own optimum, so that a linear model ends on a vertex.
            finishing = self.gives_plans and best_cost - proposal.bound <= 3 * search.tolerance(proposal.objective)
            is_unfinished = stabilised and finishing and self.is_small
            if best is not None and proposal.bound >= best_cost - allowed and not is_unfinished:
                if not self._refine(best, allowed):
                    return
                best, best_cost = None, np.inf

            state = self.rounds.state(proposal, self.centre, improved)
            point = self.rounds.query(state, proposal, stabilised=separated and not finishing)
            stabilised = point is not proposal.point
            trial = self.rounds.attempt(point, proposal, state)
            improved, separated = trial.cost < best_cost, trial.separated
            self.progressed |= separated
            self.holds_incumbent |= trial.is_best
            if improved:
                best, best_cost, self.centre = trial, trial.cost, point
            search.report(self.phase)
            if not separated and not stabilised:
                if proposal.bound == -np.inf:
                    self.rounds.widen_box()
                elif self._refine(trial, allowed):
                    best, best_cost = None, np.inf
                else:
                    return

    def _can_wait(self, proposal: Proposal) -> bool:
        """Solving very many scenarios is left until the master has no commitment that looks clearly better."""
        search = self.search
        is_dear = self.fixed is not None and self.oracle.scenarios >= MANY and self.oracle.can_sample
        is_open = search.lower < proposal.bound - search.tolerance(proposal.objective)
        return is_dear and is_open and self.progressed and search.upper < np.inf

    def _propose(self) -> Proposal:
        """The master's optimum, once it has had the cuts that remembered duals give for nothing."""
        proposal = self.rounds.propose_and_bound()
        if proposal.status is Status.OPTIMAL and self.search.settings.benders.reuse_duals:
            cost, cuts = self.rounds.recalled_cost(proposal.point)
            if 0.1 * self.search.tolerance(proposal.objective) < cost - proposal.objective < np.inf:
                self.progressed |= self.master.add(cuts, proposal)
                proposal = self.rounds.propose_and_bound()
        return proposal

    def _refine(self, trial: Trial, allowed: float) -> bool:
        refined = trial.error > 1.5 * allowed and self.oracle.refine(trial.evaluation, allowed)
        self.progressed |= refined
        return refined
