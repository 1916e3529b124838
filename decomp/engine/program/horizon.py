"""A program laid out along time, so that stretches of it can be cut out."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices, ranges
from decomp.engine.program.problem import Problem
from decomp.engine.program.program import Program
from decomp.engine.program.rounding import with_rounding_cuts
from decomp.engine.program.timeline import TIMELESS


@dataclass(frozen=True, eq=False)
class Window:
    """The steps from `first` to before `end`, with a copy of every other column that their rows use."""

    first: int
    end: int
    rows: Indices
    columns: Indices
    is_own: Flags
    """The columns of its own steps. The others are copies, or timeless."""
    costs: Floats
    """Over all windows, what a dated column and its copies pay adds up to its true cost. Timeless ones pay nothing."""
    size_prices: Floats
    """What the duals say that each timeless column is worth to this window."""


class Horizon:
    """The extensive form, with its scenarios' steps numbered one after another. `tightened` adds rounding cuts."""

    def __init__(self, program: Program, *, tightened: bool = False) -> None:
        assert program.timeline
        self.timeline, self.length = program.timeline, program.timeline.length
        self.problem, self.positions = program.extensive_form(), program.positions()
        if tightened:
            self.problem = with_rounding_cuts(self.problem)
        self.total = self.length * program.scenarios
        self.steps = np.full(self.problem.width, TIMELESS)
        dated = self.timeline.steps != TIMELESS
        starts = self.length * np.arange(program.scenarios)[:, None]
        self.steps[self.positions[:, dated]] = starts + self.timeline.steps[dated]
        self.timeless = np.flatnonzero(self.steps == TIMELESS)
        self.row_steps = self._latest_steps()
        self._columns, self._rows = _ByStep(self.steps, self.total), _ByStep(self.row_steps, self.total)
        self._by_column = self.problem.matrix.tocsc()

    def _latest_steps(self) -> Indices:
        """A row belongs to the step of its latest column. In a row that wraps round, the start follows the end."""
        entries = self.problem.matrix.tocoo()
        dated = self.steps[entries.col] != TIMELESS
        rows, steps = entries.row[dated], self.steps[entries.col[dated]]
        ends = np.full((2, 2, len(self.problem.row_lower)), TIMELESS)
        ends[:, 0] = self.total
        half = (2 * (steps % self.length) >= self.length).astype(np.intp)
        np.minimum.at(ends[:, 0], (half, rows), steps)
        np.maximum.at(ends[:, 1], (half, rows), steps)
        (first, last_early), (first_late, last) = ends
        wraps = (last_early >= 0) & (last >= 0) & (first_late - last_early > first + self.length - last)
        return np.where(wraps, last_early, np.maximum(last_early, last))

    def columns_in(self, first: int, end: int) -> Indices:
        return self._columns.between(first, end)

    def rows_in(self, first: int, end: int) -> Indices:
        return self._rows.between(first, end)

    def columns_at(self, steps: Indices) -> Indices:
        return self._columns.at(steps)

    def lasting_over(self, steps: Indices) -> Indices:
        """The columns that stand for a whole stretch between two borders, where some of `steps` lie in it."""
        borders, columns = self.timeline.borders or (), self.positions[0, self.timeline.lasting]
        own, wanted = (np.searchsorted(borders, some, "right") for some in (self.steps[columns], steps))
        return columns[np.isin(own, wanted)]

    def columns_of(self, rows: Indices) -> Indices:
        matrix = self.problem.matrix
        return np.unique(matrix.indices[ranges(matrix.indptr[rows], matrix.indptr[rows + 1])])

    def rows_of(self, columns: Indices) -> Indices:
        matrix = self._by_column
        return np.unique(matrix.indices[ranges(matrix.indptr[columns], matrix.indptr[columns + 1])])

    def timeless_in(self, window: Window) -> Flags:
        """For each timeless column, whether it is in one of the window's rows."""
        return np.isin(self.timeless, self.columns_of(window.rows))

    def windows(self, spans: list[tuple[int, int]], duals: Floats) -> list[Window]:
        """A window pays for each column by the duals of its own rows, and for its own ones the reduced cost too."""
        windows, reduced = [], self.problem.cost - duals @ self.problem.matrix
        for first, end in spans:
            own_rows = self.rows_in(first, end)
            columns = np.union1d(np.r_[self.columns_in(first, end), self.timeless], self.columns_of(own_rows))
            is_own = (first <= self.steps[columns]) & (self.steps[columns] < end)
            is_dated = self.steps[columns] != TIMELESS
            paid = duals[own_rows] @ self.part(own_rows, columns).matrix + is_own * reduced[columns]
            # Its neighbours' rows bind it too as far as they can, as the limit on the stored energy does its copy.
            rows = np.union1d(own_rows, self.rows_of(columns[is_dated]))
            unused = np.setdiff1d(self.timeless, self.columns_of(rows))
            rows = np.union1d(rows, np.setdiff1d(self.rows_in(TIMELESS, 0), self.rows_of(unused)))
            windows.append(Window(first, end, rows, columns, is_own, paid * is_dated, -paid[~is_dated]))
        return windows

    def merged(self, parts: list[Window]) -> Window:
        """Neighbours as one window, which pays what they paid together."""
        if len(parts) == 1:
            return parts[0]
        columns, places = np.unique(np.concatenate([part.columns for part in parts]), return_inverse=True)
        first, end, rows = parts[0].first, parts[-1].end, np.unique(np.concatenate([part.rows for part in parts]))
        costs = np.bincount(places, np.concatenate([part.costs for part in parts])).astype(float)
        is_own = (first <= self.steps[columns]) & (self.steps[columns] < end)
        return Window(first, end, rows, columns, is_own, costs, np.sum([part.size_prices for part in parts], axis=0))

    def problem_of(self, window: Window) -> Problem:
        part = self.part(window.rows, window.columns)
        return replace(part, cost=window.costs, square=part.square * window.is_own)

    def part(self, rows: Indices, columns: Indices, held: Floats | None = None) -> Problem:
        """Some rows over some sorted columns. The others are `held` at values, or else free within their bounds."""
        problem, matrix = self.problem, self.problem.matrix
        starts, ends = matrix.indptr[rows], matrix.indptr[rows + 1]
        # SciPy's own slicing would take time for the whole width.
        at, row = ranges(starts, ends), np.repeat(np.arange(len(rows)), ends - starts)
        data, used = matrix.data[at], matrix.indices[at]
        place = _places(columns, used)
        inside, outside = place >= 0, (place < 0) & (data != 0)
        pointers = np.r_[0, np.cumsum(np.bincount(row[inside], minlength=len(rows)))]
        terms = [
            data[outside] * (end if held is None else held)[used[outside]] for end in (problem.lower, problem.upper)
        ]
        least, most = (np.bincount(row[outside], pick(*terms), len(rows)) for pick in (np.minimum, np.maximum))
        return Problem(
            cost=problem.cost[columns],
            square=problem.square[columns],
            lower=problem.lower[columns],
            upper=problem.upper[columns],
            integer=problem.integer[columns],
            switch=_places(columns, problem.switch[columns]),
            matrix=sparse.csr_array((data[inside], place[inside], pointers), shape=(len(rows), len(columns))),
            row_lower=problem.row_lower[rows] - most,
            row_upper=problem.row_upper[rows] - least,
        )


def _places(among: Indices, wanted: Indices) -> Indices:
    """Where each of `wanted` stands in a sorted array, or −1."""
    place = np.searchsorted(among, wanted).clip(max=len(among) - 1)
    return np.where(among[place] == wanted, place, -1)


class _ByStep:
    def __init__(self, steps: Indices, total: int) -> None:
        self._order = np.argsort(steps, kind="stable")
        self._starts = np.searchsorted(steps[self._order], np.arange(TIMELESS, total + 1))

    def between(self, first: int, end: int) -> Indices:
        return np.sort(self._order[self._starts[first + 1] : self._starts[end + 1]])

    def at(self, steps: Indices) -> Indices:
        return np.sort(self._order[ranges(self._starts[steps + 1], self._starts[steps + 2])])
