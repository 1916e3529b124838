"""A generator for which being on or off makes no difference, and which so needs no decision on it."""

from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from decomp.site.case.schema import Generator
from decomp.site.declarations import declare_always_on
from decomp.site.model.formulation import Formulation


def add_continuous(formulation: Formulation, block: Any, unit: Generator) -> None:
    """Add `output` (p)."""
    steps, hours, curve = formulation.steps, formulation.case.step_hours, unit.cost_curve
    output = block.output = pyo.Var(steps, bounds=(unit.min_power, unit.max_power))
    formulation.supply(f"unit.{unit.name}", output, bus=unit.bus)
    declare_always_on(formulation, unit)
    first = sum(unit.curve_slopes[:1])
    constant = unit.cost_no_load + sum(point.cost - first * point.power for point in curve[:1])
    formulation.cost(
        "fuel", [len(steps) * hours * constant, *(hours * (unit.cost_linear + first) * output[t] for t in steps)]
    )
    if unit.cost_quadratic:
        formulation.cost("fuel", [hours * unit.cost_quadratic * output[t] ** 2 for t in steps])
    if rises := [max(0.0, later - earlier) for earlier, later in pairwise(unit.curve_slopes)]:
        kinks, beyond = range(len(rises)), [unit.max_power - point.power for point in curve[1:]]
        block.beyond_kink = pyo.Var(kinks, steps, bounds=lambda _, k, t: (0, beyond[k]))
        block.cost_curve = pyo.Constraint(
            kinks, steps, rule=lambda _, k, t: output[t] - block.beyond_kink[k, t] <= curve[k + 1].power
        )
        formulation.cost("fuel", [hours * rises[k] * block.beyond_kink[k, t] for k, t in block.beyond_kink])
