"""The power balance of each bus, with unserved and surplus power where they have a price."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp.site.case.schema import at_bus
from decomp.site.declarations import Flow
from decomp.site.model.formulation import Formulation


def add_balance(formulation: Formulation, bus: str, flows: list[Flow]) -> None:
    """`flows` are those that the components have declared at the bus."""
    case, steps, config = formulation.case, formulation.steps, formulation.case.config
    block = formulation.block(at_bus("balance", bus))
    for name, declare, cost in (
        ("unserved", formulation.supply, config.unserved_energy_cost),
        ("surplus", formulation.demand, config.surplus_energy_cost),
    ):
        if cost is not None:
            power = pyo.Var(steps, bounds=(0, None))
            block.add_component(name, power)
            declare(at_bus(name, bus), power, bus=bus)
            flows = [*flows, formulation.own.flows[at_bus(name, bus)]]
            formulation.cost(name, [case.step_hours * cost * power[t] for t in steps])

    load, lines = formulation.series(case.loads[bus]), formulation.transfers[bus]
    if not (flows or lines):  # a variable fixed at zero keeps the row
        block.nothing = pyo.Var(steps, bounds=(0, 0))
        lines = [(1, block.nothing)]

    def rule(_: Any, t: int) -> Any:
        return sum(term for flow in flows for term in flow.at(t)) + sum(sign * own[t] for sign, own in lines) == load[t]

    block.power = pyo.Constraint(steps, rule=rule)
    _shedding_limit(formulation, block, bus)


def _shedding_limit(formulation: Formulation, block: Any, bus: str) -> None:
    """Unserved power and loads off together never exceed the load."""
    off, unserved = formulation.declared["switchable"].flows.get("switched_off"), block.component("unserved")
    sheddable = np.maximum(formulation.case.loads[bus], 0)
    if off and off.terms and off.bus == bus:
        limit = formulation.series(sheddable)
        block.shedding_limit = pyo.Constraint(
            formulation.steps, rule=lambda _, t: sum(off.at(t)) + (0 if unserved is None else unserved[t]) <= limit[t]
        )
    elif unserved is not None:
        block.shedding_limit = formulation.at_most(unserved, sheddable)
