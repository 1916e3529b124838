"""Find the borders' prices and a first plan, before any effort goes into the bound."""

import numpy as np

from decomp.engine.methods.windows.heuristic import round_relaxation
from decomp.engine.methods.windows.pricing import HorizonPool
from decomp.engine.methods.windows.relaxation import Relaxation, Relaxed

PRECISION = 0.2
"""The share of the gap to which a relaxation is solved where it matters."""


def initialise(pool: HorizonPool, relaxation: Relaxation, first: Relaxed, spans: list[tuple[int, int]]) -> Relaxed:
    """The relaxation at its best sizes, once it has been rounded to a plan."""
    allowed = PRECISION * pool.search.bounds.tolerance(first.cost)
    relaxed = relaxation.refined(relaxation.improved(first, allowed), allowed)
    relaxation.improved(relaxed, np.inf)  # until there is any bound, which a run stopped at the first plan needs
    round_relaxation(pool, relaxed.values, spans)
    return relaxed
