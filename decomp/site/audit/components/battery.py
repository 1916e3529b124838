"""Audit each battery."""

import numpy as np

from decomp.site.audit.inspection import Inspection
from decomp.site.case.schema import Battery, of_battery


def check(inspection: Inspection) -> None:
    for name, battery in inspection.case.batteries.items():
        _check_battery(inspection, name, battery)


def _check_battery(inspection: Inspection, name: str, battery: Battery) -> None:
    case, stored = inspection.case, inspection.level(of_battery("stored", name))
    power, energy = (inspection.size(of_battery(size, name)) for size in ("power_capacity", "energy_capacity"))
    charge = inspection.demand(of_battery("charge", name), battery.bus)
    discharge = inspection.supply(of_battery("discharge", name), battery.bus)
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
