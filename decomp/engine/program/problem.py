"""One optimisation problem as arrays: what a solver is given."""

from dataclasses import dataclass, replace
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


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise constant + cost·x + square·x² over row_lower ≤ matrix·x ≤ row_upper and the bounds."""

    cost: Floats
    square: Floats
    lower: Floats
    upper: Floats
    integer: Flags
    switch: Indices
    """For each column, the binary column without which it is zero, or −1."""
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    constant: float = 0.0

    @property
    def width(self) -> int:
        return len(self.cost)

    @property
    def size(self) -> ProblemSize:
        return ProblemSize(self.width, int(self.integer.sum()), len(self.row_lower), int(self.matrix.nnz))

    def objective(self, values: Floats) -> float:
        return float(self.constant + self.cost @ values + self.square @ values**2)

    def cleaned(self, values: Floats) -> Floats:
        """Solutions without a solver's noise: within their bounds, and whole where they should be."""
        return np.clip(np.where(self.integer, np.rint(values), values), self.lower, self.upper)

    def linear_part(self) -> Self:
        return replace(self, square=np.zeros(self.width))

    def relaxed(self) -> Self:
        return replace(self, integer=np.zeros(self.width, dtype=bool))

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
