"""What running a unit costs."""

from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from decomp.site.case.schema import Generator
from decomp.site.model.formulation import Formulation


def add_fuel_cost(formulation: Formulation, block: Any, unit: Generator) -> None:
    """a·p² + b·p + c·u and the first piece of the cost curve, expanded about the minimum power."""
    hours, least = formulation.case.step_hours, unit.min_power
    at_minimum = unit.cost_quadratic * least**2 + unit.cost_linear * least + unit.cost_no_load
    at_minimum += sum(point.cost for point in unit.cost_curve[:1])
    slope = 2 * unit.cost_quadratic * least + unit.cost_linear + sum(unit.curve_slopes[:1])
    for t in formulation.steps:
        above = block.above_minimum[t]
        formulation.cost("fuel", [hours * at_minimum * block.is_on[t], hours * slope * above])
        if unit.cost_quadratic and unit.max_power > least:
            formulation.cost("fuel", [hours * unit.cost_quadratic * above**2])
            formulation.switches.append((above, block.is_on[t]))


def add_cost_curve(formulation: Formulation, block: Any, unit: Generator, first: float, last: float) -> None:
    """Output beyond each kink pays the rise in slope. `first` and `last` cap it in the first and last step on."""
    case, steps = formulation.case, formulation.steps
    kinks = [point.power - unit.min_power for point in unit.cost_curve[1:-1]]
    if not kinks:
        return
    rises = [max(0.0, later - earlier) for earlier, later in pairwise(unit.curve_slopes)]
    span, is_lasting = unit.max_power - unit.min_power, case.steps_in(unit.min_up_hours) > 1
    block.beyond_kink = pyo.Var(range(len(kinks)), steps, bounds=lambda _, k, t: (0, span - kinks[k]))

    def rule(_: Any, k: int, t: int) -> Any:
        below = kinks[k] * block.is_on[t] - max(0.0, kinks[k] - first) * block.switch_on[t]
        if is_lasting and t + 1 in steps:
            below -= max(0.0, kinks[k] - last) * block.switch_off[t + 1]
        return block.beyond_kink[k, t] >= block.above_minimum[t] - below

    block.cost_curve = pyo.Constraint(range(len(kinks)), steps, rule=rule)
    formulation.cost("fuel", [case.step_hours * rises[k] * block.beyond_kink[k, t] for k, t in block.beyond_kink])
