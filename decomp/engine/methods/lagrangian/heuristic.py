"""Find plans: run every block at the same sizes."""

import itertools
from dataclasses import replace

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.lagrangian.boxes import Box
from decomp.engine.methods.lagrangian.masters import Combination
from decomp.engine.methods.lagrangian.pricing import BLOCK_SHARE, Pricing, ScenarioPricing
from decomp.engine.methods.lagrangian.subproblem import BlockAnswer, PricingRequest
from decomp.engine.program import TYPICAL_VALUE, rows_of
from decomp.engine.program.pieces import first_stage_of

COMMITMENTS_TRIED = 3
"""Known commitments that a block tries by LP before its MIP is solved anew."""
UNSEEN_WEIGHT = 1e-3
"""In rounding, the weight of a first-stage variable that no scenario depends on."""
FIRST_GAP = 0.002
"""The first plan is only a start, however tight a gap is asked for."""


class PrimalHeuristic:
    def __init__(self, pricing: Pricing) -> None:
        self.pricing, self.search, self.program = pricing, pricing.search, pricing.program
        self._first_stage = first_stage_of(self.program).extensive_form()
        is_seen = (self.program.own_rows() @ abs(self.program.template.matrix) > 0)[self.program.shared]
        self._roundings = itertools.cycle([np.where(is_seen, 1.0, UNSEEN_WEIGHT), np.ones(len(is_seen))])

    def offer(self, answers: dict[int, BlockAnswer]) -> None:
        """Every block's answer as a plan. They must all be for the same sizes."""
        assert isinstance(self.pricing, ScenarioPricing)
        if all(answer.values is not None for answer in answers.values()):
            values = np.empty((self.program.scenarios, self.program.template.width))
            for piece, answer in zip(self.pricing.pieces, answers.values(), strict=True):
                values[piece.scenario, piece.columns] = answer.values
            self.search.bounds.offer_plan(values, self.program.objective(values))

    def at_least_sizes(self, box: Box) -> None:
        slack = max(self.search.settings.gap, FIRST_GAP) / max(self.search.settings.gap, 1e-9) / BLOCK_SHARE
        self.offer(self.pricing.price(self.pricing.blocks, 0 * box.prices, box.lower, box.lower, slack=slack))
        self.search.report("plan")

    def near(self, combination: Combination, regret: float) -> None:
        """Run the combination's sizes on known commitments, and search anew on the blocks that do badly by them.

        That is, where a block costs over `regret` gaps more than its share of the combination.
        """
        masters, sizes, tolerance = self.pricing.masters, self._admissible(combination.sizes), self.pricing.tolerance
        requests, shares = {}, self.pricing.shares
        for block, leading in enumerate(combination.leading):
            known = masters.promising(
                block, combination.prices[block] + shares[block] * masters.size_costs, sizes, COMMITMENTS_TRIED
            )
            known = list(dict.fromkeys([*known, leading]))
            requests[block] = PricingRequest(0 * sizes, sizes, sizes, self.pricing.allowed(block), known, prove=False)
        answers = self.pricing.ask(requests)
        limits = combination.block_values - combination.prices @ sizes + regret * tolerance * shares
        poor = [block for block, answer in answers.items() if answer.value > limits[block]]
        answers |= self.pricing.ask({block: replace(requests[block], prove=True) for block in poor})
        self.offer(answers)
        self.search.report("plan")

    def _admissible(self, sizes: Floats) -> Floats:
        """The nearest sizes that are integers where they must be, and that meet the first stage's own rows."""
        stage = self._first_stage
        activity = stage.matrix @ sizes
        is_inside = (activity >= stage.row_lower - 1e-9).all() and (activity <= stage.row_upper + 1e-9).all()
        if is_inside and np.array_equal(stage.cleaned(sizes), sizes):
            return sizes
        own, span = np.arange(stage.width), np.clip(stage.upper - stage.lower, 1.0, TYPICAL_VALUE)
        # Every other time, keep what the scenarios see, and let set-up decisions and the like follow from it.
        weights = next(self._roundings)
        nearest = replace(stage.linear_part(), cost=0 * stage.cost).with_columns(weights / span, 0.0, np.inf)
        for sign in (1.0, -1.0):
            nearest = nearest.with_rows(
                rows_of(nearest.width, (stage.width + own, 1.0), (own, sign)), sign * sizes, np.inf
            )
        with self.search.statistics.timed("master"):
            result = self.search.solvers.solve_once(nearest)
        return stage.cleaned(result.values[own]) if result.has_solution else stage.cleaned(sizes)
