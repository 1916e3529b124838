"""Run a program as a controller would: plan a horizon ahead on a forecast, carry out the beginning, and repeat."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats, Indices, ranges
from decomp.engine.methods.windows.subhorizon import solve_subhorizon
from decomp.engine.program import TIMELESS, Horizon, Problem, Program, Tangents
from decomp.engine.runtime import Search

GAP_SHARE = 0.15
"""Of the run's gap, for each plan. A saving is a small difference of two costs, so their noise must be smaller."""
TANGENT_ERROR = 1e-2
"""In scaled costs, for each square."""
DEAR = 1000.0
"""What missing a goal costs, in multiples of the dearest continuous column."""


class DeadEnd(Exception):
    """After what it has done so far, the controller has no way through a step."""

    def __init__(self, step: int) -> None:
        super().__init__(step)
        self.step = step


class RecedingHorizon:
    """`truth` and `forecast` have one scenario, and differ only in their bounds and their rows' sides.

    `goals` are one-sided rows that may be missed where they cannot be met. `totals` are rows that sum over more steps
    than the controller sees, such as a month's. It expects the steps to come to be like those that it has seen.
    """

    def __init__(self, truth: Program, forecast: Program, goals: Indices, totals: Indices, search: Search) -> None:
        assert forecast.timeline
        self._truth, self._search, steps = truth.extensive_form(), search, forecast.timeline.steps.copy()
        steps[forecast.timeline.lasting] = TIMELESS
        self._horizon = horizon = Horizon(replace(forecast, timeline=replace(forecast.timeline, steps=steps)))
        self._known = horizon.problem
        """The forecast, into which the truth and the decisions are written as time passes."""
        self._goals = truth.row_positions()[goals]
        self._tangents = Tangents.initial(self._known, TANGENT_ERROR)
        self._levels = horizon.timeless[self._known.lower[horizon.timeless] < self._known.upper[horizon.timeless]]
        """Timeless columns that can only rise with what has happened, as a month's peak does."""
        self._level_rows = np.intersect1d(horizon.rows_of(self._levels), horizon.rows_in(TIMELESS, 0))
        self._totals = _MonthSoFar(horizon, truth.row_positions()[totals])

    def run(self, ahead: int, stride: int, on_step: Callable[[int], None]) -> Floats:
        """Look `ahead` so many steps, of which the first `stride` are known and carried out."""
        total = self._horizon.total
        for now in range(0, total, stride):
            end = min(now + stride, total)
            self._reveal(now, end)
            reach = ahead
            # A forecast that cannot be served is no reason to stop serving the present.
            while (plan := self._plan(now, min(now + reach, total), end - now)) is None:
                if reach <= stride:
                    raise DeadEnd(now)
                reach = max(stride, reach // 2)
            self._carry_out(now, end, *plan)
            on_step(end)
        return self._known.lower[self._horizon.positions]

    def _reveal(self, now: int, end: int) -> None:
        known, truth = self._known, self._truth
        rows, columns = self._horizon.rows_in(now, end), self._horizon.columns_in(now, end)
        known.lower[columns], known.upper[columns] = truth.lower[columns], truth.upper[columns]
        known.row_lower[rows], known.row_upper[rows] = truth.row_lower[rows], truth.row_upper[rows]

    def _plan(self, now: int, end: int, carried_out: int) -> tuple[Indices, Floats] | None:
        horizon = self._horizon
        dated = horizon.columns_in(now, end)
        rows, columns = np.union1d(horizon.rows_of(dated), self._level_rows), np.union1d(dated, self._levels)
        self._totals.extrapolate(end)
        problem = _with_goals(horizon.part(rows, columns), np.flatnonzero(np.isin(rows, self._goals)))
        gap = GAP_SHARE * self._search.settings.gap
        values = solve_subhorizon(
            problem, self._tangents.restricted(columns), self._search.solvers, gap=gap, effort=carried_out
        )
        return None if values is None else (columns, values[: len(columns)])

    def _carry_out(self, now: int, end: int, columns: Indices, values: Floats) -> None:
        horizon, known = self._horizon, self._known
        done = horizon.columns_in(now, end)
        known.lower[done] = known.upper[done] = values[np.searchsorted(columns, done)]
        if len(self._levels):
            past = horizon.part(horizon.rows_in(now, end), self._levels)
            entries = past.matrix.tocoo()
            needed = np.where(entries.data < 0, past.row_upper[entries.row], past.row_lower[entries.row]) / entries.data
            needed[np.diff(past.matrix.indptr)[entries.row] > 1] = -np.inf  # such a row forces none of its levels
            levels = self._levels[entries.col]
            np.maximum.at(known.lower, levels, np.minimum(needed, known.upper[levels]))


class _MonthSoFar:
    """Rewrites the horizon's long rows, so that the steps which have been seen stand for all."""

    def __init__(self, horizon: Horizon, rows: Indices) -> None:
        self._matrix = matrix = horizon.problem.matrix
        starts, ends = matrix.indptr[rows], matrix.indptr[rows + 1]
        at, row = ranges(starts, ends), np.repeat(np.arange(len(rows)), ends - starts)
        steps = horizon.steps[matrix.indices[at]]
        self._at, self._row, self._steps = (own[steps != TIMELESS] for own in (at, row, steps))
        self._entries, self._end = matrix.data[self._at], 0

    def extrapolate(self, end: int) -> None:
        self._end = max(self._end, end)  # what was spent with a longer view stays allowed
        is_seen = self._steps < self._end
        factors = np.bincount(self._row) / np.maximum(np.bincount(self._row, is_seen), 1)
        self._matrix.data[self._at] = self._entries * is_seen * factors[self._row]


def _with_goals(problem: Problem, goals: Indices) -> Problem:
    if not len(goals):
        return problem
    price = DEAR * max(abs(problem.cost[~problem.integer]).max(), 1.0)
    shortfalls = sparse.diags_array(np.where(problem.row_lower > -np.inf, 1.0, -1.0), format="csc")[:, goals]
    grown = problem.with_columns(np.full(len(goals), price), 0.0, np.inf)
    return replace(grown, matrix=sparse.hstack([problem.matrix, shortfalls], format="csr"))
