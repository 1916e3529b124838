"""How to move the sizes of a long LP. A solve from the last basis takes the longer, the further they have moved."""

from decomp.core.arrays import Floats
from decomp.engine.program import TYPICAL_VALUE

FIRST_SIZE = TYPICAL_VALUE / 4
"""Well inside the range of sizes. At zero the LP is so degenerate that its basis and its duals are of no use."""
FACTOR, LEAST_STEP = 3.0, TYPICAL_VALUE / 64
"""A size changes by at most this factor in a round, plus a step that lets it leave zero."""


def neighbourhood(centre: Floats) -> tuple[Floats, Floats]:
    """The box in which to try next. It is in proportion to the sizes, so their own bounds may be as loose as any."""
    return centre - (1 - 1 / FACTOR) * abs(centre) - LEAST_STEP, centre + (FACTOR - 1) * abs(centre) + LEAST_STEP
