"""Audit the battery."""

import numpy as np

from decomp.site.audit.inspection import Inspection
from decomp.site.case.charging import starting_share


def check(inspection: Inspection) -> None:
    case, battery = inspection.case, inspection.case.battery
    power = inspection.size("power_capacity", battery.least_power, battery.max_power)
    energy = inspection.size("energy_capacity", battery.least_energy, battery.max_energy)
    charge, discharge, stored = inspection.demand("charge"), inspection.supply("discharge"), inspection.level("stored")
    inspection.within("battery power", 0.0, charge, None)
    inspection.within("battery power", 0.0, discharge, power - charge)
    longest = None if battery.max_hours is None else battery.max_hours * power
    inspection.within("duration", battery.min_hours * power, energy, longest)
    if battery.simultaneous == "forbid":
        inspection.at_most("charging while discharging", np.minimum(charge, discharge), 0.0)
    inspection.within("state of charge", battery.min_soc * energy, stored, battery.max_soc * energy)

    final, start = stored[:, -1:], starting_share(case)
    initial = final if start == "cyclic" else np.full_like(final, start * energy)
    flow = battery.charge_efficiency * charge - discharge / battery.discharge_efficiency
    kept = (1 - battery.self_discharge) ** case.step_hours * np.c_[initial, stored[:, :-1]]
    # Summed from the start, so that small errors cannot add up unseen over a year.
    inspection.within("stored energy", 0.0, (kept + case.step_hours * flow - stored).cumsum(axis=1), 0.0)
    if battery.max_daily_cycles is not None:
        daily = case.step_hours * discharge.sum(axis=1, keepdims=True) / battery.discharge_efficiency / case.days
        inspection.at_most("cycle limit", daily / 24, battery.max_daily_cycles * energy / 24)
    inspection.at_most("final energy", initial, final)

    inspection.charge_once("battery_power", case.days * battery.daily_costs[0] * (power - battery.existing.power))
    inspection.charge_once("battery_energy", case.days * battery.daily_costs[1] * (energy - battery.existing.energy))
    if battery.wear_cost:
        inspection.charge("battery_wear", battery.wear_cost * discharge)
