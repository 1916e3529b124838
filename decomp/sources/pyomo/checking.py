"""Load a solution into its Pyomo model, and check it there with Pyomo's own arithmetic."""

import math
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables

from decomp.core.arrays import Floats
from decomp.core.errors import AuditError
from decomp.engine.compiler import Compiled

TOLERANCE = 1e-6
"""As a share of a row's terms, where each continuous variable counts as at least one of its own units."""


def load(model: Any, compiled: Compiled, values: Floats) -> None:
    for variable, value in zip(compiled.variables, (values * compiled.column_scale + 0.0).tolist(), strict=True):
        variable.set_value(value, skip_validation=True)
    for copy in compiled.copies:
        copy.set_value(compiled.variables[compiled.column_of[id(copy)]].value, skip_validation=True)
    idle = {id(v) for v in model.component_data_objects(pyo.Var) if not v.fixed and id(v) not in compiled.column_of}
    for part in model.component_data_objects((pyo.Constraint, pyo.Objective), active=True) if idle else ():
        for variable in identify_variables(part.expr, include_fixed=False):
            if id(variable) in idle:  # its coefficients are all zero, so any value of its domain will do
                variable.set_value(_any_value(variable), skip_validation=True)


def _any_value(variable: Any) -> float:
    low, high = (sign * math.inf if end is None else end for sign, end in zip((-1, 1), variable.bounds, strict=True))
    value = min(max(variable.value or 0.0, low), high)
    return value if variable.is_continuous() else math.floor(value) if math.floor(value) >= low else math.ceil(value)


def checked_objective(model: Any, compiled: Compiled, values: Floats, claimed: float) -> float:
    """The objective of the loaded solution. Raises `AuditError` if it breaks a row, or is not as `claimed`."""
    template = compiled.program.template
    sizes = np.where(template.integer, abs(values), np.maximum(abs(values), 1.0))
    # A big-M that a binary has switched on must not excuse the rest of its row.
    terms = abs(template.matrix) @ (sizes * np.where(template.integer, 1e-6, 1.0))
    for constraint, tolerance in zip(compiled.constraints, TOLERANCE * compiled.row_scale * (10 + terms), strict=True):
        body, low, high = pyo.value(constraint.body), constraint.lb, constraint.ub
        if (excess := max(0 if low is None else low - body, 0 if high is None else body - high)) > tolerance:
            raise AuditError(f"the solution breaks `{constraint.name}` by {excess:.6g}")
    objective = float(pyo.value(next(model.component_data_objects(pyo.Objective, active=True))))
    if abs(objective - claimed) > 1e-6 * abs(claimed) + 1e-3 * abs(compiled.cost_scale):
        raise AuditError(f"the solution's objective is {objective:.10g}, not {claimed:.10g}")
    return objective
