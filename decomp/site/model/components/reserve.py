"""Spinning reserve."""

from typing import Any

import pyomo.core as pyo

from decomp.site.case.schema import Generator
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

    def headroom(t: int) -> Any:
        return sum(spare(unit, part, t) for unit, part in zip(case.generators, model.unit.values(), strict=True))

    held = [
        _battery_reserve(formulation, name) for name, own in case.batteries.items() if own.reserve_hours is not None
    ]

    def rule(_: Any, t: int) -> Any:
        return (headroom(t) if case.generators else block.nothing) + sum(own[t] for own in held) >= needed[t]

    block.headroom = pyo.Constraint(formulation.steps, rule=rule)


def _battery_reserve(formulation: Formulation, name: str) -> Any:
    """r: power that a battery has to spare, and the energy to give for `reserve_hours`."""
    own, battery, steps = formulation.model.component(name), formulation.case.batteries[name], formulation.steps
    block = formulation.block(f"{name}_reserve")
    drain = (battery.reserve_hours or 0.0) / battery.discharge_efficiency
    held = block.held = pyo.Var(steps, bounds=(0, None))
    block.battery_power = pyo.Constraint(steps, rule=lambda _, t: held[t] + own.discharge[t] - own.power_capacity <= 0)
    block.battery_energy = pyo.Constraint(steps, rule=lambda _, t: drain * held[t] - own.usable[t] <= 0)
    return held
