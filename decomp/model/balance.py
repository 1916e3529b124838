"""The power balance, with unserved and surplus power where they have a price."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from decomp.model.formulation import Formulation


def add_balance(formulation: Formulation) -> None:
    case, steps, config = formulation.case, formulation.steps, formulation.case.config
    block = formulation.component("balance")
    for name, sign, cost in (
        ("unserved", 1, config.unserved_energy_cost),
        ("surplus", -1, config.surplus_energy_cost),
    ):
        if cost is not None:
            power = pyo.Var(steps, bounds=(0, None))
            block.add_component(name, power)
            formulation.supply.append([sign * power[t] for t in steps])
            formulation.costs += [case.step_hours * cost * power[t] for t in steps]

    load = formulation.series(case.load)
    block.power = pyo.Constraint(steps, rule=lambda _, t: sum(terms[t] for terms in formulation.supply) == load[t])
    _shedding_limit(formulation, block)
    _import_use(formulation, block)


def _import_use(formulation: Formulation, block: Any) -> None:
    """With one meter, what is imported is used on site. The binaries imply that, but their relaxation does not."""
    model, surplus = formulation.model, block.component("surplus")
    if model.find_component("grid.is_inward") is None:
        return
    load = formulation.series(np.maximum(formulation.case.load, 0))

    def rule(_: Any, t: int) -> Any:
        return model.grid.imported[t] - model.battery.charge[t] - (0 if surplus is None else surplus[t]) <= load[t]

    block.import_use = pyo.Constraint(formulation.steps, rule=rule)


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
