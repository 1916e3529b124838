"""Scale a program's rows, columns and costs."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats
from decomp.engine.program.program import Program

TYPICAL_VALUE, TYPICAL_COST = 256.0, 16.0
"""Everyday values and costs are scaled to about these, far from the solvers' tolerances either way."""
FAINT_ENTRY = 2.0**-23
"""It is under the dual tolerance, so a solver will not follow its column over a long range."""


def power_of_two(value: Any) -> Any:
    """The nearest power of two, by which scaling loses no digits."""
    return np.exp2(np.rint(np.log2(value)))


def row_scales(matrix: sparse.csr_array, integer: Flags) -> Floats:
    """Rows follow their continuous columns, so that a big-M on a binary does not loosen them."""
    scale = _row_maxima(matrix, np.where(integer, 0.0, 1.0))
    scale = np.where(scale > 0, scale, _row_maxima(matrix, np.ones(len(integer))))
    return power_of_two(np.where(scale > 0, scale, 1.0))


def with_rows_scaled(program: Program, scale: Floats) -> Program:
    template, divided = program.template, sparse.diags_array(1 / scale)
    template = replace(
        template,
        matrix=(divided @ template.matrix).tocsr(),
        row_lower=template.row_lower / scale,
        row_upper=template.row_upper / scale,
    )
    entries = program.entries.times(1 / scale[program.entries.rows])
    return replace(program, template=template, row_inputs=(divided @ program.row_inputs).tocsr(), entries=entries)


def with_costs_scaled(program: Program, scale: float) -> Program:
    template = program.template
    template = replace(
        template, cost=template.cost / scale, square=template.square / scale, constant=template.constant / scale
    )
    return replace(program, template=template, cost_inputs=program.cost_inputs / scale)


def _row_maxima(matrix: sparse.csr_array, factor: Floats) -> Floats:
    entries, maxima = matrix.tocoo(), np.zeros(matrix.shape[0])
    np.maximum.at(maxima, entries.row, abs(entries.data) * factor[entries.col])
    return maxima


def demands(lower: Floats, upper: Floats) -> Floats:
    """How far from zero a range forces its value. Unlike a limit, that is never a mere large number."""
    return np.maximum(np.maximum(lower, -upper), 0.0)


def largest_demand(program: Program) -> float:
    template = program.template
    needed = np.r_[demands(*program.row_bounds(program.inputs[:1]))[0], demands(template.lower, template.upper)]
    return float(needed.max(initial=TYPICAL_VALUE))
