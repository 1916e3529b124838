"""Each battery: its two sizes and its operation."""

from functools import partial
from typing import Any

import pyomo.core as pyo

from decomp.site.case.schema import BATTERY_SIZES, MAIN_BATTERY
from decomp.site.case.siting import PlacedBattery, placed_batteries
from decomp.site.model.formulation import Formulation
from decomp.site.tie_breaks import without_idle_cycling


def add(formulation: Formulation) -> None:
    case, every = formulation.case, placed_batteries(formulation.case)
    if case.network:
        _add_sites(formulation, [placed for placed in every if placed.asset == MAIN_BATTERY])
    for placed in every:
        if not (case.network and placed.asset == MAIN_BATTERY):
            formulation.begin(placed.named(MAIN_BATTERY))
            block = _add_battery(formulation, placed)
            for size in BATTERY_SIZES:
                formulation.size(placed.named(size), block.component(size))


def _add_sites(formulation: Formulation, sites: list[PlacedBattery]) -> None:
    """A battery at each candidate bus, and the totals of their sizes."""
    totals, blocks = formulation.block(MAIN_BATTERY), []
    for size in BATTERY_SIZES:
        totals.add_component(size, pyo.Var())
        formulation.size(size, totals.component(size))
    for placed in sites:
        blocks.append(block := _add_battery(formulation, placed))
        for size, least, most in zip(BATTERY_SIZES, placed.site.least, placed.site.most, strict=True):
            block.component(size).bounds = 0.0 if placed.site.is_optional else least, most
            formulation.decide(placed.named(size), block.component(size))
    totals.sums = pyo.Constraint(
        BATTERY_SIZES, rule=lambda _, size: totals.component(size) - sum(own.component(size) for own in blocks) == 0
    )


def _add_battery(formulation: Formulation, placed: PlacedBattery) -> Any:
    """Returns a block with `power_capacity` (C_b), `energy_capacity` (E_b), `charge`, `discharge` and `usable`.

    `usable` is the stored energy above min_soc·E_b after a step, so its floor is a plain bound.
    """
    case, steps, battery, named = formulation.case, formulation.steps, placed.battery, placed.named
    block = formulation.block(named(MAIN_BATTERY))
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
        formulation.cost(f"{placed.asset}_wear", [case.step_hours * battery.wear_cost * discharge[t] for t in steps])
    if not case.config.services:  # what is held ready depends on the net power
        formulation.own.tie_breaks.append(partial(without_idle_cycling, case, placed))
    return block
