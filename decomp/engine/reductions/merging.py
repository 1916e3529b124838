"""Merge the copies of first-stage variables that equalities tie together, as in models written for mpi-sppy."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from decomp.core.arrays import Indices
from decomp.engine.compiler import Compiled
from decomp.engine.program import Problem
from decomp.engine.program.problem import rows_of


def merged(compiled: Compiled) -> Compiled:
    """Each set of tied variables with one in the first stage becomes one first-stage column."""
    program, template = compiled.program, compiled.program.template
    labels = _tied(template)
    is_first = np.bincount(labels, program.first_stage)[labels] > 0
    leader = np.where(is_first, np.unique(labels, return_index=True)[1][labels], np.arange(template.width))
    kept, column = np.unique(leader, return_inverse=True)
    if len(kept) == template.width:
        return compiled
    into, lower, upper = rows_of(len(kept), (column, 1.0)), template.lower[kept], template.upper[kept]
    np.maximum.at(lower, column, template.lower)
    np.minimum.at(upper, column, template.upper)
    matrix = (template.matrix @ into).tocsr()
    matrix.eliminate_zeros()
    integer = template.integer @ into > 0
    whole = replace(
        template,
        cost=template.cost @ into,
        square=template.square @ into,
        lower=np.where(integer, np.ceil(lower - 1e-9), lower),
        upper=np.where(integer, np.floor(upper + 1e-9), upper),
        integer=integer,
        switch=template.switch[kept],
        matrix=matrix.sorted_indices(),
    )
    rows, first = _needed_rows(whole, is_first[kept]), is_first[kept]
    whole = replace(whole.restricted(rows, np.arange(whole.width)), constant=template.constant)
    return replace(
        compiled,
        program=replace(program.restricted(rows, kept), template=whole, shared=first, first_stage=first),
        variables=[compiled.variables[at] for at in kept],
        constraints=[compiled.constraints[at] for at in rows],
        column_of={key: int(column[at]) for key, at in compiled.column_of.items()},
        copies=[variable for at, variable in enumerate(compiled.variables) if leader[at] != at],
        column_scale=compiled.column_scale[kept],
        row_scale=compiled.row_scale[rows],
    )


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
