"""Mixed-integer rounding cuts (Nemhauser and Wolsey), which every integer solution meets and fractional ones may not.

In a power balance they say that units come whole: where those that are on fall short of the load, the rest must
come from elsewhere. An LP without them runs a fraction of the cheapest unit, and sees little use for storage.
"""

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats
from decomp.engine.program.problem import Problem

MOST_DIVISORS = 6
"""Each gives a row one cut. With many more units than that, no single one is lumpy."""
LEAST_REMAINDER = 0.01
"""As a share of the divisor. A cut with a remainder nearer to nothing or to the whole gains nothing."""


def with_rounding_cuts(problem: Problem) -> Problem:
    """The same integer solutions, with a tighter relaxation. The cuts follow the problem's own rows."""
    integer, rest, needed = _knapsacks(problem)
    for divisor in _divisors(integer):
        remainder = needed % divisor
        rows = np.flatnonzero(abs(remainder / divisor - 0.5) < 0.5 - LEAST_REMAINDER)
        rounded, divisor, remainder = integer[rows], divisor[rows], remainder[rows]
        step, most = (np.repeat(values, np.diff(rounded.indptr)) for values in (divisor, remainder))
        times, left = np.divmod(rounded.data, step)
        rounded.data = most * times + np.minimum(left, most)
        problem = problem.with_rows(rounded + rest[rows], remainder * np.ceil(needed[rows] / divisor), np.inf)
    return problem


def _knapsacks(problem: Problem) -> tuple[sparse.csr_array, sparse.csr_array, Floats]:
    """Rows integer·u + rest·s ≥ needed that the problem implies, where u is integer and neither is negative.

    They come from the rows that hold a switched column. Every other column is put at the limit that helps the row.
    """
    ceilings = _switched_ceilings(problem)
    is_switched = np.diff(ceilings.indptr) > 0
    is_free, upper = _free_columns(problem)
    is_kept = (problem.lower >= 0) & (problem.integer | ~is_free) & ~is_switched
    rows = sparse.vstack([problem.matrix, -problem.matrix], format="csr")
    needed = np.r_[problem.row_lower, -problem.row_upper]
    chosen = np.flatnonzero((needed > -np.inf) & (_signed(rows)[0] @ (1.0 * is_switched) > 0))
    (helping, hindering), needed = _signed(rows[chosen]), needed[chosen]
    is_integer = is_kept & problem.integer
    needed = needed - helping @ np.where(is_kept | is_switched, 0.0, upper)
    needed = needed - hindering @ np.where(is_integer, 0.0, problem.lower)
    integer = sparse.csr_array((helping + hindering) * is_integer + helping @ ceilings)
    rest = sparse.csr_array(helping * (is_kept & ~is_integer))
    integer.eliminate_zeros()
    rest.eliminate_zeros()
    useful = np.flatnonzero(needed > 0)
    return integer[useful], rest[useful], needed[useful]


def _signed(matrix: sparse.csr_array) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The positive entries and the negative ones, with no zeros among them."""
    return matrix * (matrix > 0), matrix * (matrix < 0)


def _free_columns(problem: Problem) -> tuple[Flags, Floats]:
    """The columns that can be raised to an upper limit for nothing, as solar power can, and all upper limits."""
    entries, upper = problem.matrix.tocoo(), problem.upper.copy()
    is_limit = (np.diff(problem.matrix.indptr)[entries.row] == 1) & (entries.data > 0)
    np.minimum.at(upper, entries.col[is_limit], problem.row_upper[entries.row[is_limit]] / entries.data[is_limit])
    uses = np.bincount(entries.col[~is_limit], minlength=problem.width)
    return (uses == 1) & (problem.cost <= 0) & (upper < np.inf), upper


def _switched_ceilings(problem: Problem) -> sparse.csr_array:
    """For each continuous column x that some row holds to x ≤ m·u, with u integer, the entry m in u's column."""
    matrix, is_signed = problem.matrix, 1.0 * (problem.lower < 0)
    rows = matrix[np.flatnonzero((problem.row_upper == 0) & (abs(matrix) @ is_signed == 0))]
    rows = rows[np.flatnonzero((rows < 0).sum(axis=1) == 1)]
    held, switches = (part.tocoo() for part in _signed(rows))
    switch, height = switches.col[held.row], -switches.data[held.row] / held.data
    found = np.flatnonzero(problem.integer[switch] & ~problem.integer[held.col])
    found = found[np.argsort(height[found], kind="stable")]
    lowest = found[np.unique(held.col[found], return_index=True)[1]]
    return sparse.csr_array((height[lowest], (held.col[lowest], switch[lowest])), shape=(problem.width,) * 2)


def _divisors(integer: sparse.csr_array) -> list[Floats]:
    """Each row's largest distinct coefficients, one list after another. A row that has run out of them gets NaN."""
    rows = np.repeat(np.arange(integer.shape[0]), np.diff(integer.indptr))
    divisors, below = [], np.full(integer.shape[0], np.inf)
    for _ in range(MOST_DIVISORS):
        largest = np.zeros(integer.shape[0])
        np.maximum.at(largest, rows, integer.data * (integer.data < below[rows] * (1 - 1e-9)))
        divisors.append(np.where(largest > 0, below := largest, np.nan))
    return divisors
