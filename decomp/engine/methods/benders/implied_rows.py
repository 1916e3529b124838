"""Strengthen rows Σ a·y ≤ M·z with a binary z, by a row y ≤ u·z for each column that never needs more than u.

Every solution with an integral z meets them, and they stop a relaxation from buying a small share of z for a full y.
A subproblem keeps them as bounds, so they cost next to nothing.
"""

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.engine.program import Program

TIGHTER = 0.9
"""A new row must lower what its column may take to this share."""
MOST_VALUES = 20_000_000
"""Scenarios times rows."""


def with_implied_rows(program: Program) -> Program:
    """`program` is a block. Its optimum stays the same wherever the binaries are 0 or 1."""
    template, first = program.template, program.first_stage
    columns, binaries, reach = _switched(program)
    if not len(columns) or program.scenarios * max(len(columns), len(template.row_lower)) > MOST_VALUES:
        return program
    floors, ceilings = program.row_bounds(program.inputs)
    most = np.minimum(_by_one_row(program, floors, ceilings), _by_network(program, floors, ceilings))
    most = np.minimum(most, np.where(first, np.inf, template.upper))[:, columns]
    is_kept = np.isfinite(most).all(axis=0)
    is_kept &= program.weights @ np.where(is_kept, most, 0.0) < TIGHTER * program.weights.sum() * reach
    if not is_kept.any():
        return program
    most = np.maximum(most[:, is_kept], 0.0)
    factors = np.stack([-np.ones_like(most), most], axis=1)
    return program.with_rows(np.array([columns[is_kept], binaries[is_kept]]), factors, np.zeros_like(most))


def _as_upper_limits(program: Program) -> sparse.csr_array:
    """The rows, and then their negatives, so that each reads Σ ≤ side."""
    return sparse.vstack([program.template.matrix, -program.template.matrix], format="csr")


def _is_packing(program: Program, rows: sparse.csr_array) -> Flags:
    """Whether a row of `_as_upper_limits` has only positive, certain entries on own columns that begin at zero."""
    own = ~program.first_stage
    is_packing = ((rows < 0) @ own == 0) & (abs(rows) @ (own & (program.template.lower != 0)) == 0)
    is_random = np.isin(np.arange(len(program.template.row_lower)), program.entries.rows[own[program.entries.columns]])
    return is_packing & ~np.tile(is_random, 2)


def _switched(program: Program) -> tuple[Indices, Indices, Floats]:
    """Pairs of a column and a binary without which it is zero, each with the most that their rows then allow."""
    template, first, rows = program.template, program.first_stage, _as_upper_limits(program)
    is_binary = first & template.integer & (template.lower >= 0) & (template.upper <= 1)
    is_closed = np.r_[template.row_upper, template.row_lower] == 0
    is_closed &= np.tile(np.diff(program.row_inputs.indptr) == 0, 2)
    has_one_binary = ((rows != 0) @ first.astype(int) == 1) & ((rows < 0) @ is_binary)
    gates = rows[np.flatnonzero(is_closed & has_one_binary & _is_packing(program, rows))].tocoo()
    is_switch = first[gates.col]
    binaries, sizes = gates.col[is_switch][gates.row[~is_switch]], -gates.data[is_switch][gates.row[~is_switch]]
    pairs, which = np.unique(np.c_[gates.col[~is_switch], binaries], axis=0, return_inverse=True)
    reach = np.full(len(pairs), np.inf)
    np.minimum.at(reach, which.ravel(), sizes / gates.data[~is_switch])
    return pairs[:, 0], pairs[:, 1], reach


def _by_one_row(program: Program, floors: Floats, ceilings: Floats) -> Floats:
    """By scenario and column: the most that any row without first-stage columns leaves it."""
    rows, most = _as_upper_limits(program), np.full((program.template.width, program.scenarios), np.inf)
    sides = np.c_[ceilings, -floors].T
    usable = np.flatnonzero(
        _is_packing(program, rows) & (abs(rows) @ program.first_stage == 0) & (sides[:, 0] < np.inf)
    )
    entries = rows[usable].tocoo()
    np.minimum.at(most, entries.col, sides[usable[entries.row]] / entries.data[:, None])
    return most.T


