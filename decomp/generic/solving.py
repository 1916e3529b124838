"""Benders decomposition of any two-stage Pyomo model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from decomp.arrays import Floats
from decomp.errors import AuditError
from decomp.generic.checking import checked_objective, load
from decomp.generic.reading import read_model
from decomp.generic.units import in_model_units
from decomp.methods.attempts import solve_checked
from decomp.methods.benders import loop
from decomp.methods.benders.strategies import CutRule, Extensions, Stabiliser
from decomp.methods.conditioning import conditioned, solve_within_far_limits
from decomp.methods.search import Callback, Search
from decomp.program.compiler import Compiled
from decomp.program.scaling import TYPICAL_COST, power_of_two, with_costs_scaled
from decomp.settings import SolverSettings
from decomp.validation import validate

FAINT_COST, NOISE = 2.0**-14, 2.0**-46
"""A scaled cost near the dual tolerance, and the share of the largest cost below which one is rounding noise."""


@dataclass(frozen=True, kw_only=True)
class Solution:
    """What `decomp.benders` found, in the model's own costs. A figure that does not exist is None."""

    status: str
    objective: float | None
    bound: float | None
    """Proven: no solution is better."""
    lower_bound: float | None
    upper_bound: float | None
    """The optimum lies between these two. One is `objective` and the other `bound`, by the model's sense."""
    gap: float | None
    method: str = "benders"
    solver: str
    linearised: bool
    seconds: float
    iterations: int
    cuts: int
    blocks: int
    notes: list[str]
    history: pd.DataFrame = field(repr=False)


def benders(
    model: Any,
    first_stage: Any,
    *,
    gap: float = 1e-4,
    time_limit: float | None = None,
    solver: str = "auto",
    workers: int | None = None,
    strategies: Mapping[str, Any] | None = None,
    stabiliser: Stabiliser | None = None,
    cut_rules: Sequence[CutRule] = (),
    callback: Callback | None = None,
) -> Solution:
    """Solve a Pyomo model with the variables `first_stage` in the master, and load the solution into it.

    Constraints must be linear, all other variables continuous, and the objective linear plus separable
    convex squares. `strategies` takes the keys of a config's `solver.benders`.
    """
    given = {"gap": gap, "time_limit": time_limit, "name": solver, "workers": workers, "benders": strategies or {}}
    search = Search(validate(SolverSettings, given, "decomp.benders"), callback)
    with search.building():
        compiled = read_model(model, first_stage)
    search.sizes["monolith"] = compiled.program.extensive_size()
    objective = None

    def work() -> None:
        program, search.cost_scale = conditioned(compiled, search), compiled.cost_scale
        if stabiliser or cut_rules:  # they are shown the user's own bounds
            units = compiled.column_scale[program.first_stage]
            loop.solve(program, search, in_model_units(Extensions(stabiliser, cut_rules), units))
        else:
            solve_within_far_limits(loop.solve, program, search)

    def check(status: str) -> None:
        nonlocal compiled, objective
        (cost, values), objective = search.best, None
        if status in ("infeasible", "unbounded") or values is None:
            return
        search.proven_bound()
        if not search.precise and (rescaled := _for_faint_costs(compiled, values[0])):
            compiled = rescaled
            raise AuditError("the costs that are paid were too small beside those that are avoided")
        load(model, compiled, values[0])
        objective = checked_objective(model, compiled, values[0], cost * compiled.cost_scale)

    status = solve_checked(work, search, check)
    proven = -np.inf if status in ("infeasible", "unbounded") else search.proven_bound()
    bound = float(proven * compiled.cost_scale) if np.isfinite(proven) else None
    lower, upper = (bound, objective) if compiled.cost_scale > 0 else (objective, bound)
    return Solution(
        status=status,
        objective=objective,
        bound=bound,
        lower_bound=lower,
        upper_bound=upper,
        gap=search.gap(proven, search.upper),
        solver=search.backend.name,
        linearised=search.linearised,
        seconds=search.elapsed,
        iterations=search.iterations,
        cuts=search.cuts,
        blocks=search.blocks,
        notes=search.notes + search.backend.notes,
        history=search.history_table(),
    )


def _for_faint_costs(compiled: Compiled, values: Floats) -> Compiled | None:
    """Where penalties set the cost's unit and none is paid, the program in the unit of the other costs."""
    costs = abs(compiled.program.template.cost)
    faint = costs[(costs < FAINT_COST) & (costs > NOISE * costs.max(initial=0.0))]
    if not len(faint) or costs @ abs(values) > TYPICAL_COST:
        return None
    scale = float(power_of_two(np.median(faint)))
    return replace(compiled, program=with_costs_scaled(compiled.program, scale), cost_scale=compiled.cost_scale * scale)
