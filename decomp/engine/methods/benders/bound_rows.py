"""The rows of a subproblem that are kept as bounds, and the bounds that its solver holds."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.engine.program import Program

CROSSING = 1e-6
"""Bounds that cross by less than this are rounding, and are taken as equal."""


@dataclass(frozen=True)
class ColumnBounds:
    """Each column's tightest bounds in each scenario, and the layer whose row sets each (−1 for none)."""

    lower: Floats
    upper: Floats
    lower_layer: np.ndarray
    upper_layer: np.ndarray
    row_lower: Floats
    row_upper: Floats
    """The sides of the rows that are not bounds."""
    crossing: Floats
    """The most by which a lower bound exceeds its upper one."""

    @property
    def crossed(self) -> Flags:
        return self.crossing > CROSSING


def bound_rows(program: Program) -> Flags:
    """The rows with one second-stage column, whose entry is certain."""
    is_bound = np.diff(program.template.matrix[:, np.flatnonzero(~program.first_stage)].indptr) == 1
    is_bound[program.entries.rows[~program.first_stage[program.entries.columns]]] = False
    return is_bound


def layers_of(recourse: sparse.csr_array, rows: Indices) -> list[tuple[Indices, Indices, Floats]]:
    """Bound rows as (rows, columns, coefficients), in layers that touch no column twice."""
    layers = []
    while len(rows):
        columns, first = np.unique(recourse.indices[recourse.indptr[rows]], return_index=True)
        layers.append((rows[first], columns, recourse.data[recourse.indptr[rows[first]]]))
        rows = np.delete(rows, first)
    return layers


class Loaded:
    """The bounds that the solver holds, so that it is told only what changes."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        self._lower, self._upper = lower, upper

    def changes(self, lower: Floats, upper: Floats) -> list[tuple[np.ndarray, Floats, Floats]]:
        """For each row of new bounds in turn: where they differ from the last, and their values there."""
        lower, upper = np.vstack([self._lower, lower]), np.vstack([self._upper, upper])
        self._lower, self._upper = lower[-1], upper[-1]
        turn, where = np.nonzero((lower[1:] != lower[:-1]) | (upper[1:] != upper[:-1]))
        parts = where.astype(np.int32), lower[turn + 1, where], upper[turn + 1, where]
        ends = np.searchsorted(turn, np.arange(len(lower))).tolist()
        return [(parts[0][a:b], parts[1][a:b], parts[2][a:b]) for a, b in pairwise(ends)]