def _by_network(program: Program, floors: Floats, ceilings: Floats) -> Floats:
    """By scenario and column: the most that some optimal solution gives it, if it is a flow.

    Where no cost is negative and other rows only limit the flows, nothing need run in a circle. No arc then carries
    more than its network's supplies and demands force through it.
    """
    from scipy.sparse.csgraph import connected_components  # slow to import

    template, first, matrix = program.template, program.first_stage, program.template.matrix
    entries, height = matrix.tocoo(), matrix.shape[0]
    # An entry "holds" its column if lowering that column could break the row.
    holds = ~first[entries.col] & np.where(
        entries.data > 0, floors[0, entries.row] > -np.inf, ceilings[0, entries.row] < np.inf
    )
    is_node = (np.bincount(entries.row, holds, height) > 0) & (abs(matrix) @ first == 0)
    is_node[program.entries.rows] = False
    nodes = sparse.diags_array(is_node.astype(float)) @ matrix
    nodes.eliminate_zeros()
    count, labels = connected_components(sparse.block_array([[None, nodes], [nodes.T, None]]), directed=False)
    of_row, of_column = labels[:height], labels[height:]

    is_arc = ((nodes > 0).sum(axis=0) <= 1) & ((nodes < 0).sum(axis=0) <= 1) & (template.lower == 0)
    is_arc &= (program.costs(program.inputs) >= 0).all(axis=0) & ~template.integer
    is_arc[entries.col[holds & ~is_node[entries.row]]] = False
    is_arc[program.entries.columns[~_keep_signs(program)]] = False
    row_units = _row_units(nodes)
    sizes = (sparse.diags_array(row_units) @ abs(nodes)).tocsc()
    largest = sizes.max(axis=0).toarray().ravel()
    is_arc &= np.isclose(sizes.sum(axis=0), largest * np.diff(sizes.indptr), rtol=1e-12, atol=0) & (largest > 0)
    is_network = np.bincount(of_column, ~is_arc, count) == 0

    into = sparse.csr_array((is_node * row_units, (np.arange(height), of_row)), shape=(height, count))
    # Every path that is needed begins at a supply that must leave, or ends at a demand that must be met.
    demand, supply = np.maximum(floors, 0) @ into, np.maximum(-ceilings, 0) @ into
    has_loose_end = np.bincount(of_row, is_node & (floors != ceilings).any(axis=0), count) > 0
    has_loose_end |= np.bincount(of_column, np.diff(sizes.indptr) == 1, count) > 0
    most = np.where(has_loose_end, demand + supply, demand)[:, of_column]
    return np.where(is_network[of_column], most / np.where(is_arc, largest, 1.0), np.inf)


def _row_units(nodes: sparse.csr_array) -> Floats:
    """Factors on the rows under which each arc has entries of one size, if there are any. They undo a scaling."""
    import networkx as nx  # slow to import

    columns = nodes.tocsc()
    at = columns.indptr[:-1][np.diff(columns.indptr) == 2]
    graph = nx.Graph()
    for one, other in np.c_[at, at + 1].tolist():
        ends = {int(columns.indices[own]): abs(columns.data[own]) for own in (one, other)}
        graph.add_edge(*ends, sizes=ends)
    units = np.ones(nodes.shape[0])
    for known, new in nx.dfs_edges(graph):
        sizes = graph.edges[known, new]["sizes"]
        units[new] = units[known] * sizes[known] / sizes[new]
    return units


def _keep_signs(program: Program) -> Flags:
    """For each random entry, whether it never has the opposite sign to the template's."""
    entries, matrix = program.entries, program.template.matrix
    own = matrix[entries.rows, entries.columns] if len(entries) else 0.0
    return np.asarray((entries.values(matrix, program.inputs) * own >= 0).all(axis=0))
