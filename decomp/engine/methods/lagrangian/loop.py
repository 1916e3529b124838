"""Dual decomposition with branching: price the blocks, find plans, and split the sizes until the gap is met.

A block is a scenario, or a window of one. The prices are the Lagrange multipliers on its copy of the sizes. In a
general program the sizes are the first stage, and a commitment is the values of a block's integers.
"""

from dataclasses import replace

import numpy as np

from decomp.core.arrays import Floats
from decomp.core.errors import SolverError
from decomp.engine.methods.lagrangian import branching, checkpointing
from decomp.engine.methods.lagrangian.boxes import Box, OpenBox, first_box, upper_ends
from decomp.engine.methods.lagrangian.heuristic import PrimalHeuristic
from decomp.engine.methods.lagrangian.masters import Combination, Masters
from decomp.engine.methods.lagrangian.prices import update_prices
from decomp.engine.methods.lagrangian.pricing import BLOCK_SHARE, Pricing, ScenarioPricing
from decomp.engine.methods.unbounded import raise_if_no_optimum
from decomp.engine.program import TYPICAL_VALUE, Program
from decomp.engine.runtime import NoOptimum, Search, State, Stopped
from decomp.engine.solvers import Status

LEAST_SLACK = 0.5
"""A factor on the blocks' gaps. Their time depends little on it, so the last rounds are solved closely."""
FIRST_POLLS = 40
"""The first prices are a guess that proves little, so the few hard blocks are not solved out."""
NEGATIVE_RANGE = 1024.0
"""How far below zero a price may fall, once the first box has proved too weak. It is far above scaled costs."""
FIRST_REACH, REACH_GROWTH, LONGEST_REACH = 2.0**12, 4, 2.0**28
"""How far out a block that would buy without limit is given a column. Beyond the longest, too few digits are left."""
CLOSING_REACH = FIRST_REACH * REACH_GROWTH**3
"""Prices that have not held a block in by then never will, so the sizes are given upper ends."""
LEAST_RISE, MOST_STALLS = 0.01, 2
"""A round that raises the bound by fewer gaps than this has stalled. After more stalls, the box is split."""
LOOK_AHEAD = 4
"""In gaps. While the plan is poor or missing, the bound aims at most so far above the combination's cost."""
NARROW_BOX = 0.05
"""In scaled units. A narrower box would get prices too steep for the master's tolerances."""


def solve(program: Program, search: Search) -> None:
    if program.scenarios == 1 and not program.is_written_out:  # one block needs no agreement on its commitment
        program = replace(program, shared=program.shared & ~program.template.integer)
    pricing = ScenarioPricing(program, search)
    try:
        prices = np.tile(pricing.masters.size_costs, (len(pricing.blocks), 1))
        method = Lagrangian(pricing, PrimalHeuristic(pricing), Box(*first_box(program), prices))
        search.checkpoints.include(method)
        method.restore(search.checkpoints.resumed)
        method.run()
    finally:
        pricing.close()


