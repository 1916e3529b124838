"""Cut a program into pieces that each hold the whole first stage, as dual decomposition needs them."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from decomp.core.arrays import Indices
from decomp.engine.program.families import families
from decomp.engine.program.program import Program


@dataclass(frozen=True)
class Piece:
    """Some rows and columns of one scenario."""

    scenario: int
    rows: Indices
    columns: Indices

    def of(self, program: Program, count: int) -> Program:
        """The piece alone, with its costs times `count`, the number of pieces."""
        own = program.restricted(self.rows, self.columns)
        square = np.where(own.shared, program.scenarios / count, 1.0) * own.template.square
        own = replace(own, template=replace(own.template, square=square))
        return own.with_scenarios(program.inputs[[self.scenario]], program.weights[[self.scenario]] * count)


def pieces(program: Program) -> list[Piece]:
    """A program's scenarios. One that was written out in full has them found again from its independent parts."""
    rows, columns = np.arange(len(program.template.row_lower)), np.arange(program.template.width)
    if not program.is_written_out or not (found := families(program)):
        return [Piece(scenario, rows, columns) for scenario in range(program.scenarios)]
    first_rows = np.setdiff1d(rows, np.concatenate([family.rows.ravel() for family in found]))
    # Families of one size are taken to be the parts of the same scenarios. Any other grouping would be valid too.
    parts: dict[tuple[int, int], list[tuple[Indices, Indices]]] = defaultdict(list)
    for number, family in enumerate(found):
        for member, part in enumerate(zip(family.rows, family.own, strict=True)):
            parts[len(family.own), member if len(family.own) > 1 else number].append(part)
    together = ([(first_rows, columns[program.shared]), *part] for part in parts.values())
    return [Piece(0, *(np.sort(np.concatenate(side)) for side in zip(*part, strict=True))) for part in together]


def first_stage_of(program: Program) -> Program:
    """The shared columns, under the rows that hold nothing else."""
    return program.restricted(np.flatnonzero(~program.own_rows()), np.flatnonzero(program.shared))
