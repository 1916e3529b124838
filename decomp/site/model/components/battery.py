"""The battery: its two sizes and its operation."""

from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp.core.arrays import Floats
from decomp.site.case import Case
from decomp.site.case.charging import starting_share
from decomp.site.model.formulation import Formulation


def add(formulation: Formulation) -> None:
    """Add `power_capacity` (C_b), `energy_capacity` (E_b), `charge`, `discharge` and `usable`.

    `usable` is the stored energy above min_soc·E_b after a step, so its floor is a plain bound.
    """
    case, steps, battery = formulation.case, formulation.steps, formulation.case.battery
    block = formulation.block("battery")
    power = block.power_capacity = pyo.Var(bounds=(battery.least_power, battery.max_power))
    energy = block.energy_capacity = pyo.Var(bounds=(battery.least_energy, battery.max_energy))
    charge = block.charge = pyo.Var(steps, bounds=(0, None))
    discharge = block.discharge = pyo.Var(steps, bounds=(0, None))
    usable = block.usable = pyo.Var(steps, bounds=(0, None))

    if (start := starting_share(case)) == "cyclic":
        initial = usable[steps[-1]]
    else:
        initial = round(start - battery.min_soc, 12) * energy
        block.final_energy = pyo.Constraint(expr=usable[steps[-1]] >= initial)

    gain, loss = case.step_hours * battery.charge_efficiency, case.step_hours / battery.discharge_efficiency

    kept = (1 - battery.self_discharge) ** case.step_hours if battery.self_discharge else 1
    floor_loss = (1 - kept) * battery.min_soc * energy if kept < 1 else 0

    def storage(_: Any, t: int) -> Any:
        before = kept * (usable[t - 1] if t else initial) - floor_loss
        return before + gain * charge[t] - loss * discharge[t] - usable[t] == 0

    depth = battery.max_soc - battery.min_soc
    block.storage = pyo.Constraint(steps, rule=storage)
    block.power_limit = pyo.Constraint(steps, rule=lambda _, t: charge[t] + discharge[t] - power <= 0)
    block.energy_limit = pyo.Constraint(steps, rule=lambda _, t: usable[t] - depth * energy <= 0)

    if battery.min_hours:
        block.min_duration = pyo.Constraint(expr=energy >= battery.min_hours * power)
    if battery.max_hours is not None:
        block.max_duration = pyo.Constraint(expr=energy <= battery.max_hours * power)
    if battery.max_daily_cycles is not None:
        drawn = sum(discharge.values()) / len(steps)  # a mean, so that the row is in the scale of the others
        allowed = battery.max_daily_cycles * battery.discharge_efficiency / 24
        block.cycle_limit = pyo.Constraint(expr=drawn - allowed * energy <= 0)
    if battery.simultaneous == "forbid":
        formulation.one_way(block, (charge, battery.max_power), (discharge, battery.max_power))

    power_cost, energy_cost = battery.daily_costs
    formulation.size("power_capacity", power)
    formulation.size("energy_capacity", energy, is_energy=True)
    formulation.demand("charge", charge, colour="#f3d08a")
    formulation.supply("discharge", discharge, colour="#e69f00")
    formulation.level("stored", usable, (battery.min_soc, energy))
    formulation.cost("battery_power", [case.days * power_cost * (power - battery.existing.power)])
    formulation.cost("battery_energy", [case.days * energy_cost * (energy - battery.existing.energy)])
    if battery.wear_cost:
        formulation.cost("battery_wear", [case.step_hours * battery.wear_cost * discharge[t] for t in steps])
    formulation.own.tie_breaks.append(partial(_without_idle_cycling, case))


def _without_idle_cycling(case: Case, flows: dict[str, Floats]) -> dict[str, Floats]:
    """Take out charging and discharging at once that gains nothing, so that only deliberate cycling is reported."""
    round_trip = case.battery.charge_efficiency * case.battery.discharge_efficiency
    cycled, changed = np.minimum(flows["charge"], flows["discharge"] / round_trip), {}
    if round_trip < 1:  # what the cycle burned can be curtailed instead
        if "renewables" not in flows:
            return {}
        needed = sum(case.must_take.values(), np.zeros(1))
        if not case.battery.may_export:
            needed = np.maximum(needed, flows.get("export", 0.0))
        curtailable = np.maximum(flows["renewables"] - needed, 0.0)
        cycled = np.minimum(cycled, curtailable / (1 - round_trip))
        changed["renewables"] = flows["renewables"] - cycled * (1 - round_trip)
    discharge = np.maximum(flows["discharge"] - cycled * round_trip, 0.0)
    return changed | {"charge": flows["charge"] - cycled, "discharge": discharge}
