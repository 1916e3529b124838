"""Find unbroken plans: from the relaxation by rounding, and from the windows' own solutions."""

import copy
from contextlib import suppress
from dataclasses import replace

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.lagrangian.heuristic import PrimalHeuristic
from decomp.engine.methods.lagrangian.pricing import BLOCK_SHARE
from decomp.engine.methods.lagrangian.subproblem import BlockAnswer, PricingRequest
from decomp.engine.methods.linearised import Linearised
from decomp.engine.methods.windows.pricing import HorizonPool, Subhorizon, WindowPricing
from decomp.engine.methods.windows.relaxation import Relaxation
from decomp.engine.methods.windows.repair import repair
from decomp.engine.program import LONG_STEPS, TIMELESS, Problem
from decomp.engine.runtime import NoOptimum

REDISPATCH_PRECISION, WIDE_GAP = 0.05, 20
"""As a share of the gap that is still open, counted up to so many of the gap that is asked for."""
TANGENT_PRECISION = 0.1
"""In gaps: by how much the tangents may under-estimate a plan."""


def round_relaxation(pool: HorizonPool, relaxed: Floats, spans: list[tuple[int, int]]) -> None:
    """A quick plan. Each window rounds its own integers, and keeps to the relaxation at its borders."""
    horizon, search, subhorizons = pool.horizon, pool.search, []
    values, allowed = horizon.problem.cleaned(relaxed), search.bounds.tolerance(pool.rough_cost)
    is_fractional = abs(values - relaxed) > 1e-6
    for first, end in spans:
        if is_fractional[columns := horizon.columns_in(first, end)].any():
            rows = horizon.rows_of(columns)
            outside = np.setdiff1d(horizon.columns_of(rows), columns)
            rows = np.setdiff1d(rows, horizon.rows_of(outside[is_fractional[outside]]))
            subhorizons.append(Subhorizon(rows, columns, allowed * (end - first) / horizon.total, rounds=True))
    for subhorizon, solution in zip(subhorizons, pool.solve(subhorizons, relaxed), strict=True):
        if solution is not None:
            values[subhorizon.columns] = solution
    if repair(pool, values, np.array(spans)[:, 0], allowed):
        search.bounds.offer_plan(values[horizon.positions], horizon.problem.objective(values))
    search.report("rounding")


