"""The power balance, with unserved and surplus power where they have a price."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp.site.model.declarations import Flow
from decomp.site.model.formulation import Formulation
from decomp.site.model.one_way import add_one_way_rows


def add_balance(formulation: Formulation) -> None:
    case, steps, config = formulation.case, formulation.steps, formulation.case.config
    block = formulation.block("balance")
    for name, declare, colour, cost in (
        ("unserved", formulation.supply, "#d55e00", config.unserved_energy_cost),
        ("surplus", formulation.demand, "#555555", config.surplus_energy_cost),
    ):
        if cost is not None:
            power = pyo.Var(steps, bounds=(0, None))
            block.add_component(name, power)
            declare(name, power, colour=colour)
            formulation.cost(name, [case.step_hours * cost * power[t] for t in steps])

    load, flows = formulation.series(case.load), list(formulation.flows.values())
    block.power = pyo.Constraint(steps, rule=lambda _, t: _net_supply(flows, t) == load[t])
    _shedding_limit(formulation, block)
    add_one_way_rows(formulation, block)


def _net_supply(flows: list[Flow], step: int) -> Any:
    return sum(term for flow in flows for term in flow.at(step))


def _shedding_limit(formulation: Formulation, block: Any) -> None:
    """Unserved power and loads off together never exceed the load."""
    loads, switchable = formulation.case.config.switchable_loads, formulation.model.component("switchable")
    sheddable = np.maximum(formulation.case.load, 0)
    unserved = block.component("unserved")
    if loads is not None and switchable is not None:
        limit = formulation.series(sheddable)

        def rule(_: Any, t: int) -> Any:
            return loads.power * switchable.loads_off[t] + (0 if unserved is None else unserved[t]) <= limit[t]

        block.shedding_limit = pyo.Constraint(formulation.steps, rule=rule)
    elif unserved is not None:
        block.shedding_limit = formulation.at_most(unserved, sheddable)
