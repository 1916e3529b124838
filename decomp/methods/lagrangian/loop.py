"""Dual decomposition with branching: price the days, find plans, and split the sizes until the gap is met.

The words are a battery's. In any other two-stage program a day is a scenario, the sizes are the first stage, and a
commitment is the values of a scenario's integers.
"""

from dataclasses import replace

import numpy as np

from decomp.arrays import Floats, Indices
from decomp.methods.checkpoint import State
from decomp.methods.lagrangian import saving
from decomp.methods.lagrangian.crew import DAY_SHARE, Crew, ScenarioCrew
from decomp.methods.lagrangian.masters import Box, Masters, Mixture
from decomp.methods.lagrangian.plans import Planner, ScenarioPlanner
from decomp.methods.search import NoOptimum, Search, Stopped
from decomp.methods.unbounded import raise_if_no_optimum
from decomp.program import Program
from decomp.program.pieces import first_stage_of
from decomp.program.scaling import TYPICAL_VALUE
from decomp.program.tightening import implied_bounds
from decomp.solvers import Status

CHEAP_ROUNDS = 6
"""Between two rounds of MIPs, so many rounds of LPs price each day's most promising known commitments."""
FIRST_PULL, PULL_DECAY, SMALL_SIZE = 0.2, 0.7, TYPICAL_VALUE / 64
"""As a share of each size, or of a small one. It fades round by round, so that the prices can reach the best."""
LEAST_SLACK = 0.5
"""A day's time depends little on its gap, so the rounds that may be the last are solved closely."""
FIRST_PATIENCE = 40
"""The first prices are a guess that proves little, so the few hard days are not solved out."""
REBATE = 1024.0
"""Far above scaled costs. Prices may be negative once the first box has proved too weak."""
FEWEST_BATCHED = 16
"""With fewer days, a quarter of a round would leave workers idle."""
FIRST_REACH, LONGEST_REACH = 2.0**12, 2.0**40


def solve(program: Program, search: Search) -> None:
    if program.scenarios == 1 and not program.is_written_out:  # one day needs no agreement on its commitment
        program = replace(program, shared=program.shared & ~program.template.integer)
    crew = ScenarioCrew(program, search)
    try:
        prices = np.tile(crew.masters.size_costs, (len(crew.days), 1))
        method = Lagrangian(crew, ScenarioPlanner(crew), Box(*first_box(program), prices))
        search.method_state = method.state
        method.restore(search.resumed)
        method.run()
    finally:
        crew.close()


def unbounded_below(program: Program) -> Indices:
    """The shared columns that no box can be put round. One that is open above is priced until it stays put."""
    return np.flatnonzero(program.shared)[first_box(program)[0] == -np.inf]


def first_box(program: Program) -> tuple[Floats, Floats]:
    """The sizes' own bounds, and where they have none, those that the first stage's rows imply."""
    stage = first_stage_of(program)
    lower, upper = implied_bounds(stage)
    lower, upper = (
        np.where(np.isfinite(own), own, implied)
        for own, implied in ((stage.template.lower, lower), (stage.template.upper, upper))
    )
    whole = stage.template.integer
    return np.where(whole, np.ceil(lower - 1e-6), lower), np.where(whole, np.floor(upper + 1e-6), upper)


def price_cheaply(crew: Crew, box: Box, rebate: Floats, pull: float = FIRST_PULL) -> Mixture | None:
    """Improve the box's prices by LPs over known commitments.

    A few columns leave the master's prices free over a wide range, and at either end of it a day finds something
    far cheaper. So they are pulled towards the last ones, as in du Merle's stabilised column generation.
    """
    masters, cost = crew.masters, np.inf
    if (mixture := masters.mixture(box, rebate)) is None:
        return None
    traded = pull * np.minimum(np.maximum(abs(mixture.sizes), SMALL_SIZE), box.upper - box.lower)
    for _ in range(CHEAP_ROUNDS):
        pulled = masters.mixture(box, rebate, traded) or mixture
        if cost - pulled.cost < 0.02 * crew.tolerance:
            break
        cost = pulled.cost
        crew.price(crew.days, pulled.prices, box.lower, box.upper, prove=False)
    box.prices = pulled.prices
    return masters.mixture(box, rebate)


