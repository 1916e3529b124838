"""From an SMPS problem to an audited result."""

from collections.abc import Sequence
from os import PathLike

import numpy as np
import pandas as pd

from decomp.errors import AuditError
from decomp.generic.solving import _for_faint_costs
from decomp.generic.units import in_model_units
from decomp.methods.benders.strategies import CutRule, Extensions, Stabiliser
from decomp.methods.search import Callback, Search
from decomp.program.compiler import Compiled
from decomp.results.result import Result
from decomp.results.stages import cut_note
from decomp.smps.audit import audit
from decomp.smps.case import SmpsCase
from decomp.smps.compiling import compile_smps
from decomp.smps.summary import describe, scenario_note
from decomp.solving import result_of, solve_compiled

FAINT = "the costs that are paid were too small beside those that are avoided"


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
    search.note(scenario_note(case))
    built: list[Compiled] = []

    def compiled() -> Compiled:
        if not built:
            with search.building():
                built.append(compile_smps(case))
        return built[-1]

    def extensions() -> Extensions:
        units = built[-1].column_scale[case.periods.first_columns]
        return in_model_units(Extensions(stabiliser, cut_rules), units)

    def answer(method: str, status: str) -> Result:
        result = result_of(search, case.name, method, status)
        result.sense = "maximise" if case.core.maximises else "minimise"
        result.input_hash, result.warnings, result.problem = inputs, list(case.warnings), describe(case)
        result.settings = case.config.solver.model_dump() | {"workers": case.config.solver.cores}
        if built and status not in ("infeasible", "unbounded"):
            values, rescaled = search.best[1], None
            if values is not None and not search.precise:
                rescaled = _for_faint_costs(built[-1], case.scenarios.weights @ abs(values))
            if rescaled and status != "time_limit" and not search.must_stop:
                built.append(rescaled)
                raise AuditError(FAINT)
            _add_answer(result, case, built[-1], search)
            if rescaled:  # there is no time for a second attempt, and the solution stands without it
                result.status, result.gap = "interrupted" if search.interrupted.is_set() else "time_limit", None
                result.set_bound(None)
                result.notes.append(f"No bound is given, because {FAINT}.")
        return result

    extended = extensions if stabiliser or cut_rules else None
    return solve_compiled(search, compiled, answer, inputs, extensions=extended, checkpoint=checkpoint, resume=resume)


def _add_answer(result: Result, case: SmpsCase, compiled: Compiled, search: Search) -> None:
    (claimed, values), bound, scale = search.best, search.proven_bound(), compiled.cost_scale
    if values is not None:
        values = values * compiled.column_scale + 0.0
        result.costs = audit(case, values, compiled.column_scale, compiled.row_scale[: len(case.core.rows)])
        result.objective = sum(result.costs.values())
        cost = result.objective / scale
        if abs(cost - claimed) > 1e-6 * sum(map(abs, result.costs.values())) / abs(scale) + 1e-3:
            raise AuditError(
                f"the solution's objective is {result.objective:.10g} by its audit, not {claimed * scale:.10g}"
            )
        bound = min(bound, cost)
        result.gap = search.gap(bound, cost)
        names, first, scenarios = np.array(list(case.core.columns), object), case.periods.first_columns, case.scenarios
        result.first_stage = dict(zip(names[first], values[0, first].tolist(), strict=True))
        index = pd.MultiIndex.from_arrays(
            [scenarios.names or np.arange(len(values)), scenarios.weights], names=["scenario", "probability"]
        )
        result.schedules = {"second_stage": pd.DataFrame(values[:, ~first], index, names[~first])}
        result.notes += cut_note(result.schedules["second_stage"])
    result.set_bound(float(bound * scale) if np.isfinite(bound) else None)
