"""Matrix entries that differ between scenarios."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.engine.program.problem import SMALLEST_ENTRY


def _none() -> Indices:
    return np.empty(0, dtype=np.intp)


@dataclass(frozen=True, eq=False)
class RandomEntries:
    """A scenario adds factors·inputs[slots] to the template's entries at (rows, columns).

    The template holds the largest value that each entry takes, so its pattern covers every scenario's.
    """

    rows: Indices = field(default_factory=_none)
    columns: Indices = field(default_factory=_none)
    slots: Indices = field(default_factory=_none)
    factors: Floats = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.rows)

    def changes(self, inputs: Floats) -> Floats:
        """What is added to each entry, with one row for each row of `inputs`."""
        return inputs[:, self.slots] * self.factors

    def values(self, matrix: sparse.csr_array, inputs: Floats) -> Floats:
        """The entries themselves, given the template's matrix."""
        values = self.changes(inputs) + (matrix[self.rows, self.columns] if len(self) else 0.0)
        return np.where(abs(values) > SMALLEST_ENTRY, values, 0.0)  # a zero comes back as rounding noise

    def activity(self, inputs: Floats, values: Floats, height: int) -> Floats | float:
        """What the changes add to each of `height` rows, for solutions `values` with one row a scenario."""
        return _summed(self.changes(inputs) * values[:, self.columns], self.rows, height)

    def priced(self, inputs: Floats, duals: Floats, width: int) -> Floats | float:
        """What they add to duals·matrix in each of `width` columns."""
        return _summed(self.changes(inputs) * duals[:, self.rows], self.columns, width)

    def where(self, kept: Flags) -> Self:
        return type(self)(self.rows[kept], self.columns[kept], self.slots[kept], self.factors[kept])

    def restricted(self, rows: Indices, columns: Indices, shape: tuple[int, int]) -> Self:
        if not len(self):
            return self
        row_at, column_at = np.full(shape[0], -1), np.full(shape[1], -1)
        row_at[rows], column_at[columns] = np.arange(len(rows)), np.arange(len(columns))
        moved = replace(self, rows=row_at[self.rows], columns=column_at[self.columns])
        return moved.where((moved.rows >= 0) & (moved.columns >= 0))

    def times(self, factors: Floats) -> Self:
        return replace(self, factors=self.factors * factors)


def _summed(terms: Floats, places: Indices, size: int) -> Floats | float:
    if not len(places):
        return 0.0
    return terms @ sparse.csr_array((np.ones(len(places)), (np.arange(len(places)), places)), (len(places), size))
