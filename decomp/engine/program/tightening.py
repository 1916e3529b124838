"""What the rows imply about each column's range, and the smaller big-Ms that follow."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats, Indices
from decomp.engine.program.program import Program

PASSES = 20
ROUNDING = 1e-13
"""The share of a sum's terms that its rounding may have lost."""


def implied_bounds(program: Program, cutoff: float = np.inf) -> tuple[Floats, Floats]:
    """Bounds on the template's columns that every solution costing at most `cutoff` meets in every scenario."""
    problem = program.extensive_form().costing_at_most(cutoff)
    entries = sparse.vstack([problem.matrix, -problem.matrix]).tocoo()  # every row now reads Σ ≤ side
    side, rising = np.r_[problem.row_upper, -problem.row_lower][entries.row], entries.data > 0
    lower, upper = problem.lower.copy(), problem.upper.copy()
    reach = np.sqrt(max(cutoff - problem.constant - _least(problem.cost, lower, upper).sum(), 0.0))
    squared = problem.square > 0
    lower[squared] = np.maximum(lower[squared], -reach / np.sqrt(problem.square[squared]))
    upper[squared] = np.minimum(upper[squared], reach / np.sqrt(problem.square[squared]))
    for _ in range(PASSES):
        before = np.r_[lower, upper]
        others = _sum_of_others(entries.row, _least(entries.data, lower[entries.col], upper[entries.col]))
        limit = (side - others) / entries.data
        np.minimum.at(upper, entries.col[rising], limit[rising])
        np.maximum.at(lower, entries.col[~rising], limit[~rising])
        if np.allclose(before, np.r_[lower, upper], rtol=0.01):
            break
    positions = program.positions()
    return lower[positions].min(axis=0), upper[positions].max(axis=0)


def _least(coefficients: Floats, lower: Floats, upper: Floats) -> Floats:
    return coefficients * np.where(coefficients > 0, lower, np.where(coefficients < 0, upper, 0.0))


def _sum_of_others(rows: Indices, terms: Floats) -> Floats:
    """For each entry, no more than the sum of its row's other terms. A term may be −∞."""
    is_open = np.isinf(terms)
    finite = np.where(is_open, 0.0, terms)
    total = np.bincount(rows, finite) - ROUNDING * np.bincount(rows, abs(finite))
    return np.where(np.bincount(rows, is_open)[rows] > is_open, -np.inf, total[rows] - finite)


def with_smaller_big_ms(program: Program, lower: Floats, upper: Floats, large: float, *, cap: bool = False) -> Program:
    """Cut each coefficient above `large` on a binary down to what its row needs within the given bounds.

    With `cap` it is cut to `large` regardless, which may lose solutions.
    """
    template = program.template
    matrix, row_lower, row_upper = template.matrix.copy(), template.row_lower.copy(), template.row_upper.copy()
    is_binary = template.integer & (template.lower == 0) & (template.upper == 1)
    shifts = (program.row_inputs @ program.inputs.T).reshape(len(row_lower), -1)
    for at in np.flatnonzero(is_binary[matrix.indices] & (abs(matrix.data) > large)):
        row = int(np.searchsorted(matrix.indptr, at, "right")) - 1
        if np.isfinite(row_lower[row]) == np.isfinite(row_upper[row]) or row in program.entries.rows:
            continue
        sign, sides = (1.0, row_upper) if np.isfinite(row_upper[row]) else (-1.0, row_lower)
        others = np.setdiff1d(np.arange(matrix.indptr[row], matrix.indptr[row + 1]), at)
        columns, big = matrix.indices[others], sign * matrix.data[at]
        most = (sign * shifts[row]).max() - _least(-sign * matrix.data[others], lower[columns], upper[columns]).sum()
        # The binary chooses between a tight side and one that is `big` looser, of which only `needed` is of use.
        tight = sign * sides[row] - max(big, 0.0)
        needed = min(max(most - tight, 0.0) + 1.0, large if cap else np.inf)
        if needed < abs(big):
            matrix.data[at] = sign * np.copysign(needed, big)
            sides[row] = sign * (tight + needed * (big > 0))
    return replace(program, template=replace(template, matrix=matrix, row_lower=row_lower, row_upper=row_upper))
