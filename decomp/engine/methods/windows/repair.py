"""Make one unbroken plan of pieces that disagree where they meet."""

from collections.abc import Iterator

import numpy as np

from decomp.core.arrays import Flags, Floats, Indices
from decomp.engine.methods.windows.pricing import HorizonPool, Subhorizon
from decomp.engine.program import TIMELESS, Horizon

FIRST_REACH_HOURS, LONGEST_REACH_HOURS = 6.0, 96.0
"""How far to either side of a broken row the plan is made anew. Where that fails, the reach doubles."""
SLACK = 1e-6
"""A row that is violated by less is met, to the solvers' tolerance."""


def broken_rows(horizon: Horizon, values: Floats) -> Flags:
    problem = horizon.problem
    activity = problem.matrix @ values
    return (activity < problem.row_lower - SLACK) | (activity > problem.row_upper + SLACK)


def repair(pool: HorizonPool, values: Floats, firsts: Indices, allowed: float) -> bool:
    """Change integral `values` in place until they break no row. False if they cannot be repaired.

    `firsts` are the pieces' first steps, and `allowed` is the error that the whole horizon may keep.
    """
    horizon = pool.horizon
    broken = broken_rows(horizon, values)
    if broken[horizon.rows_in(TIMELESS, 0)].any():
        return False
    reaches = np.full(len(firsts), horizon.timeline.steps_in(FIRST_REACH_HOURS))
    while broken.any():
        subhorizons = dict(_independent_subhorizons(horizon, broken, firsts, reaches, allowed))
        solutions = pool.solve(list(subhorizons.values()), values)
        for (piece, subhorizon), solution in zip(subhorizons.items(), solutions, strict=True):
            if solution is not None:
                values[subhorizon.columns], broken[subhorizon.rows] = solution, False
            elif reaches[piece] >= min(horizon.length, horizon.timeline.steps_in(LONGEST_REACH_HOURS)):
                return False
            else:
                reaches[piece] *= 2
    return True


def _independent_subhorizons(
    horizon: Horizon, broken: Flags, firsts: Indices, reaches: Indices, allowed: float
) -> Iterator[tuple[int, Subhorizon]]:
    """A subhorizon round each piece's broken rows. They share no row, so that they can be solved side by side."""
    rows, is_taken = np.flatnonzero(broken), np.zeros_like(broken)
    pieces = np.searchsorted(firsts, horizon.row_steps[rows], "right") - 1
    for piece in np.unique(pieces).tolist():
        steps = _around(horizon, rows[pieces == piece], reaches[piece])
        columns = np.union1d(horizon.columns_at(steps), horizon.lasting_over(steps))
        touched = horizon.rows_of(columns)
        if is_taken[touched].any():
            continue
        is_taken[touched] = True
        # A broken row that reaches outside is left to the subhorizon that holds all of it.
        outside = np.setdiff1d(horizon.columns_of(touched[broken[touched]]), np.r_[columns, horizon.timeless])
        left = horizon.rows_of(outside)
        kept = np.setdiff1d(touched, left[broken[left]])
        yield piece, Subhorizon(kept, columns, allowed * len(steps) / horizon.total)


def _around(horizon: Horizon, rows: Indices, reach: int) -> Indices:
    """The steps of some rows of one scenario, and those within `reach` of them."""
    steps = np.unique(horizon.steps[horizon.columns_of(rows)])
    steps = steps[steps != TIMELESS]
    begins = steps[0] // horizon.length * horizon.length
    return np.unique((steps[:, None] + np.arange(-reach, reach + 1)).clip(begins, begins + horizon.length - 1))
