"""Spinning reserve."""

from typing import Any

import pyomo.core as pyo

from decomp.site.case.schema import Generator
from decomp.site.case.siting import PlacedBattery, placed_batteries
from decomp.site.model.formulation import Formulation


def add(formulation: Formulation) -> None:
    case, model = formulation.case, formulation.model
    if not case.reserve_needed.any():
        return
    block = formulation.block("reserve")
    needed = formulation.series(case.reserve_needed)
    # A variable fixed at zero keeps the row, and so the infeasibility, where there are no units.
    block.nothing = pyo.Var(bounds=(0, 0))

    def spare(unit: Generator, part: Any, t: int) -> Any:
        if not case.is_committed(unit):
            return unit.max_power - part.output[t]
        if hasattr(part, "reserve"):
            return part.reserve[t]
        return (unit.max_power - unit.min_power) * part.is_on[t] - part.above_minimum[t]

    spares = []
    for unit, part in zip(case.generators, model.unit.values(), strict=True):
        by_step = [spare(unit, part, t) for t in formulation.steps]
        spares.append(_within_capacity(formulation, unit, part, by_step) if unit.is_candidate else by_step)

    def headroom(t: int) -> Any:
        return sum(own[t] for own in spares)

    held = [
        _battery_reserve(formulation, own) for own in placed_batteries(case) if own.battery.reserve_hours is not None
    ]

    def rule(_: Any, t: int) -> Any:
        return (headroom(t) if case.generators else block.nothing) + sum(own[t] for own in held) >= needed[t]

    block.headroom = pyo.Constraint(formulation.steps, rule=rule)


def _battery_reserve(formulation: Formulation, placed: PlacedBattery) -> Any:
    """r: power that a battery has to spare, and the energy to give for `reserve_hours`."""
    own, battery, steps = formulation.battery(placed), placed.battery, formulation.steps
    block = formulation.block(placed.named("battery_reserve"))
    drain = (battery.reserve_hours or 0.0) / battery.discharge_efficiency
    held = block.held = pyo.Var(steps, bounds=(0, None))
    block.battery_power = pyo.Constraint(steps, rule=lambda _, t: held[t] + own.discharge[t] - own.power_capacity <= 0)
    block.battery_energy = pyo.Constraint(steps, rule=lambda _, t: drain * held[t] - own.usable[t] <= 0)
    return held


def _within_capacity(formulation: Formulation, unit: Generator, part: Any, spare: list[Any]) -> Any:
    """What a candidate has to spare below both its max_power and the capacity that is built."""
    steps, output = formulation.steps, formulation.declared["units"].flows[f"unit.{unit.name}"]
    held = part.held = pyo.Var(steps, bounds=(0, None))
    part.held_when_on = pyo.Constraint(steps, rule=lambda _, t: held[t] - spare[t] <= 0)
    part.held_if_built = pyo.Constraint(steps, rule=lambda _, t: held[t] + sum(output.at(t)) - part.capacity <= 0)
    return held
