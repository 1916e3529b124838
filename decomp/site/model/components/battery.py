"""Each battery: its two sizes and its operation."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pyomo.core as pyo

from decomp.site.case.schema import BATTERY_SIZES, MAIN_BATTERY, MAIN_BUS, Battery, at_bus, of_battery
from decomp.site.case.siting import battery_sites
from decomp.site.model.formulation import Formulation
from decomp.site.tie_breaks import without_idle_cycling


def add(formulation: Formulation) -> None:
    for name, battery in formulation.case.batteries.items():
        formulation.begin(name)
        if formulation.case.network:
            _add_sites(formulation, battery)
            continue
        block = _add_battery(formulation, name, battery, partial(of_battery, battery=name))
        for size in BATTERY_SIZES:
            formulation.size(of_battery(size, name), block.component(size))
        if (name, battery.bus) == (MAIN_BATTERY, MAIN_BUS):
            formulation.own.tie_breaks.append(partial(without_idle_cycling, formulation.case))


def _add_sites(formulation: Formulation, battery: Battery) -> None:
    """A battery at each candidate bus, and the totals of their sizes."""
    totals, sites = formulation.block(MAIN_BATTERY), []
    for size in BATTERY_SIZES:
        totals.add_component(size, pyo.Var())
        formulation.size(size, totals.component(size))
    for bus, site in battery_sites(formulation.case).items():
        own, named = battery.model_copy(update={"bus": bus, "max_power": site.most[0]}), partial(at_bus, bus=bus)
        sites.append(block := _add_battery(formulation, named(MAIN_BATTERY), own, named))
        for size, least, most in zip(BATTERY_SIZES, site.least, site.most, strict=True):
            block.component(size).bounds = 0.0 if site.is_optional else least, most
            formulation.decide(named(size), block.component(size))
        formulation.own.tie_breaks.append(partial(without_idle_cycling, formulation.case, bus=bus))
    totals.sums = pyo.Constraint(
        BATTERY_SIZES, rule=lambda _, size: totals.component(size) - sum(own.component(size) for own in sites) == 0
    )


def _add_battery(formulation: Formulation, name: str, battery: Battery, named: Callable[[str], str]) -> Any:
    """Returns a block with `power_capacity` (C_b), `energy_capacity` (E_b), `charge`, `discharge` and `usable`.

    `usable` is the stored energy above min_soc·E_b after a step, so its floor is a plain bound.
    """
    case, steps, block = formulation.case, formulation.steps, formulation.block(name)
    power = block.power_capacity = pyo.Var()
    energy = block.energy_capacity = pyo.Var()
    charge = block.charge = pyo.Var(steps, bounds=(0, None))
    discharge = block.discharge = pyo.Var(steps, bounds=(0, None))
    usable = block.usable = pyo.Var(steps, bounds=(0, None))

    if (start := case.starting_share(battery)) == "cyclic":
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

    formulation.demand(named("charge"), charge, bus=battery.bus)
    formulation.supply(named("discharge"), discharge, bus=battery.bus)
    formulation.level(named("stored"), usable, (battery.min_soc, energy))
    if battery.wear_cost:
        term = f"{MAIN_BATTERY if case.network else name}_wear"
        formulation.cost(term, [case.step_hours * battery.wear_cost * discharge[t] for t in steps])
    return block
