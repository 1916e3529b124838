"""Audit the capacity that is sold: a battery must be able to deliver all of it at once, at either end of a step."""

import numpy as np

from decomp.core.arrays import Floats
from decomp.site.audit.inspection import Inspection
from decomp.site.case.siting import PlacedBattery, placed_batteries


def check(inspection: Inspection) -> None:
    case, flows, grid = inspection.case, inspection.plan.flows, inspection.case.config.grid
    if not case.config.services:
        return
    for name in case.config.services:  # also where no battery can be built
        inspection.charge_once(f"{name}_service", 0.0)
    held = [_check_battery(inspection, placed) for placed in placed_batteries(case) if placed.site.most[0] != 0]
    if grid and held:
        (up, down), net = np.sum(held, axis=0), flows["import"] - flows.get("export", 0.0)
        inspection.at_most("room to export a service", up - net, grid.export.limit if grid.export else 0.0)
        inspection.at_most("room to import a service", down + net, grid.import_limit)


def _check_battery(inspection: Inspection, placed: PlacedBattery) -> Floats:
    """Returns the power that it holds up, and down."""
    case, plan, battery, named = inspection.case, inspection.plan, placed.battery, placed.named
    powers, energies = np.zeros((2, 2, *case.load.shape))
    for name, service in case.config.services.items():
        sold = inspection.level(named(f"service.{name}"))
        block = np.floor(np.arange(case.steps) * case.step_hours / (service.block_hours or case.step_hours) + 1e-6)
        inspection.within("capacity sold", 0.0, sold, None, name)
        inspection.within("block", 0.0, np.diff(sold) * (np.diff(block) == 0), 0.0, name)
        inspection.charge(f"{name}_service", -case.series[f"services.{name}.price"] * sold)
        ways = [service.direction != "down", service.direction != "up"]
        powers[ways] += sold
        energies[ways] += service.hours * sold

    power, energy = plan.sizes[named("power_capacity")], plan.sizes[named("energy_capacity")]
    net, after = plan.flows[named("discharge")] - plan.flows[named("charge")], plan.levels[named("stored")]
    inspection.at_most("power for services", np.maximum(powers[0] + net, powers[1] - net), power)
    before = np.roll(after, 1, axis=1)
    if (start := case.starting_share(battery)) != "cyclic":
        before[:, 0] = start * energy
    for stored in (before, after):
        spare = np.maximum(stored - battery.min_soc * energy, 0.0)
        inspection.at_most("energy for services", energies[0] / battery.discharge_efficiency, spare)
        inspection.at_most(
            "room for services", stored + energies[1] * battery.charge_efficiency, battery.max_soc * energy
        )
    return powers
