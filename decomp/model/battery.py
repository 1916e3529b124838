"""The battery: its two sizes and its operation."""

from typing import Any

import pyomo.environ as pyo

from decomp.model.formulation import Formulation


def add_battery(formulation: Formulation) -> None:
    """Add `power_capacity` (C_b), `energy_capacity` (E_b), `charge`, `discharge` and `usable`.

    `usable` is the stored energy above min_soc·E_b after a step, so its floor is a plain bound.
    """
    case, steps, battery = formulation.case, formulation.steps, formulation.case.battery
    block = formulation.component("battery")
    power = block.power_capacity = pyo.Var(bounds=(battery.min_power, battery.max_power))
    energy = block.energy_capacity = pyo.Var(bounds=(battery.min_energy, battery.max_energy))
    charge = block.charge = pyo.Var(steps, bounds=(0, None))
    discharge = block.discharge = pyo.Var(steps, bounds=(0, None))
    usable = block.usable = pyo.Var(steps, bounds=(0, None))

    if battery.start == "cyclic":
        initial = usable[steps[-1]]
    else:
        initial = round(battery.start - battery.min_soc, 12) * energy
        block.final_energy = pyo.Constraint(expr=usable[steps[-1]] >= initial)

    gain, loss = case.step_hours * battery.charge_efficiency, case.step_hours / battery.discharge_efficiency

    def storage(_: Any, t: int) -> Any:
        return (usable[t - 1] if t else initial) + gain * charge[t] - loss * discharge[t] - usable[t] == 0

    depth = battery.max_soc - battery.min_soc
    block.storage = pyo.Constraint(steps, rule=storage)
    block.power_limit = pyo.Constraint(steps, rule=lambda _, t: charge[t] + discharge[t] - power <= 0)
    block.energy_limit = pyo.Constraint(steps, rule=lambda _, t: usable[t] - depth * energy <= 0)

    if battery.min_hours:
        block.min_duration = pyo.Constraint(expr=energy >= battery.min_hours * power)
    if battery.max_hours is not None:
        block.max_duration = pyo.Constraint(expr=energy <= battery.max_hours * power)
    if battery.simultaneous == "forbid":
        formulation.one_way(block, (charge, battery.max_power), (discharge, battery.max_power))

    power_cost, energy_cost = battery.daily_costs
    if battery.wear_cost:
        formulation.costs += [case.step_hours * battery.wear_cost * discharge[t] for t in steps]
    formulation.sizes += [power, energy]
    formulation.supply.append([discharge[t] - charge[t] for t in steps])
    formulation.costs.append(case.days * (power_cost * power + energy_cost * energy))
