"""Benders decomposition of any two-stage Pyomo model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from decomp.arrays import Flags
from decomp.errors import AuditError, InputError
from decomp.methods.benders import loop
from decomp.methods.benders.strategies import CutRule, Extensions, Stabiliser
from decomp.methods.search import Callback, Search
from decomp.methods.supervisor import supervise
from decomp.program.compiler import Compiled, compile_model, scalars
from decomp.settings import SolverSettings
from decomp.validation import validate

_UNDERSTOOD = (
    *(pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective, pyo.Expression, pyo.Param, pyo.Suffix),
    *(pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.BuildAction, pyo.BuildCheck),
)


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
    # Each block is its own only scenario here, so a mean copy would put the whole model in the master.
    chosen = {"mean_copy": False, **(strategies or {})}
    given = {"gap": gap, "time_limit": time_limit, "name": solver, "workers": workers, "benders": chosen}
    search = Search(validate(SolverSettings, given, "decomp.benders"), callback)
    with search.building():
        compiled, used = _compile(model, first_stage)
    search.cost_scale, search.sizes["monolith"] = compiled.cost_scale, compiled.program.extensive_size()
    status = supervise(lambda: loop.solve(compiled.program, search, Extensions(stabiliser, cut_rules)), search)

    objective = bound = found_gap = None
    if status not in ("infeasible", "unbounded"):
        (cost, values), proven = search.best, search.proven_bound()
        bound = float(proven * compiled.cost_scale) if np.isfinite(proven) else None
        if values is not None:
            for column in np.flatnonzero(used):
                compiled.variables[column].set_value(float(values[0, column]) + 0.0, skip_validation=True)
            objective, found_gap = _checked_objective(model, compiled, cost), search.gap(proven, cost)
    lower, upper = (bound, objective) if compiled.cost_scale > 0 else (objective, bound)
    return Solution(
        status=status,
        objective=objective,
        bound=bound,
        lower_bound=lower,
        upper_bound=upper,
        gap=found_gap,
        solver=search.backend.name,
        linearised=search.linearised,
        seconds=search.elapsed,
        iterations=search.iterations,
        cuts=search.cuts,
        blocks=search.blocks,
        notes=search.notes + search.backend.notes,
        history=search.history_table(),
    )


def _compile(model: Any, first_stage: Any) -> tuple[Compiled, Flags]:
    """The program, and which of its columns the model really uses."""
    if not hasattr(model, "component_objects") or not model.is_constructed():
        raise InputError("decomp.benders needs a concrete Pyomo model; call create_instance() on an abstract one")
    for component in model.component_objects(active=True):
        if component.ctype not in _UNDERSTOOD:
            kind = component.ctype.__name__
            raise InputError(f"`{component.name}` is a {kind}, which is not solved; write it as linear constraints")
    first_stage = [first_stage] if hasattr(first_stage, "ctype") else list(first_stage)
    for item in first_stage:
        if getattr(item, "ctype", None) is not pyo.Var:
            raise InputError(f"first_stage: `{item}` is not a Pyomo variable; list variables, such as [model.x]")
    compiled = compile_model(model, first_stage)
    for variable in scalars(first_stage):
        if id(variable) not in compiled.column_of:
            raise InputError(f"first_stage: `{variable.name}` is not part of this model")

    program, template = compiled.program, compiled.program.template
    used = (abs(template.matrix).sum(axis=0) > 0) | (template.cost != 0) | (template.square != 0)
    for column in np.flatnonzero(used & template.integer):
        variable = compiled.variables[column]
        if not variable.is_integer():
            raise InputError(f"the domain of `{variable.name}` is not an interval; use reals, integers or binaries")
        if not program.first_stage[column]:
            raise InputError(
                f"`{variable.name}` is integer recourse, for which Benders cuts are not exact; "
                "add it to first_stage or make it continuous"
            )
    # Unused variables go to the master, where they cost nothing; as recourse each would be a block.
    program = replace(program, shared=program.shared | ~used, first_stage=program.first_stage | ~used)
    wanted = used | compiled.program.first_stage
    return replace(compiled, program=program), wanted


def _checked_objective(model: Any, compiled: Compiled, claimed: float) -> float:
    """Check the loaded solution with Pyomo's own arithmetic, and return its objective."""
    sizes = abs(np.array([variable.value or 0.0 for variable in compiled.variables]))
    scale = compiled.row_scale * (1 + abs(compiled.program.template.matrix) @ np.maximum(sizes, 1.0))
    for constraint, tolerance in zip(compiled.constraints, 1e-5 * scale, strict=True):
        if (slack := constraint.slack()) < -tolerance:
            raise AuditError(f"the solution breaks `{constraint.name}` by {-slack:.6g}")
    objective = float(pyo.value(next(model.component_data_objects(pyo.Objective, active=True))))
    if abs(objective / compiled.cost_scale - claimed) > 1e-6 * abs(claimed) + 1e-3:
        raise AuditError(f"the solution's objective is {objective:.10g}, not {claimed * compiled.cost_scale:.10g}")
    return objective
