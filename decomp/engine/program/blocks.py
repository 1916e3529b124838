"""Split a program into a master and the blocks that are independent once it has decided."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from decomp.core.arrays import Indices
from decomp.engine.program.families import Family, by_like_costs, families, folded
from decomp.engine.program.problem import rows_of
from decomp.engine.program.program import Program


@dataclass(frozen=True)
class Block:
    """A connected part of the second stage, with the scenarios in which it differs."""

    program: Program
    """The first-stage columns that its rows use, there at no cost, and then its own."""
    links: Indices
    """Where each scenario's first-stage columns lie in the master."""
    places: Indices
    """For each copy of the block, where its own columns lie in a flattened solution. −1 is nowhere."""
    scenario_of: Indices
    """Each copy's scenario. Copies that are alike may have the same one."""

    @property
    def own(self) -> slice:
        return slice(self.links.shape[1], self.program.template.width)

    @cached_property
    def is_certain(self) -> bool:
        """Whether its costs are the same in every scenario."""
        return self.program.cost_inputs.nnz == 0

    @cached_property
    def has_fixed_recourse(self) -> bool:
        """Whether the matrix W of its own columns is the same in every scenario."""
        return bool(self.program.first_stage[self.program.entries.columns].all())

    @cached_property
    def has_integers(self) -> bool:
        return bool(self.program.template.integer[self.own].any())

    @cached_property
    def is_common(self) -> bool:
        """Whether all scenarios answer to the same first-stage columns."""
        return bool((self.links == self.links[0]).all())


@dataclass(frozen=True)
class Partition:
    master: Program
    master_columns: Indices
    blocks: list[Block]

    @property
    def copies(self) -> int:
        return sum(len(block.places) for block in self.blocks)

    def without_repeats(self) -> "Partition":
        return replace(self, blocks=[_without_repeats(block) for block in self.blocks])


def partition(program: Program) -> Partition:
    width = program.template.width
    program = _without_first_stage_squares(program)
    first = program.first_stage
    found = [part for family in families(program) for part in by_like_costs(program.template, family)]
    in_master = np.ones(len(program.template.row_lower), dtype=bool)
    for family in found:
        in_master[family.rows] = False
    master = program.restricted(np.flatnonzero(in_master), np.flatnonzero(first))
    master = replace(master, template=replace(master.template, constant=program.template.constant))
    positions, rank = master.positions(), np.cumsum(first) - 1
    blocks = [_block(program, family, positions[:, rank[family.linked]], width) for family in found]
    return Partition(master, np.flatnonzero(first), blocks)


def _block(program: Program, family: Family, links: Indices, width: int) -> Block:
    """Columns from `width` on are twins of first-stage squares, and no part of a solution."""
    places = family.own
    if len(places) > 1:
        own, links = folded(program.template, family), np.repeat(links, len(places), axis=0)
    else:
        own = _priced_apart(program.restricted(family.rows[0], np.r_[family.linked, family.own[0]]))
        places = places + width * np.arange(program.scenarios)[:, None]
    return Block(own, links, np.where(family.own < width, places, -1), np.arange(len(places)))


def _without_repeats(block: Block) -> Block:
    """Merge the scenarios that differ only outside this block, where that halves their number."""
    program = block.program
    if program.scenarios == 1 or not block.is_common:
        return block
    used = np.unique(np.r_[program.row_inputs.indices, program.cost_inputs.indices, program.entries.slots])
    _, kept, scenario_of = np.unique(program.inputs[:, used], axis=0, return_index=True, return_inverse=True)
    if 2 * len(kept) > program.scenarios:
        return block
    inputs = np.zeros((len(kept), program.inputs.shape[1]))
    inputs[:, used] = program.inputs[kept][:, used]
    fewer = program.with_scenarios(inputs, np.bincount(scenario_of, program.weights).astype(float))
    return Block(fewer, block.links[kept], block.places, scenario_of)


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
