"""A master with thousands of columns, most of which fall into blocks once a few shared ones are fixed.

On such an LP, every pivot moves the shared columns and with them all rows. So it is itself solved by Benders.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats, Indices
from decomp.engine.program import Problem
from decomp.engine.runtime import Solvers
from decomp.engine.seams import SHARED, MasterBlocks, Unsettled
from decomp.engine.solvers import Limits, SolverResult, Status

MOST_PASSES = 100
SHARE = 0.3
"""Of the gap that is left: by how much a proposal may miss the master's optimum."""
AT_BOUND = 2e-7


def _part(master: Problem, rows: Indices, columns: Indices) -> Problem:
    return replace(
        master,
        **{name: getattr(master, name)[columns] for name in ("cost", "square", "lower", "upper", "integer", "switch")},
        **{name: getattr(master, name)[rows] for name in ("row_lower", "row_upper")},
        matrix=master.matrix[rows][:, columns],
    )


class _MasterBlock:
    """Its columns are the shared ones, which are held fixed, and then its own."""

    def __init__(self, problem: Problem, total_of: Indices, totals: int, solvers: Solvers) -> None:
        self._shared, self._total_of, self._totals = np.flatnonzero(total_of == SHARED), total_of, totals
        self._cost = problem.cost
        self.model = solvers.linear(problem, "block")
        self._slopes, self._row_totals = np.zeros((0, len(self._shared))), np.zeros(0, dtype=np.intp)
        self._record(problem.matrix)

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        self.model.add_rows(matrix, lower, upper)
        self._record(matrix)

    def _record(self, matrix: sparse.csr_array) -> None:
        self._row_totals = np.r_[self._row_totals, _highest(matrix, self._total_of)]
        self._slopes = np.vstack([self._slopes, -matrix[:, : len(self._shared)].toarray()])

    def solve(self, shared: Floats, limits: Limits) -> tuple[SolverResult, Floats]:
        """Also returns, for each total, this block's part of it and then its slopes."""
        self.model.set_bounds(self._shared, shared, shared)
        solved, own = self.model.solve(limits), slice(len(shared), None)
        parts = np.zeros((self._totals, 1 + len(shared)))
        if solved.has_solution:
            parts[:, 0] = np.bincount(self._total_of[own], self._cost[own] * solved.values[own], self._totals)
            binding = np.flatnonzero(solved.row_duals)
            np.add.at(parts[:, 1:], self._row_totals[binding], solved.row_duals[binding, None] * self._slopes[binding])
        return solved, parts


def _highest(matrix: sparse.csr_array, labels: Indices) -> Indices:
    """For each row, the highest label among its columns."""
    found = np.full(matrix.shape[0], SHARED)
    np.maximum.at(found, np.repeat(np.arange(len(found)), np.diff(matrix.indptr)), labels[matrix.indices])
    return found