class Lagrangian:
    most_slack = 8.0
    """By how much the days' gaps widen while the bound is far off."""

    def __init__(self, crew: Crew, planner: Planner, root: Box) -> None:
        self.crew, self.search, self.planner = crew, crew.search, planner
        self.whole = crew.program.template.integer[crew.program.shared]
        self.boxes = [root]
        self.has_rebates = False
        self.discarded = np.inf
        """The least bound of the sizes that are no longer in any box."""
        self.reach = FIRST_REACH

    @property
    def masters(self) -> Masters:
        return self.crew.masters

    def state(self) -> State:
        return saving.as_arrays(self.boxes, self.masters) | {"discarded": self.discarded}

    def restore(self, state: State) -> None:
        if "columns" in state:
            saving.restore_columns(state, self.masters)
            if self.search.settings.gap >= state["gap"]:  # a tighter gap must look again at what was discarded
                self.boxes, self.discarded = saving.restored_boxes(state), float(state["discarded"])

    def run(self) -> None:
        search = self.search
        if any((box.lower > box.upper + 1e-9).any() for box in self.boxes):
            raise NoOptimum(Status.INFEASIBLE)
        if not self.masters.columns() and ((root := self.boxes[0]).lower < root.upper).any():
            # Without these columns the master must buy whatever the keenest day asks for, and prices crawl.
            self.planner.at_least_sizes(root)
        while self.boxes and not search.closed:
            box = min(self.boxes, key=lambda box: box.bound)
            children = self._explore(box) if box.bound < search.target else []
            self.boxes = [other for other in self.boxes if other is not box] + children
            if not children:
                self.discarded = min(self.discarded, box.bound)
            self._report("branch")
        if search.upper == np.inf and self.discarded == np.inf:
            raise NoOptimum(Status.INFEASIBLE)

    def _report(self, phase: str) -> None:
        if (bound := min([self.discarded, *(box.bound for box in self.boxes)])) < np.inf:
            self.search.offer_bound(bound)
        self.search.report(phase)

    def _explore(self, box: Box) -> list[Box]:
        """Raise a box's bound until it is high enough or cannot become so. Returns the boxes that replace it."""
        search, stalls, rounds = self.search, 0, 0
        while True:
            before, rounds = box.bound, rounds + 1
            self._price(box, np.inf if stalls else self._patience(box, rounds), stalled=stalls > 0)
            if box.bound >= search.target:
                return []
            if (mixture := self._price_cheaply(box, FIRST_PULL * PULL_DECAY ** (rounds - 1))) is None:
                if search.backend.limits_reached:
                    raise Stopped
                continue
            self.planner.near(mixture, regret=1)
            if search.closed:
                return [box]
            stalls += box.bound < before + 0.01 * self.crew.tolerance or self.reach > LONGEST_REACH
            if box.bound < search.target and (stalls > 2 or self._is_spent(box, mixture)):
                self.planner.thoroughly(mixture)
                if box.bound < search.target and (stalls > 2 or self._is_spent(box, mixture)):
                    if search.backend.limits_reached:  # smaller boxes would only meet the same limit
                        raise Stopped
                    return self._branch(box, mixture)
            if box.bound >= search.target:
                return []
            # With many sizes, shrinking a box costs many LPs and throws away the columns that the prices rest on.
            if search.upper < np.inf and box.bound > -np.inf and box.cuts and not self.masters.is_general:
                level = search.upper - 0.9 * self.crew.tolerance
                self.masters.tighten(box, level)
                self.discarded = min(self.discarded, level)

    def _patience(self, box: Box, rounds: int) -> float:
        """The polls that each day's MIP is given in a box's first, second or later round."""
        is_exact = box.cuts or (box.lower == box.upper).all() or len(self.crew.days) == 1
        return np.inf if is_exact else FIRST_PATIENCE

    def _is_spent(self, box: Box, mixture: Mixture) -> bool:
        """No prices prove more than the mixture costs. True if that falls short, and is nearly reached."""
        tolerance, target = self.crew.tolerance, self.search.target
        missing = min(target, mixture.cost + 4 * tolerance) - box.bound
        reached = mixture.cost - box.bound < max(missing / 2, 2 * DAY_SHARE * tolerance)
        return reached and mixture.cost - DAY_SHARE * tolerance < target

    def _price(self, box: Box, patience: float, *, stalled: bool) -> None:
        """A MIP for each day at the box's prices. Its dual bound is a cut."""
        search, crew, is_point = self.search, self.crew, (box.lower == box.upper).all()
        distance = (search.target - box.bound) / crew.tolerance
        slack = LEAST_SLACK if is_point or stalled else float(np.clip(distance / 2, LEAST_SLACK, self.most_slack))
        search.iterations += 1
        for batch in self._batches(box):
            replies = crew.price(batch, box.prices, box.lower, box.upper, slack=slack, patience=patience)
            if any(reply.bound == np.inf for reply in replies.values()):
                box.bound = np.inf
                return
            if unbounded := [day for day, reply in replies.items() if reply.unbounded]:
                self._price_far_out(box, unbounded)
            cuts = [(day, box.prices[day], reply.bound) for day, reply in replies.items() if reply.bound > -np.inf]
            box.cuts += cuts
            search.cuts += len(cuts)
            box.bound = max(box.bound, self.masters.bound(box))
            if is_point or len(crew.days) == 1:
                self.planner.offer(replies)
            self._report("prices")
            if box.bound >= search.target:
                return

    def _batches(self, box: Box) -> list[list[int]]:
        """The days of a round. Where a part of them may close the gap, those that promise most come first."""
        days, missing = self.crew.days, self.search.target - box.bound
        if len(days) < FEWEST_BATCHED or (box.lower == box.upper).all() or missing > self.crew.tolerance:
            return [days]
        if (doubts := self.masters.doubts(box)) is None or missing > doubts.sum() / 2:
            return [days]
        order = np.argsort(-doubts, kind="stable")
        return [batch.tolist() for batch in np.split(order, [len(days) // 4, len(days) // 2])]

    def _price_far_out(self, box: Box, days: list[int]) -> None:
        """These days would buy without limit. A column far out teaches the master to charge them more."""
        if self.reach == FIRST_REACH:
            raise_if_no_optimum(self.crew.program.extensive_form(), self.search)
        self.reach *= 4
        self.crew.price(days, box.prices, box.lower, np.minimum(box.upper, box.lower + self.reach))

    def _price_cheaply(self, box: Box, pull: float) -> Mixture | None:
        rebate = np.full(len(box.lower), REBATE * (self.has_rebates or len(self.boxes) > 1))
        if self.masters.is_general:  # a jump in cost within a narrow box takes a steep price
            rebate *= TYPICAL_VALUE / np.clip(box.upper - box.lower, 0.05, TYPICAL_VALUE)
        return price_cheaply(self.crew, box, rebate, pull)

    def _branch(self, box: Box, mixture: Mixture) -> list[Box]:
        """Split the size on which the days disagree most. A box that has shrunk to a point is done with."""
        if self.masters.is_general and not self.has_rebates:
            # Unlike a battery, more of any first stage may harm a scenario. Try negative prices before splitting.
            self.has_rebates = True
            if self.search.upper == np.inf:  # splitting would take for ever to prove that the scenarios cannot agree
                raise_if_no_optimum(self.crew.program.extensive_form(), self.search)
            return [box]
        width = np.minimum(box.upper - box.lower, 2.0**20)
        worth = self.masters.size_costs + abs(mixture.prices).sum(axis=0) / self.masters.scale + 1e-6
        size = int((mixture.dispute + worth * (1e-2 * mixture.spread + 1e-4 * width)).argmax())
        if width[size] < 1e-7:
            return []
        low, high, at = box.lower[size], box.upper[size], mixture.sizes[size]
        if self.whole[size]:
            at = float(np.clip(np.floor(at + 1e-6), low, high - 1))
            return list(box.split(size, at, at + 1))
        margin = 0.15 * (high - low) if high < np.inf else max(mixture.spread[size], 1.0)
        at = float(np.clip(at, low + margin, high - margin))
        return list(box.split(size, at, at))
