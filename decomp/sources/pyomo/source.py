"""A Pyomo model in the pipeline. A solution is loaded into it, and checked there with Pyomo's own arithmetic."""

import hashlib
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables

from decomp.core.arrays import Floats
from decomp.core.errors import AuditError
from decomp.engine.compiled import Compiled
from decomp.engine.reductions.merging import TiedCopies
from decomp.engine.reductions.scaling import Scaling
from decomp.engine.reductions.unused import UnusedColumns
from decomp.engine.runtime import Search
from decomp.engine.settings import SolverSettings
from decomp.pipeline import Audited, Source
from decomp.sources.pyomo.reading import read_model

TOLERANCE = 1e-6
"""As a share of a row's terms, where each continuous variable counts as at least one of its own units."""


class ModelSource(Source):
    """`build` gives the model and its first stage. A stabiliser or a cut rule needs every variable that was named."""

    def __init__(
        self, name: str, settings: SolverSettings, build: Callable[[], tuple[Any, Any]], *, has_rules: bool
    ) -> None:
        super().__init__(name, settings)
        self._build, self._has_rules, self._fingerprint = build, has_rules, ""
        self._values: list[float] = []

    def compile(self, search: Search) -> Compiled:
        with search.statistics.building():
            self._model, first_stage = self._build()
            written = read_model(self._model, first_stage)
            merging = [] if self._has_rules else [TiedCopies()]
            compiled = written.reduced(UnusedColumns(), *merging, Scaling())
        self._variables = written.variables
        self._constraints = compiled.constraints
        self._fingerprint = _fingerprint(compiled)
        return compiled

    def identity(self) -> str:
        return self._fingerprint

    def audit(self, compiled: Compiled, values: Floats) -> Audited:
        self._values = compiled.restored(values)[0].tolist()
        self.load_solution()
        for constraint, tolerance in zip(self._constraints, _tolerances(compiled, values[0]), strict=False):
            body, low, high = pyo.value(constraint.body), constraint.lb, constraint.ub
            if (excess := max(0 if low is None else low - body, 0 if high is None else body - high)) > tolerance:
                raise AuditError(f"the solution breaks `{constraint.name}` by {excess:.6g}")
        objective = float(pyo.value(next(self._model.component_data_objects(pyo.Objective, active=True))))
        first = (compiled.variables[at] for at in np.flatnonzero(compiled.program.first_stage))
        return Audited(objective, abs(objective), {"first_stage": {own.name: own.value for own in first}})

    def load_solution(self) -> None:
        """The one that was audited last."""
        unused = set()
        for variable, value in zip(self._variables, self._values, strict=True):
            if not math.isnan(value):
                variable.set_value(value, skip_validation=True)
            elif not variable.fixed:
                unused.add(id(variable))
        for part in self._model.component_data_objects((pyo.Constraint, pyo.Objective), active=True) if unused else ():
            for variable in identify_variables(part.expr, include_fixed=False):
                if id(variable) in unused:  # its coefficients are all zero, so any value of its domain will do
                    variable.set_value(_any_value(variable), skip_validation=True)


def _any_value(variable: Any) -> float:
    low, high = (sign * math.inf if end is None else end for sign, end in zip((-1, 1), variable.bounds, strict=True))
    value = min(max(variable.value or 0.0, low), high)
    return value if variable.is_continuous() else math.floor(value) if math.floor(value) >= low else math.ceil(value)


def _tolerances(compiled: Compiled, values: Floats) -> Floats:
    template = compiled.program.template
    # A big-M that a binary has switched on must not excuse the rest of its row.
    sizes = np.where(template.integer, 1e-6 * abs(values), np.maximum(abs(values), 1.0))
    return TOLERANCE * compiled.row_scale * (10 + abs(template.matrix) @ sizes)


def _fingerprint(compiled: Compiled) -> str:
    template, matrix = compiled.program.template, compiled.program.template.matrix
    digest = hashlib.sha256(repr((template.constant, compiled.cost_scale)).encode())
    for part in (
        *(template.cost, template.square, template.lower, template.upper, template.integer, template.row_lower),
        *(template.row_upper, matrix.data, matrix.indices, matrix.indptr, compiled.program.first_stage),
    ):
        digest.update(np.ascontiguousarray(part, dtype="<f8").tobytes())
    return digest.hexdigest()