class Lagrangian:
    most_slack = 8.0
    """By how much the blocks' gaps widen while the bound is far off."""

    def __init__(self, pricing: Pricing, heuristic: PrimalHeuristic, root: Box) -> None:
        self.pricing, self.search, self.heuristic = pricing, pricing.search, heuristic
        self.is_integer = pricing.program.template.integer[pricing.program.shared]
        self.boxes = [root]
        self.allows_negative_prices = False
        self.discarded = np.inf
        """The least bound of the sizes that are no longer in any box."""
        self.reach = FIRST_REACH

    @property
    def masters(self) -> Masters:
        return self.pricing.masters

    def checkpoint_state(self) -> State:
        return checkpointing.as_arrays(self.boxes, self.masters) | {"discarded": self.discarded}

    def restore(self, state: State) -> None:
        if "columns" in state:
            checkpointing.restore_columns(state, self.masters)
            if self.search.settings.gap >= state["gap"]:  # a tighter gap must look again at what was discarded
                self.boxes, self.discarded = checkpointing.restored_boxes(state), float(state["discarded"])

    def run(self) -> None:
        """Branch and bound over the sizes, taking the box of least bound first."""
        bounds = self.search.bounds
        self._start()
        while self.boxes and not bounds.closed:
            box = min(self.boxes, key=lambda box: box.bound)
            children = [] if self._is_pruned(box) else self._explore(box)
            self.boxes = [other for other in self.boxes if other is not box] + children
            if not children:
                self.discarded = min(self.discarded, box.bound)
            self._report("branch")
        if bounds.upper == np.inf and self.discarded == np.inf:
            raise NoOptimum(Status.INFEASIBLE)

    def _explore(self, box: Box) -> list[Box]:
        """Solve a box's Lagrangian dual until it is pruned or must be split. Returns the boxes that replace it."""
        rounds = stalls = 0
        while not self._is_pruned(box):
            before, rounds = box.bound, rounds + 1
            self._solve_subproblems(box, np.inf if stalls else self._most_polls(box, rounds), stalled=stalls > 0)
            if self._is_pruned(box):
                break
            if (combination := update_prices(self.pricing, box, self._below_zero(box), rounds - 1)) is None:
                self._stop_at_solver_limit()
                continue
            self.heuristic.near(combination, regret=1)
            if self.search.bounds.closed:
                return [box]
            stalls += box.bound < before + LEAST_RISE * self.pricing.tolerance
            if self._must_branch(box, combination, stalls):
                self.heuristic.near(combination, regret=0)  # a better plan may still prune the box
                if self._must_branch(box, combination, stalls):
                    self._stop_at_solver_limit()
                    return self._branch(box, combination)
        return []

    # The steps of those loops.

    def _start(self) -> None:
        if any((box.lower > box.upper + 1e-9).any() for box in self.boxes):
            raise NoOptimum(Status.INFEASIBLE)
        if not self.masters.columns() and ((root := self.boxes[0]).lower < root.upper).any():
            # Without these columns the master must buy whatever the keenest block asks for, and prices crawl.
            self.heuristic.at_least_sizes(root)

    def _report(self, phase: str) -> None:
        if (bound := min([self.discarded, *(box.bound for box in self.boxes)])) < np.inf:
            self.search.bounds.offer_bound(bound)
        self.search.report(phase)

    def _is_pruned(self, box: Box) -> bool:
        return box.bound >= self.search.bounds.target

    def _must_branch(self, box: Box, combination: Combination, stalls: int) -> bool:
        return not self._is_pruned(box) and (stalls > MOST_STALLS or self._is_dual_solved(box, combination))

    def _stop_at_solver_limit(self) -> None:
        """Further rounds and smaller boxes would only meet the same limit in gurobi.env."""
        if self.search.solvers.backend.limits_reached:
            raise Stopped

    def _most_polls(self, box: Box, rounds: int) -> float:
        """The solver's polls that each block's MIP is given. Only `Windowed` looks at the box's `rounds`."""
        is_exact = box.cuts or box.is_point or len(self.pricing.blocks) == 1
        return np.inf if is_exact else FIRST_POLLS

    def _is_dual_solved(self, box: Box, combination: Combination) -> bool:
        """Whether better prices can neither prune the box nor raise its bound much.

        The combination's cost is the most that any prices can prove.
        """
        tolerance, target = self.pricing.tolerance, self.search.bounds.target
        missing = min(target, combination.cost + LOOK_AHEAD * tolerance) - box.bound
        reached = combination.cost - box.bound < max(missing / 2, 2 * BLOCK_SHARE * tolerance)
        return reached and combination.cost - BLOCK_SHARE * tolerance < target

    def _solve_subproblems(self, box: Box, most_polls: float, *, stalled: bool) -> None:
        """A MIP for each block at the box's prices. Its dual bound is a cut."""
        search, pricing, is_point = self.search, self.pricing, box.is_point
        distance = (search.bounds.target - box.bound) / pricing.tolerance
        slack = LEAST_SLACK if is_point or stalled else float(np.clip(distance / 2, LEAST_SLACK, self.most_slack))
        search.statistics.iterations += 1
        answers = pricing.price(pricing.blocks, box.prices, box.lower, box.upper, slack=slack, most_polls=most_polls)
        if any(answer.bound == np.inf for answer in answers.values()):
            box.bound = np.inf
            return
        if unbounded := [block for block, answer in answers.items() if answer.unbounded]:
            self._price_far_out(box, unbounded)
        cuts = [(block, box.prices[block], answer.bound) for block, answer in answers.items() if answer.bound > -np.inf]
        box.cuts += cuts
        search.statistics.cuts += len(cuts)
        box.bound = max(box.bound, self.masters.bound(box))
        if is_point or len(pricing.blocks) == 1:
            self.heuristic.offer(answers)
        self._report("prices")

    def _price_far_out(self, box: Box, blocks: list[int]) -> None:
        """These blocks would buy without limit. A column far out teaches the master to charge them more."""
        if self.reach == FIRST_REACH:
            raise_if_no_optimum(self.pricing.program.extensive_form(), self.search.solvers)
        self.reach *= REACH_GROWTH
        if self.reach == CLOSING_REACH:
            ends = upper_ends(self.pricing.program, self.search)
            for other in self.boxes:
                other.upper = np.maximum(other.lower, np.minimum(other.upper, ends))
        if self.reach > LONGEST_REACH:
            if len(columns := np.flatnonzero(self.pricing.program.shared)[np.isinf(box.upper)]):
                raise OpenBox(columns[0])
            raise SolverError("the solver called a bounded block unbounded")
        self.pricing.price(blocks, box.prices, box.lower, np.minimum(box.upper, box.lower + self.reach))

    def _below_zero(self, box: Box) -> Floats:
        """How far below zero each price may fall."""
        below_zero = np.full(len(box.lower), NEGATIVE_RANGE * (self.allows_negative_prices or len(self.boxes) > 1))
        if self.masters.is_general:  # a jump in cost within a narrow box takes a steep price
            below_zero *= TYPICAL_VALUE / np.clip(box.upper - box.lower, NARROW_BOX, TYPICAL_VALUE)
        return below_zero

    def _branch(self, box: Box, combination: Combination) -> list[Box]:
        """The boxes that replace this one: its two halves, itself for one more try, or none if it is a point."""
        if self.masters.is_general and not self.allows_negative_prices:
            # Unlike a size, more of any first stage may harm a scenario. Try negative prices before splitting.
            self.allows_negative_prices = True
            # Splitting would take for ever to prove that the scenarios cannot agree.
            if self.search.bounds.upper == np.inf:
                raise_if_no_optimum(self.pricing.program.extensive_form(), self.search.solvers)
            return [box]
        return branching.split(box, combination, self.masters, self.is_integer)
