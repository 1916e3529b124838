"""Compile a Pyomo model to a `Program`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from decomp.core.arrays import Flags, Floats
from decomp.core.errors import InputError
from decomp.engine.compiled import Compiled, scalars
from decomp.engine.program.problem import Problem
from decomp.engine.program.program import Program


def compile_model(
    model: Any,
    shared: Sequence[Any],
    first_stage: Sequence[Any] = (),
    *,
    inputs: Sequence[tuple[Any, Floats]] = (),
    entries: Sequence[tuple[Any, Any, Floats]] = (),
    weights: Floats | None = None,
    switches: Sequence[tuple[Any, Any]] = (),
    copies: Sequence[tuple[Any, Any]] = (),
) -> Compiled:
    """Compile `model` as the template of every scenario.

    `inputs` pairs each placeholder variable with its value in every scenario. `entries` hold a constraint, a
    variable, and what each scenario adds to that coefficient. `copies` pair a variable with the one whose column it
    is to share.
    """
    weights = np.ones(1) if weights is None else weights
    slot_of = {id(variable): slot for slot, (variable, _) in enumerate(inputs)}
    left_out = slot_of.keys() | {id(copy) for copy, _ in copies}
    variables = [v for v in model.component_data_objects(pyo.Var, active=True) if id(v) not in left_out]
    reader = _Reader(variables, slot_of)
    reader.column_of |= {id(copy): reader.column(original) for copy, original in copies}
    limits = [_bounds(variable) for variable in variables]  # first, or a fixed NaN would be blamed on its rows
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    coefficients, row_lower, row_upper = reader.rows(constraints)
    sense, constant, cost_entries, squares = reader.objective(model)

    width = len(variables)
    matrix, row_inputs = _split(coefficients, len(constraints), width, len(inputs))
    costs, cost_inputs = _split(cost_entries, width, 1, len(inputs))
    bounds = np.array([*limits, *map(_bounds, variables[len(limits) :])], dtype=float).reshape(width, 2)
    switch = np.full(width, -1)
    for variable, binary in switches:
        switch[reader.column(variable)] = reader.column(binary)
    template = Problem(
        cost=costs.toarray().ravel(),
        square=np.bincount(np.array(list(squares), dtype=int), list(squares.values()), width).astype(float),
        lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        integer=np.array([not v.fixed and not v.is_continuous() for v in variables], dtype=bool),
        switch=switch,
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        constant=constant,
    )
    program = Program(
        template=template,
        inputs=np.array([values for _, values in inputs]).reshape(len(inputs), len(weights)).T.copy(),
        row_inputs=row_inputs,
        cost_inputs=cost_inputs,
        weights=weights,
        shared=reader.flags(shared),
        first_stage=reader.flags([*shared, *first_stage]),
    )
    if entries:
        row_of = {id(constraint): row for row, constraint in enumerate(constraints)}
        rows, columns = np.array([(row_of[id(row)], reader.column(variable)) for row, variable, _ in entries]).T
        program = program.with_random_entries(rows, columns, np.array([changes for *_, changes in entries]).T)
    _require_finite(template, variables, constraints)
    return Compiled(program, variables, constraints, np.ones(width), np.ones(len(row_lower)), sense, reader.column_of)


_BAD_VALUE = (ValueError, TypeError, ArithmeticError)
Entries = tuple[list[int], list[int], list[float]]
"""Rows, columns and values. Column ~k stands for input k."""


class _Reader:
    """Turns Pyomo expressions into coefficients, and refuses what is not linear or a convex square."""

    def __init__(self, variables: list[Any], slot_of: dict[int, int]) -> None:
        self.variables = variables
        self.column_of = {id(variable): column for column, variable in enumerate(variables)}
        self.column_of |= {key: ~slot for key, slot in slot_of.items()}

    def column(self, variable: Any) -> int:
        if id(variable) not in self.column_of:  # declared on an inactive block or another model
            self.column_of[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self.column_of[id(variable)]

    def flags(self, variables: Sequence[Any]) -> Flags:
        flags = np.zeros(len(self.variables), dtype=bool)
        flags[[self.column_of[id(v)] for v in scalars(variables) if id(v) in self.column_of]] = True
        return flags

    def rows(self, constraints: list[Any]) -> tuple[Entries, Floats, Floats]:
        rows: list[int] = []
        columns: list[int] = []
        values: list[float] = []
        lower, upper = [], []
        for row, constraint in enumerate(constraints):
            try:
                low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
                terms = generate_standard_repn(body, quadratic=False)
            except _BAD_VALUE as error:
                raise _unreadable(f"constraint `{constraint.name}`", error) from None
            if terms.nonlinear_expr is not None:
                raise InputError(f"constraint `{constraint.name}` is not linear; only linear ones are solved")
            rows += [row] * len(terms.linear_vars)
            columns += map(self.column, terms.linear_vars)
            values += terms.linear_coefs
            lower.append(-np.inf if low is None else low - terms.constant)
            upper.append(np.inf if high is None else high - terms.constant)
        return (rows, columns, values), np.array(lower, dtype=float), np.array(upper, dtype=float)

    def objective(self, model: Any) -> tuple[int, float, Entries, dict[int, float]]:
        """The sense, then the constant, linear costs and squares of the objective as one to minimise."""
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            raise InputError(f"the model has {len(objectives)} active objectives; leave exactly one active")
        name, sense = objectives[0].name, 1 if objectives[0].is_minimizing() else -1
        try:
            terms = generate_standard_repn(objectives[0].expr, quadratic=True)
        except _BAD_VALUE as error:
            raise _unreadable(f"objective `{name}`", error) from None
        if terms.nonlinear_expr is not None:
            culprit = terms.nonlinear_vars[0].name
            raise InputError(f"objective `{name}` is not linear or quadratic in `{culprit}`; reformulate it")
        if not np.isfinite(float(terms.constant)):
            raise InputError(f"the constant of objective `{name}` is infinite or NaN; make it finite")
        rows = [self.column(variable) for variable in terms.linear_vars]
        columns, values = [0] * len(rows), [sense * value for value in terms.linear_coefs]
        squares: dict[int, float] = {}
        for (left, right), value in zip(terms.quadratic_vars, terms.quadratic_coefs, strict=True):
            slot, column = sorted((self.column(left), self.column(right)))
            if slot < 0:
                rows.append(column)
                columns.append(slot)
                values.append(sense * value)
            elif value and left is not right:
                raise InputError(
                    f"objective `{name}` multiplies `{left.name}` by `{right.name}`; only separable squares "
                    "are solved, so give a squared sum a variable of its own"
                )
            elif sense * value < 0:
                raise InputError(f"objective `{name}` is not convex in `{left.name}`; check its square's sign")
            else:
                squares[column] = squares.get(column, 0.0) + sense * value
        return sense, sense * float(terms.constant), (rows, columns, values), squares


def _bounds(variable: Any) -> tuple[float | None, float | None]:
    """None is no bound. In an array it becomes NaN, so a NaN of the user's must be refused here."""
    try:
        low, high = (variable.value, variable.value) if variable.fixed else variable.bounds
    except _BAD_VALUE as error:
        raise _unreadable(f"a bound of `{variable.name}`", error, "make it a number, or None for no bound") from None
    if variable.fixed and low is not None and not np.isfinite(low):
        raise InputError(f"`{variable.name}` is fixed at {low}; fix it at a finite number")
    if low != low or high != high:
        raise InputError(f"a bound of `{variable.name}` is NaN; make it a number, or None for no bound")
    return low, high


