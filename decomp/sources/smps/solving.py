"""From an SMPS problem to an audited result."""

from collections.abc import Sequence
from os import PathLike

import numpy as np
import pandas as pd

from decomp.core.errors import AuditError
from decomp.engine.compiler import Compiled
from decomp.engine.methods.benders.strategies import CutRule, Extensions, Stabiliser
from decomp.engine.runtime.bounds import relative_gap, rounding_slack
from decomp.engine.runtime.progress import Callback
from decomp.engine.runtime.search import Search
from decomp.results.result import Result
from decomp.results.stages import cut_note
from decomp.sources.smps.audit import audit
from decomp.sources.smps.case import SmpsCase
from decomp.sources.smps.compiling import compile_smps
from decomp.sources.smps.summary import describe, scenario_note
from decomp.sources.two_stage import solve_two_stage


def solve_smps(
    case: SmpsCase,
    *,
    callback: Callback | None = None,
    stabiliser: Stabiliser | None = None,
    cut_rules: Sequence[CutRule] = (),
    checkpoint: str | PathLike[str] | None = None,
    resume: bool = False,
) -> Result:
    inputs, search = case.fingerprint(), Search(case.config.solver, callback)
    search.notes.add(scenario_note(case))
    result = solve_two_stage(
        search,
        case.name,
        lambda: compile_smps(case),
        lambda result, compiled: _add_answer(result, case, compiled, search),
        Extensions(stabiliser, cut_rules),
        inputs=inputs,
        checkpoint=checkpoint,
        resume=resume,
    )
    result.sense = "maximise" if case.core.maximises else "minimise"
    result.warnings, result.problem = [*case.warnings, *result.warnings], describe(case)
    return result


def _add_answer(result: Result, case: SmpsCase, compiled: Compiled, search: Search) -> None:
    (claimed, values), bound, scale = search.bounds.best, search.bounds.proven_bound(), compiled.cost_scale
    if values is not None:
        values = values * compiled.column_scale + 0.0
        result.costs = audit(case, values, compiled.column_scale, compiled.row_scale[: len(case.core.rows)])
        result.objective = sum(result.costs.values())
        cost = result.objective / scale
        if abs(cost - claimed) > rounding_slack(sum(map(abs, result.costs.values())) / abs(scale)):
            raise AuditError(
                f"the solution's objective is {result.objective:.10g} by its audit, not {claimed * scale:.10g}"
            )
        bound = min(bound, cost)
        result.gap = relative_gap(bound, cost)
        names, first, scenarios = np.array(list(case.core.columns), object), case.periods.first_columns, case.scenarios
        result.first_stage = dict(zip(names[first], values[0, first].tolist(), strict=True))
        index = pd.MultiIndex.from_arrays(
            [scenarios.names or np.arange(len(values)), scenarios.weights], names=["scenario", "probability"]
        )
        result.schedules = {"second_stage": pd.DataFrame(values[:, ~first], index, names[~first])}
        result.notes += cut_note(result.schedules["second_stage"])
    result.set_bound(float(bound * scale) if np.isfinite(bound) else None)
