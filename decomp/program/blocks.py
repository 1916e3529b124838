"""Split a program into a master and the blocks that are independent once it has decided."""

from dataclasses import dataclass, replace
from functools import cached_property

import networkx as nx
import numpy as np
from scipy import sparse

from decomp.arrays import Indices
from decomp.program.problem import rows_of
from decomp.program.program import Program


@dataclass(frozen=True)
class Block:
    """A connected part of the template's second stage. Every scenario has one copy."""

    program: Program
    """Its own columns, and the first-stage columns that its rows use, there at no cost."""
    columns: Indices
    """Where those columns lie in the template."""
    links: Indices
    """Where each scenario's first-stage columns lie in the master."""

    @cached_property
    def is_certain(self) -> bool:
        """Whether its costs are the same in every scenario."""
        return self.program.cost_inputs.nnz == 0

    @cached_property
    def is_common(self) -> bool:
        """Whether all scenarios answer to the same first-stage columns."""
        return bool((self.links == self.links[0]).all())


@dataclass(frozen=True)
class Partition:
    master: Program
    master_columns: Indices
    blocks: list[Block]


def partition(program: Program) -> Partition:
    program = _without_first_stage_squares(program)
    first, matrix = program.first_stage, program.template.matrix
    second_stage = (matrix @ sparse.diags_array((~first).astype(float))).tocsr()
    second_stage.eliminate_zeros()
    in_master = np.diff(second_stage.indptr) == 0
    master = program.restricted(np.flatnonzero(in_master), np.flatnonzero(first))
    master = replace(master, template=replace(master.template, constant=program.template.constant))
    positions, rank = master.positions(), np.cumsum(first) - 1

    components = _components(second_stage, np.flatnonzero(~first))
    label = np.empty(len(first), dtype=int)
    for number, own in enumerate(components):
        label[own] = number
    rows = np.flatnonzero(~in_master)
    row_label = label[second_stage.indices[second_stage.indptr[rows]]]
    blocks = []
    for number, own in enumerate(components):
        own_rows = rows[row_label == number]
        used = np.r_[matrix[own_rows].indices, program.template.switch[own]]
        linked = np.unique(used[(used >= 0) & first[used]])
        columns = np.r_[linked, own]
        blocks.append(Block(_priced_apart(program.restricted(own_rows, columns)), columns, positions[:, rank[linked]]))
    return Partition(master, np.flatnonzero(first), blocks)


def _components(second_stage: sparse.csr_array, columns: Indices) -> list[Indices]:
    """Columns are joined where they meet in a row; a chain through each row is enough."""
    entries = second_stage.tocoo()
    same_row = entries.row[1:] == entries.row[:-1]
    graph = nx.Graph()
    graph.add_nodes_from(columns.tolist())
    graph.add_edges_from(zip(entries.col[:-1][same_row].tolist(), entries.col[1:][same_row].tolist(), strict=True))
    return [np.array(sorted(component)) for component in nx.connected_components(graph)]


def _priced_apart(block: Program) -> Program:
    """The master pays for first-stage columns, so a block must not."""
    own = (~block.first_stage).astype(float)
    cost_inputs = (sparse.diags_array(own) @ block.cost_inputs).tocsr()
    cost_inputs.eliminate_zeros()
    return replace(block, template=replace(block.template, cost=block.template.cost * own), cost_inputs=cost_inputs)


def _without_first_stage_squares(program: Program) -> Program:
    """Move each first-stage square to a second-stage twin, so that the master stays linear."""
    template = program.template
    squared = np.flatnonzero(program.first_stage & (template.square > 0))
    if not len(squared):
        return program
    twins = template.width + np.arange(len(squared))
    grown = template.with_columns(np.zeros(len(squared)), template.lower[squared], template.upper[squared])
    square = grown.square.copy()
    square[twins], square[squared] = square[squared], 0.0
    equal = rows_of(grown.width, (twins, 1.0), (squared, -1.0))
    return program.extended(replace(grown, square=square).with_rows(equal, 0.0, 0.0))
