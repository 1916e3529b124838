"""Audit each battery."""

import numpy as np

from decomp.site.audit.inspection import Inspection
from decomp.site.case.schema import BATTERY_SIZES, of_battery
from decomp.site.case.siting import PlacedBattery, placed_batteries


def check(inspection: Inspection) -> None:
    case, every = inspection.case, placed_batteries(inspection.case)
    for name, battery in case.batteries.items():
        totals, sums = [inspection.size(of_battery(size, name)) for size in BATTERY_SIZES], np.zeros(2)
        if battery.wear_cost:  # also where no battery can be built
            inspection.charge_once(f"{name}_wear", 0.0)
        for placed in (own for own in every if own.asset == name):
            sums += (sizes := [inspection.decision(placed.named(size)) for size in BATTERY_SIZES])
            _check_battery(inspection, placed, *sizes)
        inspection.within("total size", sums, totals, sums)


def _check_battery(inspection: Inspection, placed: PlacedBattery, power: float, energy: float) -> None:
    name, battery, named = placed.asset, placed.battery, placed.named
    case, stored = inspection.case, inspection.level(named("stored"))
    charge = inspection.demand(named("charge"), battery.bus)
    discharge = inspection.supply(named("discharge"), battery.bus)
    inspection.within("battery power", 0.0, charge, None)
    inspection.within("battery power", 0.0, discharge, power - charge)
    longest = None if battery.max_hours is None else battery.max_hours * power
    inspection.within("duration", battery.min_hours * power, energy, longest)
    if battery.simultaneous == "forbid":
        inspection.at_most("charging while discharging", np.minimum(charge, discharge), 0.0)
    inspection.within("state of charge", battery.min_soc * energy, stored, battery.max_soc * energy)

    final, start = stored[:, -1:], case.starting_share(battery)
    initial = final if start == "cyclic" else np.full_like(final, start * energy)
    flow = battery.charge_efficiency * charge - discharge / battery.discharge_efficiency
    kept = (1 - battery.self_discharge) ** case.step_hours * np.c_[initial, stored[:, :-1]]
    # Summed from the start, so that small errors cannot add up unseen over a year.
    inspection.within("stored energy", 0.0, (kept + case.step_hours * flow - stored).cumsum(axis=1), 0.0)
    if battery.max_daily_cycles is not None:
        daily = case.step_hours * discharge.sum(axis=1, keepdims=True) / battery.discharge_efficiency / case.days
        inspection.at_most("cycle limit", daily / 24, battery.max_daily_cycles * energy / 24)
    inspection.at_most("final energy", initial, final)
    if battery.wear_cost:
        inspection.charge(f"{name}_wear", battery.wear_cost * discharge)