def _unreadable(
    place: str, error: Exception, remedy: str = "give its parameters and fixed variables finite values"
) -> InputError:
    reason = " ".join(str(error).split())[:200]
    return InputError(f"{place} cannot be evaluated ({reason}); {remedy}")


def _require_finite(template: Problem, variables: list[Any], constraints: list[Any]) -> None:
    entries = template.matrix.tocoo()
    no_side = ~((template.row_lower < np.inf) & (template.row_upper > -np.inf))
    if len(rows := np.r_[entries.row[~np.isfinite(entries.data)], np.flatnonzero(no_side)]):
        raise InputError(f"constraint `{constraints[rows[0]].name}` holds an infinite or NaN figure; make it finite")
    if len(columns := np.flatnonzero(~np.isfinite(template.cost + template.square))):
        raise InputError(f"the cost of `{variables[columns[0]].name}` is infinite or NaN; make it finite")


def _split(entries: Entries, height: int, width: int, slots: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The coefficients of variables, and those of inputs."""
    rows, columns = np.array(entries[0], dtype=np.int32), np.array(entries[1], dtype=np.int32)
    values = np.array(entries[2], dtype=float)
    own, given = (columns >= 0) & (values != 0), (columns < 0) & (values != 0)
    return (
        sparse.csr_array((values[own], (rows[own], columns[own])), shape=(height, width)),
        sparse.csr_array((values[given], (rows[given], ~columns[given])), shape=(height, slots)),
    )
