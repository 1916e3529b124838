"""The parts of a subproblem that do nothing while their first-stage columns are zero, such as unbuilt plants.

An idle part is left out of the LP, which is then far smaller. Left in, it would also have a great many optimal duals,
and the solver's pick would promise it any saving at all. So it is priced afterwards: it takes the duals of the other
rows as prices, and earns what it can at a typical size. That gives the duals under which it promises least.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.engine.methods.benders.bound_rows import bound_rows
from decomp.engine.program import Program, rows_of

NO_PART = -1
LEAST_SHARE = 0.01
"""Of a typical part's largest size, for each of its others."""


@dataclass(frozen=True, eq=False)
class Parts:
    """For each first-stage column, own column and row of a block: the number of its part, or `NO_PART`."""

    of_link: Indices
    of_column: Indices
    of_row: Indices
    upper: Floats
    """Of the first-stage columns."""

    @cached_property
    def _count(self) -> int:
        return int(self.of_link.max()) + 1

    def idle_at(self, points: Floats) -> Flags:
        """By scenario and part. A last column, for `NO_PART`, is never set."""
        return np.c_[
            (points != 0) @ (self.of_link[:, None] == np.arange(self._count)) == 0, np.zeros(len(points), bool)
        ]

    @cached_property
    def _roles(self) -> Indices:
        """Links have the same role if they have the same place in parts with equally many."""
        alike = self.of_link[:, None] == self.of_link
        return np.unique(np.c_[alike.sum(axis=1), np.tril(alike).sum(axis=1)], axis=0, return_inverse=True)[1].ravel()

    def typical(self, point: Floats, idle: Flags) -> Floats:
        """For each link, the mean of those with its role that are in use, or else its limit."""
        is_used = (self.of_link != NO_PART) & ~idle[self.of_link]
        sums, counts = (np.bincount(self._roles, is_used * own)[self._roles] for own in (abs(point), 1.0))
        sizes = np.where(counts > 0, sums / np.maximum(counts, 1), np.where(np.isfinite(self.upper), self.upper, 1.0))
        largest = np.zeros(self._count + 1)
        np.maximum.at(largest, self.of_link, sizes)
        return np.maximum(sizes, LEAST_SHARE * largest[self.of_link])

    def alone(self, program: Program) -> Program:
        """The parts' own rows and columns. Without upper bounds, what they earn is proportional to their sizes."""
        links, own = np.flatnonzero(program.first_stage), np.flatnonzero(~program.first_stage)
        kept = program.restricted(np.flatnonzero(self.of_row != NO_PART), np.r_[links, own[self.of_column != NO_PART]])
        return replace(kept, template=replace(kept.template, upper=np.full(kept.template.width, np.inf)))


def _is_second_stage(program: Program) -> Flags:
    return abs(program.template.matrix) @ ~program.first_stage > 0


def _homogeneous(program: Program) -> Flags:
    """The second stage's rows whose sides are zero or infinite."""
    sides = np.array([program.template.row_lower, program.template.row_upper])
    return (
        ((sides == 0) | np.isinf(sides)).all(axis=0)
        & (np.diff(program.row_inputs.indptr) == 0)
        & _is_second_stage(program)
    )


def _gates(program: Program) -> Flags:
    """The rows that hold all their own columns at zero while their first-stage columns are."""
    template, first = program.template, program.first_stage
    own = template.matrix[:, np.flatnonzero(~first)]
    is_gate = (template.row_upper == 0) & ((own < 0).sum(axis=1) == 0)
    is_gate |= (template.row_lower == 0) & ((own > 0).sum(axis=1) == 0)
    is_gate &= (
        _homogeneous(program) & (abs(template.matrix) @ first > 0) & (abs(own) @ (template.lower[~first] != 0) == 0)
    )
    is_gate[program.entries.rows[~first[program.entries.columns] & ~_keeps_its_sign(program)]] = False
    return is_gate


def parts_of(program: Program) -> Parts | None:
    """None unless there are several, each with a row that is more than a bound."""
    template, first, is_gate = program.template, program.first_stage, _gates(program)
    if (is_gate & ~bound_rows(program)).sum() < 2:
        return None
    linked, own = abs(template.matrix[:, np.flatnonzero(first)]), template.matrix[:, np.flatnonzero(~first)]
    has_link = (np.diff(linked.indptr) > 0) & _is_second_stage(program)
    is_gated = is_gate @ abs(own) > 0
    is_inner = _homogeneous(program) & (abs(own) @ ~is_gated == 0)

    touches, links = sparse.hstack([linked, abs(own)], format="csr"), linked.shape[1]
    of_row, of_column = _components(touches, is_inner)
    # Rows that join most parts into one, as the nodes of a network join its arcs, are left outside.
    is_inner &= is_gate | (2 * np.bincount(of_column[:links], minlength=len(of_column) + len(of_row))[of_row] <= links)
    of_row, of_column = _components(touches, is_inner)
    is_whole = np.ones(len(of_row) + len(of_column), dtype=bool)
    is_whole[of_column[:links][(has_link & ~is_inner) @ linked > 0]] = False
    found = np.unique(of_row[is_gate & ~bound_rows(program) & is_whole[of_row]])
    if len(found) < 2:
        return None
    number = np.full(len(is_whole), NO_PART)
    number[found] = np.arange(len(found))
    return Parts(number[of_column[:links]], number[of_column[links:]], number[of_row], template.upper[first])


def _keeps_its_sign(program: Program) -> Flags:
    """For each random entry: whether it is of one sign, and never zero, in all scenarios."""
    signs = np.sign(program.entries.values(program.template.matrix, program.inputs))
    return (signs == signs[0]).all(axis=0) & (signs[0] != 0)


def _components(touches: sparse.csr_array, rows: Flags) -> tuple[Indices, Indices]:
    """Labels for all rows and all columns, which are equal where the given rows connect them."""
    from scipy.sparse.csgraph import connected_components  # slow to import

    kept = sparse.diags_array(rows.astype(float)) @ touches
    kept.eliminate_zeros()
    labels = connected_components(sparse.block_array([[None, kept], [kept.T, None]]), directed=False)[1]
    return labels[: len(rows)], labels[len(rows) :]


def with_boxed_columns(program: Program) -> Program:
    """Add the bound y ≤ x/a that a row Σ a·y ≤ x implies, for each of the parts' columns that has none like it.

    When a part is built, the dual simplex method can then put its columns at a bound, and go on from there.
    """
    if not (parts := parts_of(program)):
        return program
    template, first, is_bound = program.template, program.first_stage, bound_rows(program)
    is_gate = _gates(program) & (parts.of_row != NO_PART)
    is_boxed = ((is_gate & is_bound) @ abs(template.matrix) > 0) | first
    is_gate &= (template.matrix != 0) @ first.astype(int) == 1
    is_gate[program.entries.rows] = False
    entries = template.matrix[np.flatnonzero(is_gate & ~is_bound)].tocoo()
    is_link, is_new = first[entries.col], ~is_boxed[entries.col]
    links, sizes = entries.col[is_link][entries.row[is_new]], entries.data[is_link][entries.row[is_new]]
    rows = rows_of(template.width, (entries.col[is_new], 1.0), (links, sizes / entries.data[is_new]))
    return program.extended(template.with_rows(rows, -np.inf, 0.0))
