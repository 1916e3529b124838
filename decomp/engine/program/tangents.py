"""Under-estimate convex squares by their tangents, so that every bound stays valid for the true cost.

For a column x that is zero unless a binary u is one, the tangent at q is taken in perspective form,
x² ≥ 2·q·x − q²·u, which is tighter wherever u is fractional.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats, Indices, ranges
from decomp.engine.program.problem import Problem, rows_of
from decomp.engine.program.program import Program

MOST_PIECES = 12
OPEN_SLOPES = np.array([1 / 64, 1 / 16, 1 / 4, 1, 4, 32, 1024]) * 16.0
"""Where a range has no end, first tangents are placed by slope, around the scaled costs."""


@dataclass(frozen=True, eq=False)
class Tangents:
    """Tangent points, sorted by column and then by point."""

    columns: Indices
    points: Floats

    @classmethod
    def initial(cls, problem: Problem, error: float, least_pieces: int = 1) -> Self:
        """Evenly spaced points, close enough that no square is under-estimated by more than `error`."""
        columns = np.flatnonzero(problem.square)
        shapes = np.c_[problem.lower, problem.upper, problem.square][columns]
        kinds, kind_of = np.unique(shapes, axis=0, return_inverse=True)
        by_kind = [_first_points(low, high, square, error, least_pieces) for low, high, square in kinds.tolist()]
        chosen = [by_kind[kind] for kind in kind_of.ravel().tolist()]
        return cls(np.repeat(columns, [len(points) for points in chosen]), np.concatenate([np.empty(0), *chosen]))

    def spread(self, positions: Indices, extensive: Problem) -> Self:
        """A template's tangents for the extensive form, where a scenario of no weight has no squares."""
        columns, points = positions[:, self.columns].ravel(), np.tile(self.points, len(positions))
        squared = extensive.square[columns] > 0
        return type(self)(columns[:0], points[:0]).joined(type(self)(columns[squared], points[squared]))

    def restricted(self, columns: Indices) -> Self:
        """Those of some columns, given in order, and numbered as they then are."""
        kept = ranges(np.searchsorted(self.columns, columns), np.searchsorted(self.columns, columns, "right"))
        return type(self)(np.searchsorted(columns, self.columns[kept]), self.points[kept])

    def joined(self, other: Self) -> Self:
        columns, points = np.r_[self.columns, other.columns], np.r_[self.points, other.points]
        order = np.lexsort((points, columns))
        columns, points = columns[order], points[order]
        new = (np.diff(columns, prepend=-1) != 0) | (np.diff(points, prepend=0.0) != 0)
        return type(self)(columns[new], points[new])

    def _starts(self) -> Indices:
        return np.flatnonzero(np.diff(self.columns, prepend=-1))

    def nearest(self, values: Floats) -> tuple[Indices, Floats]:
        """The squared columns, and how far their `values` lie from the nearest tangent point."""
        starts = self._starts()
        distance = np.minimum.reduceat(abs(values[..., self.columns] - self.points), starts, axis=-1)
        return self.columns[starts], distance

    def missing(self, problem: Problem, values: Floats, allowed: float) -> Self:
        """Points at the solutions `values`, one a row, wherever a square is too far under-estimated.

        `allowed` is the error that one solution may keep, summed over its squares.
        """
        found, known = type(self)(self.columns[:0], self.points[:0]), self
        for _ in range(min(len(values), 4) if len(self.columns) else 0):
            columns, distance = known.nearest(values)
            error = problem.square[columns] * distance.max(axis=0) ** 2
            wanted = (error > allowed / len(columns)) & (distance.max(axis=0) > 1e-7)
            points = values[distance.argmax(axis=0), columns]
            found = found.joined(type(self)(columns[wanted], points[wanted]))
            known = self.joined(found)
        return found

    def steeper(self, problem: Problem) -> Self:
        """Points far beyond the outermost ones, on each side where a range has no end."""
        reach = np.zeros(problem.width)
        np.maximum.at(reach, self.columns, 100 * abs(self.points))
        up, down = (np.flatnonzero((reach > 0) & np.isinf(bound)) for bound in (problem.upper, problem.lower))
        return type(self)(np.r_[up, down], np.r_[reach[up], -reach[down]])

    def as_rows(self, problem: Problem) -> tuple[sparse.csr_array, Floats]:
        """Rows and their lower bounds, over the columns of `with_epigraphs(problem)`."""
        squared = np.flatnonzero(problem.square)
        epigraph = problem.width + np.searchsorted(squared, self.columns)
        square, switch = _unweighted(problem)[self.columns], problem.switch[self.columns]
        height = square * self.points**2
        rows = rows_of(
            problem.width + len(squared),
            (epigraph, 1.0),
            (self.columns, -2 * square * self.points),
            (switch, height),
        )
        needed = self.points != 0  # the epigraph's own bound is the tangent at zero
        return rows[needed], np.where(switch >= 0, 0.0, -height)[needed]

    def as_segments(self, program: Program) -> Program:
        """The same function with each square split into linear pieces, which become plain bounds in an LP."""
        template = program.template
        if not len(self.columns):
            return program
        columns, points, starts = self.columns, self.points, self._starts()
        # A tangent rules from the midpoint before its point to the midpoint after it.
        middle = (points[1:] + points[:-1]) / 2
        left, right = np.r_[0.0, middle], np.r_[middle, 0.0]
        ends = np.r_[starts[1:], len(columns)] - 1
        left[starts], right[ends] = template.lower[columns[starts]], template.upper[columns[ends]]
        # Pieces are measured outwards from zero, which is always a tangent point.
        left[starts], right[ends] = np.minimum(left[starts], 0), np.maximum(right[ends], 0)
        lower, upper = np.minimum(left, 0) - np.minimum(right, 0), np.maximum(right, 0) - np.maximum(left, 0)
        pieces = template.width + np.arange(len(columns))
        grown = template.linear_part().with_columns(2 * template.square[columns] * points, lower, upper)
        owner = np.cumsum(np.diff(columns, prepend=-1) != 0) - 1
        total = sparse.csr_array((np.ones(len(columns)), (owner, pieces)), shape=(len(starts), grown.width))
        grown = grown.with_rows(total - rows_of(grown.width, (columns[starts], 1.0)), 0.0, 0.0)
        switched = template.switch[columns] >= 0
        widths = rows_of(grown.width, (pieces[switched], 1.0), (template.switch[columns][switched], -upper[switched]))
        return program.extended(grown.with_rows(widths, -np.inf, 0.0))


