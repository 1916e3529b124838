"""The solves after the first, for an SMPS problem or a Pyomo model. No fault in them costs its answer."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from decomp.analysis import sampling
from decomp.core.errors import InputError, SolverError
from decomp.engine.compiled import Compiled
from decomp.engine.program import Program
from decomp.engine.runtime import Callback, Progress, Search, Stopped, value_of
from decomp.engine.settings import SolverSettings
from decomp.pipeline import Pipeline, Source
from decomp.pipeline.derived import BareProgram, WithFirstStage
from decomp.results.result import Result
from decomp.sources.programs import ProgramSource
from decomp.sources.pyomo.case import ModelCase
from decomp.sources.smps import SmpsCase

ProgramCase = SmpsCase | ModelCase
FEWEST_BATCHES, SMALL_BATCH = 20, 500
"""A batch is no larger than the case's own sample, unless it is small."""


class ProgramAnalyses:
    """They share the first solve's time limit."""

    def __init__(
        self, case: ProgramCase, source_of: Callable[[ProgramCase], ProgramSource], callback: Callback | None
    ) -> None:
        self._case, self._source_of, self._callback = case, source_of, callback
        self._deadline = time.perf_counter() + (case.config.solver.time_limit or math.inf)
        if (key := case.config.analysis.needs_samples) and (obstacle := case.obstacle_to_sampling(key)):
            raise InputError(f"{case.path}: analysis.{key}: {obstacle}")

    def add_to(self, result: Result) -> Result:
        try:
            if result.objective is not None and result.status != "interrupted":
                self._analyse(result)
        except (Stopped, KeyboardInterrupt, SolverError, InputError) as cause:
            why = str(cause) or ("time limit" if time.perf_counter() >= self._deadline else "interrupted")
            result.warnings.append(f"The answer stands, but its analysis was not finished: {why}.")
        return replace(result, _answer=None)

    def _analyse(self, result: Result) -> None:
        asked, answer = self._case.config.analysis, result._answer
        if asked.duals or answer.source.wants_duals:
            search = Search(self._settings())
            value_of(lambda: answer.source.add_duals(result, answer, search), search)
        if (asked.uncertainty or asked.needs_samples) and (obstacle := answer.source.obstacle_to_statistics()):
            raise InputError(obstacle)
        if asked.uncertainty:
            self._add_values_of_information(result, *answer.source.in_scenarios(result))
        if asked.out_of_sample:
            result.uncertainty["out_of_sample"] = self._out_of_sample(result, asked.out_of_sample)
        if asked.replications:

            def replicate(number: int) -> tuple[Result, Result]:
                fresh = self._fresh(2 * number)
                return self._run(self._source_of(fresh)), self._replay(fresh, result)

            result.uncertainty["replications"] = sampling.replications(asked.replications, replicate)

    def _add_values_of_information(self, result: Result, compiled: Compiled, program: Program) -> None:
        def solve(own: Program) -> Result:
            return self._run(BareProgram(result.name, self._settings(), own, compiled.cost_scale))

        expected = solve(program.mean_scenario())
        if expected.objective is not None:
            shared, values = np.flatnonzero(program.shared), expected._answer.best.values[0]
            expected = solve(replace(program, template=program.template.with_fixed(shared, values[shared])))
        apart = (solve(program.with_scenarios(own[None])).objective for own in program.inputs[program.weights > 0])
        foreseen = float(program.weights[program.weights > 0] @ np.array(list(apart), dtype=float))
        result.uncertainty |= sampling.values_of_information(
            result, expected.status, expected.objective, None if math.isnan(foreseen) else foreseen
        )
        result.uncertainty["scenarios"] = program.scenarios

    def _out_of_sample(self, result: Result, count: int) -> dict[str, object]:
        """The interval is over batches, so it holds for any way of drawing the scenarios within one."""
        batches = min(count, max(FEWEST_BATCHES, math.ceil(count / max(self._case.sample_size, SMALL_BATCH))))
        size, costs = math.ceil(count / batches), []
        for number in range(batches):
            if (replayed := self._replay(self._fresh(2 * number + 1, size), result)).objective is None:
                return sampling.out_of_sample(batches * size, replayed.status, None)
            costs.append(replayed.objective)
        return sampling.out_of_sample(batches * size, "optimal", costs)

    def _fresh(self, number: int, count: int | None = None) -> ProgramCase:
        fresh = self._case.redrawn(sampling.fresh_seed(self._case.seed, number), count)
        return fresh.with_keys(solver=self._settings())

    def _replay(self, case: ProgramCase, decided: Result) -> Result:
        case = case.with_keys(solver=self._settings().model_copy(update={"method": "auto"}))
        return self._run(WithFirstStage(self._source_of(case), decided.first_stage or {}))

    def _settings(self) -> SolverSettings:
        """Another problem may need another method."""
        if (left := self._deadline - time.perf_counter()) <= 0:
            raise Stopped
        own = self._case.config.solver.without_cut_rules()
        return own.model_copy(update={"method": "auto", "time_limit": left if left < math.inf else None})

    def _run(self, source: Source) -> Result:
        if (result := Pipeline(source, self._show).run()).status in ("interrupted", "time_limit"):
            raise Stopped
        return result

    def _show(self, line: Progress) -> bool | None:
        return self._callback and self._callback(replace(line, phase="analysis", bound=None, objective=None, cuts=0))
