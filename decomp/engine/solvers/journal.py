"""A linear problem that follows the changes made to a solver's model."""

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.engine.program import Problem
from decomp.engine.solvers.base import linear_problem


class Journal:
    def __init__(self, problem: Problem) -> None:
        self._cost, self._lower, self._upper = problem.cost.copy(), problem.lower.copy(), problem.upper.copy()
        self._row_lower, self._row_upper = problem.row_lower.copy(), problem.row_upper.copy()
        self._matrices, self._integer, self._constant = [problem.matrix], problem.integer, problem.constant
        self._entries: dict[tuple[int, int], float] = {}

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        self._matrices.append(matrix)
        self._row_lower, self._row_upper = np.r_[self._row_lower, lower], np.r_[self._row_upper, upper]

    def delete_rows(self, rows: Indices) -> None:
        kept = np.delete(np.arange(len(self._row_lower)), rows)
        self._matrices, self._entries = [self._matrix()[kept]], {}
        self._row_lower, self._row_upper = self._row_lower[kept], self._row_upper[kept]

    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None:
        self._lower[columns], self._upper[columns] = lower, upper

    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None:
        self._row_lower[rows], self._row_upper[rows] = lower, upper

    def set_costs(self, columns: Indices, cost: Floats) -> None:
        self._cost[columns] = cost

    def set_entries(self, rows: Indices, columns: Indices, values: Floats) -> None:
        self._entries.update(zip(zip(rows.tolist(), columns.tolist(), strict=True), values.tolist(), strict=True))

    def _matrix(self) -> sparse.csr_array:
        matrix = sparse.vstack(self._matrices, format="csr")
        if self._entries:
            matrix = matrix.tolil()
            for place, value in self._entries.items():
                matrix[place] = value
        return matrix.tocsr()

    def set_integer(self, integer: Flags) -> None:
        self._integer = integer

    def problem(self) -> Problem:
        rows = self._matrix(), self._row_lower, self._row_upper
        return linear_problem(self._cost, self._lower, self._upper, self._integer, *rows, self._constant)
