"""A Pyomo model in the pipeline. A solution is loaded into it, and checked there with Pyomo's own arithmetic."""

import hashlib
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyomo.core as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.expression import ExpressionData
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import (
    DivisionExpression,
    LinearExpression,
    MonomialTermExpression,
    NegationExpression,
    ProductExpression,
    SumExpression,
)
from pyomo.core.expr.visitor import identify_variables

from decomp.core.arrays import Floats
from decomp.core.errors import AuditError
from decomp.engine.compiled import Compiled
from decomp.engine.methods.duals import duals_of
from decomp.engine.program import Program
from decomp.engine.reductions.merging import TiedCopies
from decomp.engine.reductions.scaling import Scaling
from decomp.engine.reductions.unused import UnusedColumns
from decomp.engine.runtime import Search
from decomp.engine.settings import SolverSettings
from decomp.pipeline import Answer, Audited
from decomp.results.result import Result
from decomp.sources.programs import NO_DUALS, ProgramSource
from decomp.sources.pyomo.reading import read_model
from decomp.sources.pyomo.structure import forgotten_first_stage, scenarios_of

TOLERANCE = 1e-6
"""As a share of a row's terms, where each continuous variable counts as at least one of its own units."""
AUDIT_SHARE = 1.0
"""Of the time that reading a model took. So much of a time limit is kept for checking the solution."""
OPERATORS: dict[type, Callable[..., float]] = {
    ProductExpression: operator.mul,
    DivisionExpression: operator.truediv,
    NegationExpression: operator.neg,
}


class ModelSource(ProgramSource):
    """`build` gives the model and its first stage. A stabiliser or a cut rule needs every variable that was named."""

    def __init__(
        self,
        name: str,
        settings: SolverSettings,
        build: Callable[[], tuple[Any, Any]],
        *,
        has_rules: bool,
        scenarios: int | None = None,
        is_drawn: bool = False,
    ) -> None:
        super().__init__(name, settings)
        self._build, self._has_rules, self._fingerprint = build, has_rules, ""
        self._scenarios, self._is_drawn = scenarios, is_drawn
        self._values: list[float] = []

    def compile(self, search: Search) -> Compiled:
        with search.statistics.building():
            self._model, first_stage = self._build()
            search.begin("reading")
            began = search.clock.elapsed
            self._written = read_model(self._model, first_stage)
            search.clock.reserved = AUDIT_SHARE * (search.clock.elapsed - began)
            search.begin("scaling")
            merging = [] if self._has_rules else [TiedCopies()]
            self._compiled = compiled = self._written.reduced(UnusedColumns(), *merging, Scaling())
            if self.settings.method != "monolithic" and (names := forgotten_first_stage(compiled)) is not None:
                self.warnings.append(_one_block(names))
        self._variables = self._written.variables
        self._constraints = compiled.constraints
        self._fingerprint = _fingerprint(compiled)
        suffix = self._model.component("dual")
        self.wants_duals = isinstance(suffix, pyo.Suffix) and suffix.import_enabled()
        return compiled

    def in_scenarios(self, result: Result) -> tuple[Compiled, Program]:
        stated = self._model.component("probability")
        stated = stated if isinstance(stated, pyo.Param) and stated.is_indexed() else None
        folding, guess = scenarios_of(self._compiled, self._scenarios, stated, is_drawn=self._is_drawn)
        result.warnings += [guess] if guess else []
        return self._compiled, folding.program

    def obstacle_to_statistics(self) -> str | None:
        if names := forgotten_first_stage(self._compiled):
            return f"{' and '.join(f'`{name}`' for name in names)} seems to belong in the first stage"
        return None

    def add_duals(self, result: Result, answer: Answer, search: Search) -> None:
        """Of the model as it was written, with any rows that tie copies together."""
        compiled = self._written.reduced(UnusedColumns(), Scaling())
        values = np.array([[own.value or 0.0 for own in compiled.variables]]) / compiled.column_scale
        if (duals := duals_of(compiled, values, search.solvers)) is None:
            return result.notes.append(NO_DUALS)
        if self.wants_duals:
            self._model.dual.update(zip(compiled.constraints, duals[0].tolist(), strict=True))
        names = pd.Index([row.name for row in compiled.constraints], name="constraint")
        result.schedules["duals"] = pd.DataFrame({"dual": duals[0]}, names)

    def identity(self) -> str:
        return self._fingerprint

    def audit(self, compiled: Compiled, values: Floats) -> Audited:
        self._values = compiled.restored(values)[0].tolist()
        self.load_solution()
        for constraint, tolerance in zip(self._constraints, _tolerances(compiled, values[0]), strict=False):
            low, expression, high = constraint.to_bounded_expression(evaluate_bounds=True)
            body = _value(expression)
            if (excess := max(0 if low is None else low - body, 0 if high is None else body - high)) > tolerance:
                raise AuditError(f"the solution breaks `{constraint.name}` by {excess:.6g}")
        objective = _value(next(self._model.component_data_objects(pyo.Objective, active=True)).expr)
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


def _one_block(names: list[str]) -> str:
    start = "With the first stage fixed, the model does not fall apart, so decomposing it gains nothing."
    if not names:
        return f"{start} Look for a constraint that joins the scenarios."
    return (
        f"{start} It would with {' and '.join(f'`{name}`' for name in names)} in the first stage; was that forgotten?"
    )


def _value(expression: Any) -> float:
    """Pyomo's general walker takes four times as long over a plain sum of products."""
    kind = expression.__class__
    if kind is MonomialTermExpression and (factor := expression.args[0]).__class__ in native_numeric_types:
        return float(factor * expression.args[1].value)
    if kind is LinearExpression or kind is SumExpression:
        return sum(map(_value, expression.args))
    if kind is VarData:
        return float(expression.value)
    if kind in OPERATORS:
        return float(OPERATORS[kind](*map(_value, expression.args)))
    return _value(expression.expr) if isinstance(expression, ExpressionData) else float(pyo.value(expression))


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
