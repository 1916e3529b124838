"""A generator that is yet to be built: at any capacity, or whole."""

from typing import Any

import pyomo.core as pyo

from decomp.site.case.schema import Generator
from decomp.site.model.formulation import Formulation


def add_capacity(formulation: Formulation, block: Any, unit: Generator) -> None:
    """Add `capacity` (K), which caps the output that the unit has declared."""
    steps, output = formulation.steps, formulation.own.flows[f"unit.{unit.name}"]
    capacity = block.capacity = pyo.Var()
    formulation.size(unit.name, capacity)
    if unit.build_cost is not None:
        block.is_built = pyo.Var(within=pyo.Binary)
        formulation.shared.append(block.is_built)
        block.whole = pyo.Constraint(expr=capacity - unit.max_power * block.is_built == 0)
        if formulation.case.is_committed(unit):
            block.capacity_limit = pyo.Constraint(steps, rule=lambda _, t: block.is_on[t] - block.is_built <= 0)
            return
    block.capacity_limit = pyo.Constraint(steps, rule=lambda _, t: sum(output.at(t)) - capacity <= 0)
