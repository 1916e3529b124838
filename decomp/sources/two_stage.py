"""Solve a two-stage program in units that only its author knows: an SMPS problem, or a user's Pyomo model."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike

import numpy as np

from decomp.core.arrays import Floats
from decomp.core.errors import AuditError
from decomp.engine.compiler import Compiled
from decomp.engine.methods.benders.strategies import Extensions
from decomp.engine.methods.benders.units import in_model_units
from decomp.engine.program.scaling import TYPICAL_COST, power_of_two, with_costs_scaled
from decomp.engine.runtime.search import Search
from decomp.results.result import Result
from decomp.sources.solving import result_of, solve_compiled

FAINT_COST, NOISE = 2.0**-14, 2.0**-46
"""A scaled cost near the dual tolerance, and the share of the largest cost below which one is rounding noise."""
FAINT = "the costs that are paid were too small beside those that are avoided"


def solve_two_stage(
    search: Search,
    name: str,
    compile_: Callable[[], Compiled],
    add_answer: Callable[[Result, Compiled], None],
    extensions: Extensions,
    *,
    inputs: str = "",
    checkpoint: str | PathLike[str] | None = None,
    resume: bool = False,
) -> Result:
    """`add_answer` checks the search's best solution against the user's own problem, and puts it into the result."""
    search.clock.preload("scipy.sparse.csgraph")
    built: list[Compiled] = []

    def compiled() -> Compiled:
        if not built:
            with search.statistics.building():
                built.append(compile_())
        return built[-1]

    def in_units(own: Extensions) -> Extensions:
        return in_model_units(own, built[-1].column_scale[built[-1].program.first_stage])

    def answer(method: str, status: str, _: object) -> Result:
        result = result_of(search, name, method, status)
        result.input_hash = inputs
        result.settings = search.settings.model_dump(mode="json") | {"workers": search.settings.cores}
        if not built:
            return result
        current, values, rescaled = built[-1], search.bounds.best.values, None
        result.sense = "minimise" if current.cost_scale > 0 else "maximise"
        if status in ("infeasible", "unbounded"):
            return result
        if values is not None and not search.solvers.precise:
            rescaled = _for_faint_costs(current, current.program.weights @ abs(values))
        if rescaled and status != "time_limit" and not search.clock.must_stop:
            built.append(rescaled)
            raise AuditError(FAINT)
        add_answer(result, current)
        if rescaled:  # there is no time for a second attempt, and the solution stands without it
            result.status, result.gap = "interrupted" if search.clock.interrupted.is_set() else "time_limit", None
            result.set_bound(None)
            result.notes.append(f"No bound is given, because {FAINT}.")
        return result

    return solve_compiled(
        search, compiled, answer, inputs, extensions=extensions, in_units=in_units, checkpoint=checkpoint, resume=resume
    )


def _for_faint_costs(compiled: Compiled, values: Floats) -> Compiled | None:
    """Where penalties set the cost's unit and none is paid, the program in the unit of the other costs."""
    costs = abs(compiled.program.template.cost)
    faint = costs[(costs < FAINT_COST) & (costs > NOISE * costs.max(initial=0.0))]
    if not len(faint) or costs @ abs(values) > TYPICAL_COST:
        return None
    scale = float(power_of_two(np.median(faint)))
    return replace(compiled, program=with_costs_scaled(compiled.program, scale), cost_scale=compiled.cost_scale * scale)