class SplitMaster:
    """It stands in for the master's solver. Its `objective` is a bound, and its `values` may cost a little more."""

    def __init__(self, master: Problem, split: MasterBlocks, solvers: Solvers) -> None:
        self._master, self._split, self._lower, self._upper = master, split, master.lower.copy(), master.upper.copy()
        self._top_columns = np.flatnonzero(split.block_of == SHARED)
        self._constants, self._solvers = master.row_lower[split.total_rows], solvers
        owners = _highest(master.matrix, split.block_of)
        owners[split.total_rows] = SHARED - 1  # cuts take their place
        self._top = solvers.linear(_part(master, np.flatnonzero(owners == SHARED), self._top_columns), "master")
        self._top_rows, self._boxed_cuts = int((owners == SHARED).sum()), list[int]()

        costs = np.where(split.block_of == SHARED, 0.0, -master.matrix[split.total_rows].sum(axis=0))
        summed = replace(master, cost=costs, constant=0.0)
        self._columns = [
            np.r_[split.linking, np.flatnonzero(split.block_of == own)] for own in range(split.block_of.max() + 1)
        ]
        self._blocks = [
            _MasterBlock(
                _part(summed, np.flatnonzero(owners == number), own), split.total_of[own], len(split.totals), solvers
            )
            for number, own in enumerate(self._columns)
        ]
        self.best_cost = np.inf
        """Of the best point so far, which says how closely the master must be solved."""
        self.point = master.lower
        """That point, or else the one to start from."""

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        owners = _highest(matrix, self._split.block_of)
        if len(rows := np.flatnonzero(owners == SHARED)):
            self._add_to_top(matrix[rows], lower[rows], upper[rows])
        for number, (block, columns) in enumerate(zip(self._blocks, self._columns, strict=True)):
            rows = np.flatnonzero(owners == number)
            block.add_rows(matrix[rows][:, columns], lower[rows], upper[rows])

    def _add_to_top(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        self._top.add_rows(matrix[:, self._top_columns], lower, upper)
        self._top_rows += len(lower)

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._lower[columns], self._upper[columns], owners = lower, upper, self._split.block_of[columns]
        at = owners == SHARED
        self._top.set_bounds(np.searchsorted(self._top_columns, columns[at]), lower[at], upper[at])
        for number in np.unique(owners[~at]):
            at, linking = owners == number, len(self._split.linking)
            places = linking + np.searchsorted(self._columns[number][linking:], columns[at])
            self._blocks[number].model.set_bounds(places, lower[at], upper[at])
        if (owners != SHARED).any() and self._boxed_cuts:
            free = np.full(len(self._boxed_cuts), np.inf)
            self._top.set_row_bounds(np.array(self._boxed_cuts), -free, free)
            self._boxed_cuts = []

    def solve(self, limits: Limits) -> SolverResult:
        point, totals = self.point.copy(), self._split.totals
        with ThreadPoolExecutor(self._solvers.settings.cores, "master-blocks") as threads:
            if (status := self._complete(point, limits, threads)) not in (Status.OPTIMAL, Status.INFEASIBLE):
                return SolverResult(status)
            for _ in range(MOST_PASSES):
                if not (top := self._top.solve(limits)).has_solution:
                    return top
                point[self._top_columns] = top.values
                estimates = point[totals]
                if (status := self._complete(point, limits, threads)) is not Status.OPTIMAL:
                    return SolverResult(status)
                missed = np.maximum(point[totals] - estimates, 0.0).sum()
                if missed <= max(SHARE * (self.best_cost - top.objective), AT_BOUND * len(totals)):
                    return replace(top, values=point)
        raise Unsettled("its master problem was not solved")

    def _complete(self, point: Floats, limits: Limits, threads: ThreadPoolExecutor) -> Status:
        """Give the blocks' columns and the totals their best values, and tell the top what that has shown."""
        split, shared = self._split, point[self._split.linking]
        answers = list(threads.map(lambda block: block.solve(shared, limits), self._blocks))
        for (solved, _), columns in zip(answers, self._columns, strict=True):
            if not solved.has_solution:
                return solved.status
            point[columns] = solved.values
        parts = np.sum([parts for _, parts in answers], axis=0)
        point[split.totals], slopes, count = self._constants + parts[:, 0], parts[:, 1:], len(parts)
        is_high = (point >= self._upper - AT_BOUND) & (self._upper < self._master.upper)
        is_low = (point <= self._lower + AT_BOUND) & (self._lower > self._master.lower)
        if ((is_high | is_low) & (split.block_of != SHARED)).any():  # these cuts hold only until the box is widened
            self._boxed_cuts += range(self._top_rows, self._top_rows + count)
        columns = np.c_[np.tile(split.linking, (count, 1)), split.totals]
        entries = np.c_[-slopes, np.ones(count)].ravel(), columns.ravel(), columns.shape[1] * np.arange(count + 1)
        cuts = sparse.csr_array(entries, shape=(count, len(point)))
        self._add_to_top(cuts, point[split.totals] - slopes @ shared, np.full(count, np.inf))
        return Status.OPTIMAL
