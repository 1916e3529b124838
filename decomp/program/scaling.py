"""Scale a program's rows, columns and costs."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from decomp.arrays import Floats
from decomp.program.program import Program

TYPICAL_COST = 16.0
"""Everyday costs are scaled to about this, far from the solvers' tolerances either way."""


def power_of_two(value: Any) -> Any:
    """The nearest power of two, by which scaling loses no digits."""
    return np.exp2(np.rint(np.log2(value)))


def scaled(program: Program, column_scale: Floats) -> tuple[Program, Floats, float]:
    """Make the solvers' absolute tolerances mean the same whatever units the model is written in."""
    template, diagonal = program.template, sparse.diags_array
    matrix = (template.matrix @ diagonal(column_scale)).tocsr()
    # Rows follow their continuous columns, so that a big-M on a binary does not loosen them.
    row_scale = _row_maxima(matrix, np.where(template.integer, 0.0, 1.0))
    row_scale = np.where(row_scale > 0, row_scale, _row_maxima(matrix, np.ones(template.width)))
    row_scale = power_of_two(np.where(row_scale > 0, row_scale, 1.0))

    costs = abs(program.costs(program.mean_scenario().inputs)[0]) * column_scale
    for candidates in (costs[~template.integer], costs, template.square * column_scale**2, np.ones(1)):
        if candidates.any():
            typical = np.quantile(candidates[candidates > 0], 0.25, method="lower")  # penalties lie above
            break
    cost_scale = float(power_of_two(typical / TYPICAL_COST))
    template = replace(
        template,
        cost=template.cost * column_scale / cost_scale,
        square=template.square * column_scale**2 / cost_scale,
        lower=template.lower / column_scale,
        upper=template.upper / column_scale,
        matrix=(diagonal(1 / row_scale) @ matrix).tocsr(),
        row_lower=template.row_lower / row_scale,
        row_upper=template.row_upper / row_scale,
        constant=template.constant / cost_scale,
    )
    return (
        replace(
            program,
            template=template,
            row_inputs=(diagonal(1 / row_scale) @ program.row_inputs).tocsr(),
            cost_inputs=(diagonal(column_scale / cost_scale) @ program.cost_inputs).tocsr(),
        ),
        row_scale,
        cost_scale,
    )


def _row_maxima(matrix: sparse.csr_array, factor: Floats) -> Floats:
    entries, maxima = matrix.tocoo(), np.zeros(matrix.shape[0])
    np.maximum.at(maxima, entries.row, abs(entries.data) * factor[entries.col])
    return maxima
