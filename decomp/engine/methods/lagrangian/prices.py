"""Update the prices, which are the Lagrange multipliers, by stabilised column generation."""

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.lagrangian.boxes import Box
from decomp.engine.methods.lagrangian.masters import Combination
from decomp.engine.methods.lagrangian.pricing import Pricing
from decomp.engine.program import TYPICAL_VALUE

CHEAP_ROUNDS = 6
"""Between two rounds of MIPs, so many rounds of LPs price each block's most promising known commitments."""
LEAST_GAIN = 0.02
"""In gaps. Once such a round gains less, only new commitments can help."""
FIRST_STABILISATION, STABILISATION_DECAY, SMALL_SIZE = 0.2, 0.7, TYPICAL_VALUE / 64
"""As a share of each size, or of a small one. It fades round by round, so that the prices can reach the best."""


def update_prices(pricing: Pricing, box: Box, below_zero: Floats, rounds_before: int = 0) -> Combination | None:
    """Improve the box's prices by LPs over known commitments.

    A few columns leave the master's prices free over a wide range, and at either end of it a block finds something
    far cheaper. So they are pulled towards the last ones, as in du Merle's stabilised column generation. That
    holds back the steep prices that a general first stage needs, so it is done only for sizes.
    """
    masters, cost = pricing.masters, np.inf
    if (combination := masters.combination(box, below_zero)) is None:
        return None
    stabilisation = 0.0 if masters.is_general else FIRST_STABILISATION * STABILISATION_DECAY**rounds_before
    traded = stabilisation * np.minimum(np.maximum(abs(combination.sizes), SMALL_SIZE), box.upper - box.lower)
    for _ in range(CHEAP_ROUNDS):
        stabilised = masters.combination(box, below_zero, traded) or combination
        if cost - stabilised.cost < LEAST_GAIN * pricing.tolerance:
            break
        cost = stabilised.cost
        pricing.price(pricing.blocks, stabilised.prices, box.lower, box.upper, prove=False)
    box.prices = stabilised.prices
    return masters.combination(box, below_zero)