def _first_points(low: float, high: float, square: float, error: float, least_pieces: int) -> Floats:
    pieces = (high - low) * np.sqrt(square / (4 * error)) if np.isfinite(high - low) else np.inf
    if np.isfinite(pieces):
        chosen = np.linspace(low, high, int(np.clip(np.ceil(pieces), least_pieces, MOST_PIECES)) + 1)
    else:
        chosen = np.r_[-OPEN_SLOPES, OPEN_SLOPES] / (2 * square)
    return np.unique(np.r_[0.0, np.clip(chosen, low, high)])


def _unweighted(problem: Problem) -> Floats:
    """Square coefficients for tangent rows, kept large enough to stand clear of row tolerances."""
    reach = np.clip(np.maximum(abs(problem.lower), abs(problem.upper)), 1e-3, 1e6)
    return np.maximum(problem.square, np.where(reach < 1e6, 1 / reach, 1e-3))


def with_epigraphs(problem: Problem) -> Problem:
    """Replace each square by a column that tangent rows will hold up."""
    squared = np.flatnonzero(problem.square)
    return problem.linear_part().with_columns(problem.square[squared] / _unweighted(problem)[squared], 0.0, np.inf)


def lifted(problem: Problem, values: Floats) -> Floats:
    """A solution of `problem` as one of `with_epigraphs(problem)`."""
    squared = np.flatnonzero(problem.square)
    return np.r_[values, _unweighted(problem)[squared] * values[squared] ** 2]
