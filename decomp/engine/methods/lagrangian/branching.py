"""Choose where to split a box."""

import numpy as np

from decomp.core.arrays import Flags
from decomp.engine.methods.lagrangian.boxes import Box
from decomp.engine.methods.lagrangian.masters import Combination, Masters

SPREAD_WEIGHT, WIDTH_WEIGHT = 1e-2, 1e-4
"""They break ties. Where no disagreement has a price, the size that is most spread is split, and then the widest."""
LEAST_WORTH, WIDEST = 1e-6, 2.0**20
"""They stand in for the worth of a free size and the width of an open one."""
NARROWEST = 1e-7
"""Within the solvers' tolerances, a box of this width is a point."""
LEAST_PART = 0.15
"""Each part keeps this share of the width, so that boxes do shrink to points."""


def split(box: Box, combination: Combination, masters: Masters, is_integer: Flags) -> list[Box]:
    """Split the size on which the blocks disagree most. A box that has shrunk to a point has no parts."""
    width = np.minimum(box.upper - box.lower, WIDEST) * masters.uses.any(axis=0)
    worth = masters.size_costs + abs(combination.prices).sum(axis=0) / masters.scale + LEAST_WORTH
    size = int(
        (combination.disagreement + worth * (SPREAD_WEIGHT * combination.spread + WIDTH_WEIGHT * width)).argmax()
    )
    if width[size] < NARROWEST:
        return []
    low, high, at = box.lower[size], box.upper[size], combination.sizes[size]
    if is_integer[size]:
        at = float(np.clip(np.floor(at + 1e-6), low, high - 1))
        return list(box.split(size, at, at + 1))
    margin = LEAST_PART * (high - low) if high < np.inf else max(combination.spread[size], 1.0)
    at = float(np.clip(at, low + margin, high - margin))
    return list(box.split(size, at, at))
