"""Merge the copies of first-stage variables that equalities tie together, as in models written for mpi-sppy."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from decomp.core.arrays import Floats, Indices
from decomp.engine.compiled import Compiled
from decomp.engine.program import Problem, rows_of


class TiedCopies:
    """Each set of tied variables with one in the first stage becomes one first-stage column."""

    def apply(self, compiled: Compiled) -> Compiled:
        program, template = compiled.program, compiled.program.template
        labels = _tied(template)
        is_first = np.bincount(labels, program.first_stage)[labels] > 0
        leader = np.where(is_first, np.unique(labels, return_index=True)[1][labels], np.arange(template.width))
        kept, self._column = np.unique(leader, return_inverse=True)
        if len(kept) == template.width:
            return compiled
        merged, first = _merged(template, kept, self._column), is_first[kept]
        rows = _needed_rows(merged, first)
        merged = replace(merged.restricted(rows, np.arange(merged.width)), constant=template.constant)
        return replace(
            compiled,
            program=replace(program.restricted(rows, kept), template=merged, shared=first, first_stage=first),
            variables=[compiled.variables[at] for at in kept],
            constraints=[compiled.constraints[at] for at in rows],
            column_scale=compiled.column_scale[kept],
            row_scale=compiled.row_scale[rows],
        )

    def invert(self, values: Floats) -> Floats:
        return values[:, self._column]


def _merged(problem: Problem, kept: Indices, column: Indices) -> Problem:
    into, lower, upper = rows_of(len(kept), (column, 1.0)), problem.lower[kept], problem.upper[kept]
    np.maximum.at(lower, column, problem.lower)
    np.minimum.at(upper, column, problem.upper)
    matrix = (problem.matrix @ into).tocsr()
    matrix.eliminate_zeros()
    return replace(
        problem,
        cost=problem.cost @ into,
        square=problem.square @ into,
        lower=lower,
        upper=upper,
        integer=problem.integer @ into > 0,
        switch=problem.switch[kept],
        matrix=matrix.sorted_indices(),
    ).with_integer_bounds()


def _tied(problem: Problem) -> Indices:
    """A label for each column, which is the same for those that rows a·x − a·y = 0 make equal."""
    matrix = problem.matrix
    rows = np.flatnonzero((np.diff(matrix.indptr) == 2) & (problem.row_lower == 0) & (problem.row_upper == 0))
    at = matrix.indptr[rows]
    at = at[matrix.data[at] == -matrix.data[at + 1]]
    ties = sparse.csr_array((np.ones(len(at)), (matrix.indices[at], matrix.indices[at + 1])), (problem.width,) * 2)
    return connected_components(ties, directed=False)[1]


def _needed_rows(problem: Problem, first: np.ndarray) -> Indices:
    """All but the ties themselves, and the repeats of first-stage rows that came with the copies."""
    matrix = problem.matrix
    is_needed = abs(matrix) @ ~first > 0
    seen = set()
    for row in np.flatnonzero(~is_needed):
        entries, sides = slice(*matrix.indptr[row : row + 2]), (problem.row_lower[row], problem.row_upper[row])
        key = matrix.indices[entries].tobytes(), matrix.data[entries].tobytes(), sides
        is_needed[row] = key not in seen and (bool(key[0]) or not sides[0] <= 0 <= sides[1])
        seen.add(key)
    return np.flatnonzero(is_needed)
