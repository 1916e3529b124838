"""Sources that an analysis makes from another."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.compiled import Compiled, Named
from decomp.engine.methods.external import feasible
from decomp.engine.program import Program
from decomp.engine.runtime import Search
from decomp.engine.settings import SolverSettings
from decomp.pipeline.source import Audited, Source


class WithFirstStage(Source):
    """Another sample of a problem, with the first stage fixed by name."""

    def __init__(self, source: Source, values: Mapping[str, float]) -> None:
        super().__init__(source.name, source.settings)
        self._source, self._values = source, values

    def compile(self, search: Search) -> Compiled:
        compiled = self._source.compile(search)
        program, columns = compiled.program, np.flatnonzero(compiled.program.shared)
        # A variable on which nothing depended has no value.
        given = [self._values.get(compiled.variables[column].name) or 0.0 for column in columns]
        point = np.zeros(program.template.width)
        point[columns] = given / compiled.column_scale[columns]
        fixed = program.template.with_fixed(columns, program.template.cleaned(point)[columns])
        return replace(compiled, program=replace(program, template=fixed))

    def identity(self) -> str:
        return self._source.identity()

    def audit(self, compiled: Compiled, values: Floats) -> Audited:
        return self._source.audit(compiled, values)


class BareProgram(Source):
    """A scaled program that no file or model stands behind, so a solution is checked against its own rows."""

    def __init__(self, name: str, settings: SolverSettings, program: Program, cost_scale: float) -> None:
        super().__init__(name, settings)
        self._program, self._cost_scale = program, cost_scale

    def compile(self, search: Search) -> Compiled:
        height, width = self._program.template.matrix.shape
        columns, rows = (
            [Named(f"{kind} {n}") for n in range(own)] for kind, own in (("column", width), ("row", height))
        )
        return Compiled(self._program, columns, rows, np.ones(width), np.ones(height), self._cost_scale)

    def identity(self) -> str:
        return ""

    def audit(self, compiled: Compiled, values: Floats) -> Audited:
        cost = self._cost_scale * self._program.objective(feasible(self._program, values))
        return Audited(cost, abs(cost), {})
