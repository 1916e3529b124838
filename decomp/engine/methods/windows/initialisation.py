"""Find good sizes, the borders' prices and a first plan, before any effort goes into the bound."""

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.lagrangian.boxes import Box, first_box
from decomp.engine.methods.lagrangian.loop import FIRST_POLLS
from decomp.engine.methods.lagrangian.prices import update_prices
from decomp.engine.methods.windows.heuristic import round_relaxation
from decomp.engine.methods.windows.pricing import HorizonPool, WindowPricing
from decomp.engine.methods.windows.relaxation import Relaxation, Relaxed

FEWEST_SAMPLED, SAMPLE_ROUNDS = 8, 2
"""Enough windows to span the seasons, and enough rounds of prices to find the sizes' magnitude."""
SAMPLE_SLACK = 8.0
"""By how much the windows' gaps widen in rounds that are only for their solutions."""
TIGHT = 0.5
"""A relaxation is tight if the sample's MIPs lie above it by less than this share of the gap."""
PRECISION = 0.2
"""The share of the gap to which a relaxation is solved where it matters."""


def initialise(pool: HorizonPool, relaxation: Relaxation, first: Relaxed, spans: list[tuple[int, int]]) -> Relaxed:
    """The relaxation at promising sizes, once it has been rounded to a plan."""
    horizon, tolerance = pool.horizon, pool.search.bounds.tolerance(first.cost)
    count = min(len(spans), max(FEWEST_SAMPLED, round(len(spans) ** 0.5)))
    sample = [spans[int((number + 0.5) * len(spans) / count)] for number in range(count)]
    pricing = WindowPricing(pool, horizon.windows(sample, first.duals), pool.search)
    relaxed = None
    is_weak = horizon.timeline.samples_sizes and _lift(pricing, first) > TIGHT * tolerance
    if is_weak and (sizes := _best_sizes(pricing)) is not None:
        relaxed = relaxation.at(sizes[relaxation.is_size])
    if relaxed is None:
        relaxed = relaxation.improved(first, PRECISION * tolerance)
    relaxed = relaxation.refined(relaxed, PRECISION * tolerance)
    relaxation.improved(relaxed, np.inf)  # until there is any bound, which a run stopped at the first plan needs
    round_relaxation(pool, relaxed.values, spans)
    return relaxed


def _lift(pricing: WindowPricing, relaxed: Relaxed) -> float:
    """An estimate of what the integers add to the relaxation's cost, at its own sizes."""
    sizes = relaxed.values[pricing.pool.horizon.timeless]
    answers = pricing.price(
        pricing.blocks, np.zeros((len(pricing.blocks), len(sizes))), sizes, sizes, most_polls=FIRST_POLLS
    )
    lifts = [
        answer.value - pricing.cost_of(block, relaxed.values[pricing.windows[block].columns])
        for block, answer in answers.items()
    ]
    return sum(lifts) / pricing.masters.scale


def _best_sizes(pricing: WindowPricing) -> Floats | None:
    """What a few rounds of prices make of a sample. The relaxation sees too little of what the sizes save."""
    box = Box(*first_box(pricing.program), pricing.size_shares * pricing.masters.size_costs)
    if box.is_point:
        return box.lower
    pricing.price(pricing.blocks, 0 * box.prices, box.lower, box.lower, slack=SAMPLE_SLACK, most_polls=FIRST_POLLS)
    sizes = None
    for _ in range(SAMPLE_ROUNDS):
        pricing.price(pricing.blocks, box.prices, box.lower, box.upper, slack=SAMPLE_SLACK, most_polls=FIRST_POLLS)
        if combination := update_prices(pricing, box, np.zeros(len(box.lower))):
            sizes = combination.sizes
    return sizes
