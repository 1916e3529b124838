"""Where to look first in a long project: near the optimum of its first and last year, with the others in between."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from decomp.engine.methods.benders.delegated import DelegatedBenders
from decomp.engine.runtime import NoOptimum, Search
from decomp.engine.seams import Unsettled
from decomp.site.case import Case
from decomp.site.kernel.subproblems import KernelSubproblems

FEWEST_YEARS, GAP = 8, 1e-3
NEAR, LEAST_NEAR = 0.07, 0.002
"""The box reaches so far: as a share of the guess, and on top of that as a share of the usual box."""
Years = Sequence[tuple[Case, float]]


def guess(whole: KernelSubproblems, years: Years, build: Callable[[Years], KernelSubproblems], search: Search) -> None:
    """Move the start and the box of `whole`, unless the years are few or the two alone give no plan."""
    if len(years) < FEWEST_YEARS:
        return
    late = np.linspace(0.0, 1.0, len(years))
    weight = float(late @ [weight for _, weight in years])
    sample = build([(years[0][0], 1 - weight), (years[-1][0], weight)])
    rough = search.beside(max(GAP, search.settings.gap), precise=False)
    benders = DelegatedBenders(sample.master, sample, rough)
    with suppress(Unsettled, NoOptimum):  # the whole will meet the same trouble, and say so
        benders.solve()
    if (best := rough.bounds.best.values) is None:
        return
    point, start = best[0] * sample.unit / whole.unit, whole.start
    start[whole.sizes] = point[sample.sizes]
    start[whole.by_year] = np.c_[1 - late, late] @ point[sample.by_year]
    is_boxed = np.isfinite(whole.reach)  # the sizes and the peaks
    whole.origin[is_boxed] = start[is_boxed]
    whole.reach[is_boxed] = NEAR * start[is_boxed] + LEAST_NEAR * whole.reach[is_boxed]
    # A peak that is too low is dear, and a border that is too high is ruled out.
    start[whole.by_year] *= np.where(is_boxed[whole.by_year], 1.01, 0.9)
    whole.penalty = benders.penalty
