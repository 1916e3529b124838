"""Find a unit for each column of a model that is written in unknown units.

Every figure of the model votes for the units that would bring it to its ideal size, as in Curtis and Reid's
scaling. The votes are counted by least absolute deviation of their logarithms, so a big-M, a penalty or a
trace of rounding noise is outvoted, and the outcome does not depend on the units that the model came in.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats, Indices
from decomp.engine.program import TYPICAL_COST, TYPICAL_VALUE, rows_of
from decomp.engine.program.problem import Problem
from decomp.engine.program.scaling import demands, row_scales

REWEIGHTINGS = 25
MOST_TO_FACTORISE, MOST_STEPS = 3000, 100
"""Columns and rows that join all scenarios fill a factorisation in, so a large model gets conjugate gradients. Any
units are valid, so they need not converge."""
WIDEST_ROW, WIDEST_COSTS = 2.0**14, 2.0**24
SMALLEST_VALUE, LARGEST_VALUE = 2.0**-8, 2.0**22
"""Within these ranges the solvers' own scaling is enough."""


class Votes(NamedTuple):
    """Each of `figures`, times 2 to the power of its `terms`, should be 1."""

    figures: Floats
    terms: list[tuple[Indices, float]]
    too_small: float
    too_large: float
    """The weights of missing on either side."""


def column_units(problem: Problem, *, is_written_out: bool = False) -> Floats:
    """Powers of two. They are all 1 where the model is fine as it is, and for integer columns."""
    if _is_well_scaled(problem):
        return np.ones(problem.width)
    unknowns = problem.width + len(problem.row_lower) + 1
    exponents = _least_deviation(_votes(problem), unknowns, iterates=is_written_out and unknowns > MOST_TO_FACTORISE)
    return np.where(problem.integer, 1.0, np.exp2(np.rint(exponents[: problem.width])))


def _limits(lower: Floats, upper: Floats) -> Floats:
    """The finite end of each range that lies further out and is no demand, or zero."""
    above, below = np.where(np.isfinite(upper), upper, 0.0), np.where(np.isfinite(lower), -lower, 0.0)
    return np.maximum(np.maximum(above, below), 0.0)


def _is_well_scaled(problem: Problem) -> bool:
    continuous, entries, scale = ~problem.integer, problem.matrix.tocoo(), row_scales(problem.matrix, problem.integer)
    sizes = abs(entries.data) / scale[entries.row]
    rows = np.unique(entries.row[continuous[entries.col]])
    sides = problem.row_lower[rows] / scale[rows], problem.row_upper[rows] / scale[rows]
    lower, upper = np.r_[sides[0], problem.lower[continuous]], np.r_[sides[1], problem.upper[continuous]]
    needed = demands(lower, upper)
    values = np.r_[needed, _limits(lower, upper), sizes[problem.integer[entries.col]]]
    values = values[values > 0]
    costs = np.r_[
        abs(problem.cost[continuous]), problem.square[continuous] * (np.median(values) if len(values) else 1.0)
    ]
    return bool(
        sizes[continuous[entries.col]].min(initial=1.0) >= 1 / WIDEST_ROW
        and len(values)
        and values.min() >= SMALLEST_VALUE
        and (needed.max() if needed.any() else np.median(values)) <= LARGEST_VALUE
        and costs.max(initial=0.0) <= WIDEST_COSTS * costs[costs > 0].min(initial=np.inf)
    )


def _votes(problem: Problem) -> list[Votes]:
    """The unknowns are the exponents of the columns' units, then of the rows', then of the cost's."""
    entries, width = problem.matrix.tocoo(), problem.width
    continuous, integer = np.flatnonzero(~problem.integer), np.flatnonzero(problem.integer)
    is_continuous, row_of = ~problem.integer[entries.col], width + entries.row
    rows = np.unique(entries.row[is_continuous])
    on_integer = ~is_continuous & np.isin(entries.row, rows)
    sides = (problem.row_lower[rows], problem.row_upper[rows])
    bounds = (problem.lower[continuous], problem.upper[continuous])
    money = np.full(width, width + len(problem.row_lower))
    # A limit may be any large number, so it sets the units only where no row makes a demand.
    loose = 1e-4 if demands(*sides).any() else 0.05
    return [
        Votes(entries.data[is_continuous], [(entries.col[is_continuous], 1), (row_of[is_continuous], -1)], 1.0, 1.0),
        Votes(entries.data[on_integer] / TYPICAL_VALUE, [(row_of[on_integer], -1)], 0.3, loose),
        Votes(demands(*sides) / TYPICAL_VALUE, [(width + rows, -1)], 0.2, 0.6),
        Votes(_limits(*sides) / TYPICAL_VALUE, [(width + rows, -1)], 0.3, loose),
        Votes(demands(*bounds) / TYPICAL_VALUE, [(continuous, -1)], 1e-4, 0.6),
        Votes(_limits(*bounds) / TYPICAL_VALUE, [(continuous, -1)], 0.5, loose),
        Votes(problem.cost[continuous] / TYPICAL_COST, [(continuous, 1), (money[continuous], -1)], 0.3, 0.3),
        Votes(
            problem.square[continuous] * TYPICAL_VALUE / TYPICAL_COST,
            [(continuous, 2), (money[continuous], -1)],
            0.15,
            0.15,
        ),
        Votes(problem.cost[integer] / (TYPICAL_COST * TYPICAL_VALUE), [(money[integer], -1)], 1e-3, 1e-3),
    ]


def _least_deviation(votes: list[Votes], unknowns: int, *, iterates: bool) -> Floats:
    """By iteratively reweighted least squares. A miss by less than a factor of two counts as a square."""
    figures = np.concatenate([vote.figures for vote in votes])
    cast = figures != 0
    design = sparse.vstack([rows_of(unknowns, *vote.terms) for vote in votes], format="csr")[cast]
    weights = np.concatenate([np.tile([vote.too_small, vote.too_large], (len(vote.figures), 1)) for vote in votes])
    (too_small, too_large), logarithms = weights[cast].T, np.log2(abs(figures[cast]))
    weight, exponents = np.minimum(too_small, too_large), np.zeros(unknowns)
    for _ in range(REWEIGHTINGS):
        normal = design.T @ sparse.diags_array(weight) @ design + 1e-10 * sparse.eye_array(unknowns)
        last, side = exponents, -design.T @ (weight * logarithms)
        if iterates:
            diagonal = sparse.diags_array(1 / normal.diagonal())
            exponents = sparse.linalg.cg(normal, side, last, rtol=1e-6, maxiter=MOST_STEPS, M=diagonal)[0]
        else:
            exponents = sparse.linalg.spsolve(normal.tocsc(), side)
        if abs(exponents - last).max() < 0.1:
            break
        miss = logarithms + design @ exponents
        weight = np.where(miss > 0, too_large, too_small) / np.maximum(abs(miss), 1.0)
    return exponents
