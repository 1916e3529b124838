"""Look for better commitments near relaxed ones, by small master MIPs.

Only those integers are free on which the relaxed points and the best commitment disagree, as in the relaxation induced
neighbourhood search of Danna, Rothberg and Le Pape. Such a master proves nothing, but its cuts hold everywhere.
"""

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.benders.candidate import LEAST_GAIN, Candidate
from decomp.engine.methods.benders.decomposition import Decomposition
from decomp.engine.solvers import Limits, Status

NEARLY_WHOLE = 0.01
"""A relaxed integer that is this near to a whole number is taken to agree with it."""
MOST_POLLS = 200
"""The solver's polls after which a small master ends with the solution that it has."""
TRIED = 3
"""How many of a small master's solutions are tried, from the best on."""


def search_near(benders: Decomposition, candidate: Candidate, relaxed: list[Floats], failures: int) -> bool:
    """Go on until so many masters in a row give nothing better. True if any did."""
    search, failed, improved = benders.search, 0, False
    while failed < failures and not search.bounds.closed:
        found = _solutions_near(benders, candidate, relaxed)
        promising = [values for values in found if benders.master.problem.objective(values) < candidate.cutoff]
        if not promising:
            break
        wins = [candidate.challenge(values) for values in promising[:TRIED] if not search.bounds.closed]
        failed, improved = 0 if any(wins) else failed + 1, improved or any(wins)
    return improved


def _solutions_near(benders: Decomposition, candidate: Candidate, relaxed: list[Floats]) -> list[Floats]:
    """The small master's solutions, the best first."""
    search, master, start = benders.search, benders.master, None
    points, found = [point[master.integers] for point in relaxed], list[Floats]()
    if candidate.point is not None:
        points.append(candidate.point[master.integers])
        with master.fixed_at(candidate.point):
            start = proposal.values if (proposal := master.solve()).status is Status.OPTIMAL else None
    lower, upper = np.floor(np.min(points, axis=0) + NEARLY_WHOLE), np.ceil(np.max(points, axis=0) - NEARLY_WHOLE)
    gap, watch = 2 * LEAST_GAIN * search.settings.gap, search.clock.poll_limit(MOST_POLLS)
    with master.within(lower, upper):
        master.solve(Limits(gap=gap, start=start, watch=watch, found=found.append))
    return found[::-1]
