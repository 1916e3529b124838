"""An SMPS problem in the pipeline."""

import numpy as np
import pandas as pd

from decomp.core.arrays import Floats
from decomp.engine.compiled import Compiled
from decomp.engine.methods.duals import duals_of
from decomp.engine.program import Program
from decomp.engine.runtime import Search
from decomp.pipeline import Answer, Audited
from decomp.results.result import Result
from decomp.results.stages import cut_note
from decomp.sources.programs import NO_DUALS, ProgramSource
from decomp.sources.smps.audit import audit
from decomp.sources.smps.case import SmpsCase
from decomp.sources.smps.compiling import compile_smps
from decomp.sources.smps.summary import describe, scenario_note


class SmpsSource(ProgramSource):
    def __init__(self, case: SmpsCase) -> None:
        super().__init__(case.name, case.config.solver)
        self.case, self._fingerprint = case, case.fingerprint()

    def compile(self, search: Search) -> Compiled:
        search.clock.preload("scipy.sparse.csgraph")
        with search.statistics.building():
            self._compiled = compile_smps(self.case)
        return self._compiled

    def in_scenarios(self, result: Result) -> tuple[Compiled, Program]:
        return self._compiled, self._compiled.program

    def add_duals(self, result: Result, answer: Answer, search: Search) -> None:
        if (duals := duals_of(self._compiled, np.asarray(answer.best.values), search.solvers)) is None:
            return result.notes.append(NO_DUALS)
        names = [row.name for row in self._compiled.constraints]  # a row whose sides vary apart stands twice
        table = pd.DataFrame(duals.T, names).groupby(level=0).sum().T[list(self.case.core.rows)]
        result.schedules["duals"] = table.rename_axis("scenario")

    def identity(self) -> str:
        return self._fingerprint

    def describe(self, result: Result) -> None:
        super().describe(result)
        result.sense = "maximise" if self.case.core.maximises else "minimise"
        result.warnings, result.problem = list(self.case.warnings), describe(self.case)
        result.notes.insert(0, scenario_note(self.case))

    def audit(self, compiled: Compiled, values: Floats) -> Audited:
        core, scenarios, values = self.case.core, self.case.scenarios, compiled.restored(values)
        costs = audit(
            self.case, values, compiled.column_scale[: len(core.columns)], compiled.row_scale[: len(core.rows)]
        )
        names, first = np.array(list(core.columns), object), self.case.periods.first_columns
        levels = [scenarios.names or np.arange(len(values)), scenarios.weights]
        index = pd.MultiIndex.from_arrays(levels, names=["scenario", "probability"])
        second_stage = pd.DataFrame(values[:, ~first], index, names[~first])
        first_stage = dict(zip(names[first], values[0, first].tolist(), strict=True))
        fields = {"costs": costs, "first_stage": first_stage, "schedules": {"second_stage": second_stage}}
        return Audited(sum(costs.values()), sum(map(abs, costs.values())), fields, cut_note(second_stage))
