"""One optimisation problem as arrays: what a solver is given."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices

SMALLEST_ENTRY = 1e-9
"""HiGHS and SCIP take a matrix entry of this size or less for zero."""


class ProblemSize(NamedTuple):
    variables: int
    binaries: int
    """All integer variables, counts of loads included."""
    rows: int
    nonzeros: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """An optimisation problem as arrays, for `Program.solve`.

    It minimises `constant + cost·x + square·x²`, subject to `row_lower ≤ matrix·x ≤ row_upper` and `lower ≤ x ≤
    upper`. The arrays from `Program.scenario` are your own copies, so you may change them in place. To replace one,
    use `dataclasses.replace`.
    """

    cost: Floats
    """The linear cost of each variable."""
    square: Floats
    """The cost of each variable's square, which must be zero or more."""
    lower: Floats
    """The variables' lower bounds. Minus infinity is no bound."""
    upper: Floats
    """The variables' upper bounds. Infinity is no bound."""
    integer: Flags
    """True for each variable that must be an integer."""
    matrix: sparse.csr_array
    """One row for each constraint, and one column for each variable."""
    row_lower: Floats
    """The constraints' lower limits. Minus infinity is no limit."""
    row_upper: Floats
    """The constraints' upper limits. Infinity is no limit."""
    constant: float = 0.0
    """The constant term of the objective."""
    switch: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    """For each column, the binary column without which it is zero, or −1. Empty stands for none at all."""

    def __post_init__(self) -> None:
        if not len(self.switch):
            object.__setattr__(self, "switch", np.full(np.size(self.cost), -1))

    @property
    def is_used(self) -> Flags:
        """The columns on which a row or the objective depends."""
        return (abs(self.matrix).sum(axis=0) > 0) | (self.cost != 0) | (self.square != 0)

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def size(self) -> ProblemSize:
        return ProblemSize(self.width, int(self.integer.sum()), len(self.row_lower), int(self.matrix.nnz))

    def objective(self, values: Floats) -> float:
        return float(self.constant + self.cost @ values + self.square @ values**2)

    def cleaned(self, values: Floats) -> Floats:
        """Solutions without a solver's noise: within their bounds, and integers where they should be."""
        return np.clip(np.where(self.integer, np.rint(values), values), self.lower, self.upper)

    def linear_part(self) -> Self:
        return replace(self, square=np.zeros(self.width))

    def relaxed(self) -> Self:
        return replace(self, integer=np.zeros(self.width, dtype=bool))

    def with_integer_bounds(self) -> Self:
        """The methods take an integer column's bounds to be integers."""
        return replace(self, lower=-floored(-self.lower, self.integer), upper=floored(self.upper, self.integer))

    def with_fixed(self, columns: Indices, values: Floats) -> Self:
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def with_columns(self, cost: Floats, lower: Floats | float, upper: Floats | float) -> Self:
        """Append continuous columns that no row uses yet."""
        count = len(cost)
        return replace(
            self,
            cost=np.r_[self.cost, cost],
            square=np.r_[self.square, np.zeros(count)],
            lower=np.r_[self.lower, np.broadcast_to(lower, count)],
            upper=np.r_[self.upper, np.broadcast_to(upper, count)],
            integer=np.r_[self.integer, np.zeros(count, dtype=bool)],
            switch=np.r_[self.switch, np.full(count, -1)],
            matrix=widened(self.matrix, self.width + count),
        )

    def with_rows(self, matrix: sparse.csr_array, lower: Floats | float, upper: Floats | float) -> Self:
        count = matrix.shape[0]
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.r_[self.row_lower, np.broadcast_to(lower, count)],
            row_upper=np.r_[self.row_upper, np.broadcast_to(upper, count)],
        )

    def costing_at_most(self, cutoff: float) -> Self:
        """With a row that caps the linear part of the objective."""
        return self.with_rows(sparse.csr_array(self.cost[None]), -np.inf, cutoff - self.constant)

    def restricted(self, rows: Indices, columns: Indices) -> Self:
        position = np.full(self.width + 1, -1)  # the spare entry maps "no switch" to itself
        position[columns] = np.arange(len(columns))
        return replace(
            self,
            cost=self.cost[columns],
            square=self.square[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            switch=position[self.switch[columns]],
            matrix=self.matrix[rows][:, columns],
            row_lower=self.row_lower[rows],
            row_upper=self.row_upper[rows],
            constant=0.0,
        )


def floored(bounds: Floats, integer: Flags) -> Floats:
    """Those of integer columns. A product such as 0.57·100 falls a hair short."""
    return np.where(integer, np.floor(bounds + 1e-9), bounds)


def widened(matrix: sparse.csr_array, width: int) -> sparse.csr_array:
    """The same rows with empty columns appended."""
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(matrix.shape[0], width))


def rows_of(width: int, *terms: tuple[Indices, Floats | float]) -> sparse.csr_array:
    """Rows with one entry from each term, a pair of columns and coefficients. Column −1 is no entry."""
    count = len(terms[0][0])
    rows = np.tile(np.arange(count), len(terms))
    columns = np.concatenate([columns for columns, _ in terms])
    values = np.concatenate([np.broadcast_to(values, count) for _, values in terms]).astype(float)
    keep = (columns >= 0) & (values != 0)
    return sparse.csr_array((values[keep], (rows[keep], columns[keep])), shape=(count, width))