class WindowHeuristic(PrimalHeuristic):
    pricing: WindowPricing

    def __init__(self, pricing: WindowPricing) -> None:
        super().__init__(pricing)
        self._pool, self._horizon = pricing.pool, pricing.pool.horizon
        self.apart = np.inf
        """What the windows of the latest plan cost before they were joined, the sizes included."""
        self.regrets = np.zeros(0)
        """What joining them cost at the start of each window. It is infinite at borders that could not be repaired."""

    def at(self, sizes: Floats) -> None:
        """Solve every window for the same sizes."""
        sizes = self._admissible(sizes)
        self.offer(
            self.pricing.price(self.pricing.blocks, np.zeros((len(self.pricing.blocks), len(sizes))), sizes, sizes)
        )
        self.search.report("plan")

    def offer(self, answers: dict[int, BlockAnswer]) -> None:
        horizon, pricing = self._horizon, self.pricing
        if (parts := self._completed(answers)) is None:
            self.apart, self.regrets = np.inf, np.full(len(answers), np.inf)
            return
        values = np.zeros(horizon.problem.width)
        for window, part in zip(pricing.windows, parts, strict=True):
            values[window.columns[window.is_own]] = part[window.is_own]
        used = [self._sizes_in(block, part) for block, part in enumerate(parts)]
        values[horizon.timeless] = sizes = self._admissible(np.max(used, axis=0))
        apart = np.array([pricing.cost_of(block, part) for block, part in enumerate(parts)])
        self.apart = pricing.masters.total(sizes, float(apart.sum()))
        pairs, is_dated = zip(pricing.windows, parts, strict=True), horizon.steps != TIMELESS
        excess = (is_dated[window.columns] * (part - values[window.columns]) for window, part in pairs)
        disagrees = np.array([(abs(own) > 1e-6).any() for own in excess], dtype=int)
        firsts = np.array([window.first for window in pricing.windows])
        if not repair(self._pool, values, firsts, BLOCK_SHARE * pricing.tolerance):
            self.regrets = np.where(disagrees, np.inf, 0.0)
            if self.apart < self.search.bounds.target:  # their integers may still give a plan
                self._redispatch(values)
            return
        joined = np.array(
            [pricing.cost_of(block, values[window.columns]) for block, window in enumerate(pricing.windows)]
        )
        # What a window lost is put down to those of its two borders at which the windows disagreed.
        lost = np.maximum(joined - apart, 0.0) / np.maximum(1.0 * disagrees + np.roll(disagrees, -1), 1.0)
        self.regrets = disagrees * (lost + np.roll(lost, 1))
        cost = horizon.problem.objective(values)
        if self.search.bounds.offer_plan(values[horizon.positions], cost) and not self.search.bounds.closed:
            self.search.report("join")
            self._redispatch(values)

    def _completed(self, answers: dict[int, BlockAnswer]) -> list[Floats] | None:
        """Each window's solution. One that has none at the common sizes may buy more, at the full price."""
        solved = [
            self._sizes_in(block, answer.values) for block, answer in answers.items() if answer.values is not None
        ]
        stage = self._first_stage
        request = PricingRequest(
            stage.cost.clip(min=0), solved[0] if solved else stage.lower, stage.upper, 0.0, [], prove=True
        )
        failed = [block for block, answer in answers.items() if answer.values is None]
        if failed:
            answers = answers | self.pricing.ask(
                {block: replace(request, allowed=self.pricing.allowed(block)) for block in failed}
            )
        parts = [answer.values for answer in answers.values() if answer.values is not None]
        return parts if len(parts) == len(answers) else None

    def _sizes_in(self, block: int, part: Floats) -> Floats:
        return part[np.searchsorted(self.pricing.windows[block].columns, self._horizon.timeless)]

    def _redispatch(self, values: Floats) -> None:
        """The best plan for these integers. Its sizes often lie where a commitment just becomes possible."""
        horizon, integers = self._horizon, np.flatnonzero(self._horizon.problem.integer)
        fixed = horizon.problem.with_fixed(integers, values[integers])
        if fixed.square.any() or horizon.total < LONG_STEPS:
            return self._redispatch_by_one_lp(fixed)
        held, bounds = copy.copy(horizon), self.search.bounds
        held.problem, open_gap = fixed, min(bounds.upper - bounds.lower, WIDE_GAP * self.pricing.tolerance)
        relaxation = Relaxation(held, self.search.beside(bounds.gap, precise=self.search.solvers.precise))
        if start := relaxation.at(values[horizon.timeless[relaxation.is_size]]):
            with suppress(NoOptimum):
                start = relaxation.improved(start, REDISPATCH_PRECISION * max(self.pricing.tolerance, open_gap))
            values = fixed.cleaned(start.values)
            bounds.offer_plan(values[horizon.positions], fixed.objective(values))
        return None

    def _redispatch_by_one_lp(self, fixed: Problem) -> None:
        search, model = self.search, Linearised(fixed.relaxed(), self._pool.tangents, self.search.solvers, "whole")
        while True:
            with search.statistics.timed("master"):
                result = search.solvers.solve(model.solver)
            if not result.has_solution or result.objective >= search.bounds.upper:
                return
            values = fixed.cleaned(result.values[: fixed.width])
            search.bounds.offer_plan(values[self._horizon.positions], cost := fixed.objective(values))
            allowed = TANGENT_PRECISION * search.bounds.tolerance(cost)
            if search.bounds.closed or cost - result.objective <= allowed or not model.refine(values, allowed):
                return
