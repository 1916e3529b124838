"""Capacity that the batteries hold ready and are paid for. No energy is called."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp.site.case.schema import Service
from decomp.site.case.siting import PlacedBattery, placed_batteries
from decomp.site.model.formulation import Formulation

Held = list[tuple[Service, list[Any]]]
"""Each service, with the variable of its capacity (r) in every step."""


def add(formulation: Formulation) -> None:
    case, every = formulation.case, Held()
    for placed in placed_batteries(case) if case.config.services else ():
        if placed.site.most[0] != 0:
            block = formulation.block(placed.named("services"))
            held = [(own, _sold(formulation, block, placed, name)) for name, own in case.config.services.items()]
            _within_battery(formulation, block, placed, held)
            every += held
    if every and case.config.grid:
        _within_connection(formulation, formulation.model.grid, every)


def _sold(formulation: Formulation, block: Any, placed: PlacedBattery, name: str) -> list[Any]:
    case, steps = formulation.case, formulation.steps
    length = max(1, case.steps_in(case.config.services[name].block_hours or 0.0))
    block.add_component(f"sold_{name}", by_block := pyo.Var(steps[::length], bounds=(0, None)))
    sold, price = [by_block[t - t % length] for t in steps], case.series[f"services.{name}.price"]
    paid = formulation.series(case.step_hours * np.add.reduceat(price, steps[::length], axis=1))
    formulation.cost(f"{name}_service", [-own * by_block[t] for own, t in zip(paid, by_block, strict=True)])
    formulation.level(placed.named(f"service.{name}"), sold)
    return sold


def _towards(held: Held, direction: str) -> Held:
    return [(service, sold) for service, sold in held if service.direction in (direction, "both")]


def _within_battery(formulation: Formulation, block: Any, placed: PlacedBattery, held: Held) -> None:
    battery, own, steps = placed.battery, formulation.battery(placed), formulation.steps
    start, depth = formulation.case.starting_share(battery), battery.max_soc - battery.min_soc
    first = own.usable[steps[-1]] if start == "cyclic" else (start - battery.min_soc) * own.energy_capacity
    usable = [first, *own.usable.values()]
    block.power, block.energy = pyo.ConstraintList(), pyo.ConstraintList()
    for direction, sign, loss in (("up", 1, 1 / battery.discharge_efficiency), ("down", -1, battery.charge_efficiency)):
        for t in steps if (offered := _towards(held, direction)) else ():
            net = sign * (own.discharge[t] - own.charge[t])
            block.power.add(net + sum(sold[t] for _, sold in offered) - own.power_capacity <= 0)
            energy = sum(loss * service.hours * sold[t] for service, sold in offered)
            # Within a block, the row on the energy after one step is also that on the energy before the next.
            is_new = not t or any(sold[t] is not sold[t - 1] for _, sold in offered)
            for stored in usable[t + 1 - is_new : t + 2] if any(service.hours for service, _ in offered) else ():
                block.energy.add(energy - (stored if sign > 0 else depth * own.energy_capacity - stored) <= 0)


def _within_connection(formulation: Formulation, block: Any, held: Held) -> None:
    grid, exported = formulation.case.config.grid, block.component("exported")
    assert grid
    block.room = pyo.ConstraintList()
    for direction, sign, limit in (("up", -1, grid.export.limit if grid.export else 0), ("down", 1, grid.import_limit)):
        for t in formulation.steps if (offered := _towards(held, direction)) and limit is not None else ():
            net = block.imported[t] - (0 if exported is None else exported[t])
            block.room.add(sign * net + sum(sold[t] for _, sold in offered) <= limit)
