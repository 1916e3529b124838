"""Every method minimises an expectation, so any other weighing of the outcomes is first written as one."""

from dataclasses import replace

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.compiled import Compiled, Named
from decomp.engine.seams import Weighing


class Weighed:
    def __init__(self, weighing: Weighing) -> None:
        self._weighing = weighing

    def apply(self, compiled: Compiled) -> Compiled:
        program, self._width = self._weighing.as_expectation(compiled.program), len(compiled.variables)
        rows, columns = np.subtract(program.template.matrix.shape, compiled.program.template.matrix.shape)
        added = [Named(type(self._weighing).__name__)]
        return replace(
            compiled,
            program=program,
            variables=compiled.variables + added * columns,
            constraints=compiled.constraints + added * rows,
            column_scale=np.r_[compiled.column_scale, np.ones(columns)],
            row_scale=np.r_[compiled.row_scale, np.ones(rows)],
        )

    def invert(self, values: Floats) -> Floats:
        return values[:, : self._width]
