"""Converge a continuous master: the LP relaxation, or what is left once the integers are fixed."""

import numpy as np

from decomp.arrays import Floats
from decomp.methods.benders.master import Proposal
from decomp.methods.benders.rounds import Rounds, Trial
from decomp.methods.benders.strategies import ShortSteps
from decomp.methods.monolithic import CHEAP_TO_POLISH
from decomp.methods.search import NoOptimum
from decomp.solvers import Status

FEWEST_TO_SAMPLE, MANY = 40, 500
RELAXED_STRIDES, WHOLE_STRIDES = (10, 4), (4,)
"""A round solves every n-th scenario, more of them as it converges. Only a plan needs them all."""
USUAL_COUNT = 200
"""With more scenarios the strides widen, so that a sample grows with the square root of their number."""
RELAXED_PRECISION = 3.0
"""In multiples of the gap. The relaxation only has to leave the MIP good cuts."""
VERTEX_PRECISION = 1e-4
MOST_RELAXED_ROUNDS = 500


class Descent:
    def __init__(self, rounds: Rounds, fixed: Floats | None = None) -> None:
        self.rounds, self.search, self.master, self.oracle = (
            rounds,
            rounds.search,
            rounds.master,
            rounds.oracle,
        )
        self.fixed = fixed
        self.gives_plans = fixed is not None or not (len(self.master.integers) or self.oracle.has_integers)
        self.phase = "polish" if fixed is not None else "cuts" if self.gives_plans else "relaxation"
        self.is_small = self.search.sizes["monolith"].variables <= CHEAP_TO_POLISH
        self.precision = (0.02 if self.is_small else 0.3) if self.gives_plans else RELAXED_PRECISION
        if self._is_exact_cheaply():
            self.is_small, self.precision = True, VERTEX_PRECISION
        self.centre: Floats | None = None
        self.holds_incumbent = False
        self.progressed = False

    def _is_exact_cheaply(self) -> bool:
        """With one linear scenario the last rounds are a few pivots each, and only the vertex has the right sizes."""
        program = self.rounds.program
        is_linear = not (program.template.integer.any() or program.template.square.any())
        return is_linear and program.scenarios == self.oracle.scenarios == 1 and not self.search.settings.states_gap

    def run(self) -> bool:
        """True if the master learned anything."""
        self.master.restrict(self.fixed)
        for stride in self._strides():
            if not self._converge(stride):
                break
        self.master.restrict(None)
        return self.progressed

    def _strides(self) -> list[int]:
        count = self.oracle.scenarios
        if not self.oracle.can_sample or count < FEWEST_TO_SAMPLE:
            return [1]
        widening = max(1.0, count / USUAL_COUNT) ** 0.5
        strides = [round(stride * widening) for stride in (WHOLE_STRIDES if self.gives_plans else RELAXED_STRIDES)]
        return [*strides, 1] if self.gives_plans else strides

    def _converge(self, stride: int) -> bool:
        """False if there is nothing better to find here."""
        search, stabiliser = self.search, self.rounds.extensions.stabiliser
        best: Trial | None = None
        stabilised = False
        best_cost, improved, separated, last = np.inf, False, True, search.iterations + MOST_RELAXED_ROUNDS
        while self.gives_plans or search.iterations < last:
            proposal = self._propose()
            if proposal.status is Status.INFEASIBLE or (proposal.bound >= search.target and not self.holds_incumbent):
                return False
            if stride == 1 and self._can_wait(proposal):
                return False
            allowed = search.tolerance(proposal.objective) * (self.precision if stride == 1 else max(self.precision, 1))
            if stride > 1 and best is not None and self.centre is not None:
                # A sampled cost is an under-estimate, which rises as duals come in.
                best_cost = self.master.first_stage.objective(self.centre) + self.oracle.recall(self.centre).cost
            # A plan is finished at the master's own optimum, so that a linear model ends on a vertex.
            finishing = self.gives_plans and best_cost - proposal.bound <= 3 * search.tolerance(proposal.objective)
            if (
                best is not None
                and proposal.bound >= best_cost - allowed
                and not (stabilised and finishing and self.is_small)
            ):
                if not self._refine(best, allowed):
                    break
                best, best_cost = None, np.inf

            state = self.rounds.state(proposal, self.centre, improved)
            steerable = proposal.bound > -np.inf if self.centre is not None else not len(self.master.integers)
            steerable |= isinstance(stabiliser, ShortSteps)
            stabilised = stabiliser is not None and separated and steerable and not finishing
            point = np.asarray(stabiliser.query(state), dtype=float) if stabiliser and stabilised else proposal.point
            if self.fixed is not None:
                point[self.master.integers] = proposal.point[self.master.integers]
            trial = self.rounds.attempt(point, proposal, state, stride)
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
                    break
        return True

    def _can_wait(self, proposal: Proposal) -> bool:
        """Solving very many scenarios is left until the master has no commitment that looks clearly better."""
        search = self.search
        is_dear = self.fixed is not None and self.oracle.scenarios >= MANY and self.oracle.can_sample
        is_open = search.lower < proposal.bound - search.tolerance(proposal.objective)
        return is_dear and is_open and self.progressed and search.upper < np.inf

    def _propose(self) -> Proposal:
        """The master's optimum, once it has had the cuts that remembered duals give for nothing."""
        proposal = self.rounds.propose()
        if proposal.status is Status.OPTIMAL and self.search.settings.benders.reuse_duals:
            recalled = self.oracle.recall(proposal.point)
            surprise = self.master.first_stage.objective(proposal.point) + recalled.cost - proposal.objective
            if 0.1 * self.search.tolerance(proposal.objective) < surprise < np.inf:
                self.progressed |= self.master.add(recalled.cuts, proposal)
                proposal = self.rounds.propose()
        if self.fixed is None:
            if proposal.status is Status.INFEASIBLE:
                raise NoOptimum(Status.INFEASIBLE)
            self.search.offer_bound(proposal.bound)
        return proposal

    def _refine(self, trial: Trial, allowed: float) -> bool:
        refined = trial.error > 1.5 * allowed and self.oracle.refine(trial.evaluation, allowed)
        self.progressed |= refined
        return refined
