"""Scale a program's rows, columns and costs."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats
from decomp.engine.program.program import Program

TYPICAL_VALUE, TYPICAL_COST = 256.0, 16.0
"""Everyday values and costs are scaled to about these, far from the solvers' tolerances either way."""
FAINT_COST = 2.0**14
"""A cost that is so many times below the typical one is not minimised reliably."""


def power_of_two(value: Any) -> Any:
    """The nearest power of two, by which scaling loses no digits."""
    return np.exp2(np.rint(np.log2(value)))


def scaled(
    program: Program, column_scale: Floats, weights: Floats | float = 1.0, *, below_penalties: bool = False
) -> tuple[Program, Floats, float]:
    """Make the solvers' absolute tolerances mean the same whatever units the model is written in.

    `weights` are the probabilities that the columns' costs carry already. `below_penalties` is for a model that
    is not solved again where its unit of cost proves too large.
    """
    template, diagonal = program.template, sparse.diags_array
    template = replace(
        template,
        cost=template.cost * column_scale,
        square=template.square * column_scale**2,
        lower=template.lower / column_scale,
        upper=template.upper / column_scale,
        matrix=(template.matrix @ diagonal(column_scale)).tocsr(),
    )
    program = replace(
        program,
        template=template,
        cost_inputs=(diagonal(column_scale) @ program.cost_inputs).tocsr(),
        entries=program.entries.times(column_scale[program.entries.columns]),
    )
    costs = abs(program.costs(program.mean_scenario().inputs)[0]) / weights
    largest = abs(template.cost) + abs(program.cost_inputs) @ abs(program.inputs).max(axis=0)
    costs = np.where(costs > 1e-12 * largest, costs, largest)  # a mean that cancels is rounding noise
    for candidates in (costs[~template.integer], costs, template.square / weights, np.ones(1)):
        if candidates.any():
            typical = np.quantile(candidates[candidates > 0], 0.25, method="lower")  # penalties lie above
            break
    if below_penalties:
        typical = _below_penalties(typical, np.where(template.integer, costs / TYPICAL_VALUE, costs), program)
    row_scale, cost_scale = row_scales(template.matrix, template.integer), float(power_of_two(typical / TYPICAL_COST))
    return with_costs_scaled(with_rows_scaled(program, row_scale), cost_scale), row_scale, cost_scale


def _below_penalties(typical: float, costs: Floats, program: Program) -> float:
    """Where most costs are penalties, the few true ones would fall below the solvers' tolerance.

    The first stage tells such a model from one with a few tiny costs that only break ties.
    """
    is_faint = (costs > 0) & (costs < typical / FAINT_COST)
    first = program.first_stage & (costs > 0)
    first = continuous if (continuous := first & ~program.template.integer).any() else first
    if not is_faint.any() or (first.any() and is_faint[first].mean() <= 0.5):
        return typical
    return float(np.median(costs[is_faint]))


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
