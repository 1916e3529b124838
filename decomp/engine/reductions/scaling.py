"""Make the solvers' absolute tolerances mean the same whatever units a model is written in."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.engine.compiled import Compiled
from decomp.engine.program import TYPICAL_COST, TYPICAL_VALUE, Problem, Program, power_of_two, with_costs_scaled
from decomp.engine.program.families import alike_families, probabilities
from decomp.engine.program.scaling import row_scales, with_rows_scaled
from decomp.engine.reductions.equilibration import column_units

FAINT, NOISE = 2.0**-14, 2.0**-46
"""A cost below the first share of the unit is not minimised reliably. One below the second of the largest is noise."""


class Scaling:
    """Divides the columns, the rows and the cost by powers of two. Without `units`, the figures decide the columns'."""

    def __init__(self, units: Floats | None = None) -> None:
        self._given = units

    def apply(self, compiled: Compiled) -> Compiled:
        program = compiled.program
        alike, weights = alike_families(program) if program.is_written_out else [], np.ones(program.template.width)
        for family in alike:  # so that the costs are seen as they were before a probability weighed them
            shares = probabilities(program.template, family)
            weights[family.own] = np.where(shares > 0, shares, 1.0)[:, None]
        if (units := self._given) is None:
            units = column_units(_at_the_mean(program, weights), is_written_out=program.is_written_out)
            for family in alike:  # in other units, scenarios could no longer share their duals
                units[family.own] = np.quantile(units[family.own], 0.5, axis=0, method="lower")
        self._units = units
        program = in_units(program, self._units)
        cost_scale = float(power_of_two(self._typical_cost(program, weights) / TYPICAL_COST))
        row_scale = row_scales(program.template.matrix, program.template.integer)
        program = with_rows_scaled(program, row_scale)
        return _in_cost_unit(
            replace(compiled, program=program, column_scale=self._units, row_scale=row_scale), cost_scale
        )

    def invert(self, values: Floats) -> Floats:
        return values * self._units + 0.0

    def _typical_cost(self, program: Program, weights: Floats) -> float:
        """`weights` are the probabilities that the columns' costs carry already."""
        template = program.template
        costs = abs(program.costs(program.mean_scenario().inputs)[0]) / weights
        largest = abs(template.cost) + abs(program.cost_inputs) @ abs(program.inputs).max(axis=0)
        costs = np.where(costs > 1e-12 * largest, costs, largest)  # a mean that cancels is rounding noise
        some = next(
            own for own in (costs[~template.integer], costs, template.square / weights, np.ones(1)) if own.any()
        )
        typical = float(np.quantile(some[some > 0], 0.25, method="lower"))  # penalties lie above
        return typical if self._given is None else _below_penalties(typical, costs, program)


def _at_the_mean(program: Program, weights: Floats) -> Problem:
    """Units need only the costs' sizes, which unlike their means cannot cancel."""
    template, ((lower,), (upper,)) = program.template, program.row_bounds(program.mean_scenario().inputs)
    sizes = abs(template.cost) + abs(program.cost_inputs) @ (program.weights @ abs(program.inputs))
    return replace(template, cost=sizes / weights, square=template.square / weights, row_lower=lower, row_upper=upper)


def in_units(program: Program, units: Floats) -> Program:
    template, diagonal = program.template, sparse.diags_array(units)
    template = replace(
        template,
        cost=template.cost * units,
        square=template.square * units**2,
        lower=template.lower / units,
        upper=template.upper / units,
        matrix=(template.matrix @ diagonal).tocsr(),
    )
    entries = program.entries.times(units[program.entries.columns])
    return replace(program, template=template, cost_inputs=(diagonal @ program.cost_inputs).tocsr(), entries=entries)


def _in_cost_unit(compiled: Compiled, unit: float) -> Compiled:
    return replace(compiled, program=with_costs_scaled(compiled.program, unit), cost_scale=compiled.cost_scale * unit)


def _below_penalties(typical: float, costs: Floats, program: Program) -> float:
    """Where most costs are penalties, the few true ones would fall below the solvers' tolerance.

    With known units, the first stage tells such a model from one with a few tiny costs that only break ties.
    """
    costs = np.where(program.template.integer, costs / TYPICAL_VALUE, costs)
    is_faint = (costs > 0) & (costs < FAINT * typical)
    first = program.first_stage & (costs > 0)
    first = continuous if (continuous := first & ~program.template.integer).any() else first
    if not is_faint.any() or (first.any() and is_faint[first].mean() <= 0.5):
        return typical
    return float(np.median(costs[is_faint]))


def for_faint_costs(compiled: Compiled, values: Floats | None) -> Compiled | None:
    """Where penalties still set the unit of cost and a solution pays none, the program in that of the other costs."""
    costs = abs(compiled.program.template.cost)
    faint = costs[(costs < FAINT) & (costs > NOISE * costs.max(initial=0.0))]
    if values is None or not len(faint) or costs @ (compiled.program.weights @ abs(values)) > TYPICAL_COST:
        return None
    return _in_cost_unit(compiled, float(power_of_two(np.median(faint))))
