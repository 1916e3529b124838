"""Leave out the variables of a user's model on which nothing depends."""

from dataclasses import replace

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.compiled import Compiled


class UnusedColumns:
    """The first stage stays, and so does a column whose bounds cross. In a solution the others are NaN."""

    def apply(self, compiled: Compiled) -> Compiled:
        program, template = compiled.program, compiled.program.template
        self._is_kept = template.is_used | program.first_stage | (template.lower > template.upper)
        kept = np.flatnonzero(self._is_kept)
        program = program.restricted(np.arange(len(compiled.constraints)), kept)
        template = replace(program.template.with_integer_bounds(), constant=template.constant)
        return replace(
            compiled,
            program=replace(program, template=template),
            variables=[compiled.variables[column] for column in kept],
            column_scale=compiled.column_scale[kept],
        )

    def invert(self, values: Floats) -> Floats:
        restored = np.full((len(values), len(self._is_kept)), np.nan)
        restored[:, self._is_kept] = values
        return restored
