"""Audit the battery."""

import numpy as np

from decomp.audit.inspection import Inspection


def check(inspection: Inspection) -> None:
    case, battery = inspection.case, inspection.case.battery
    power = inspection.size("power_capacity", battery.min_power, battery.max_power)
    energy = inspection.size("energy_capacity", battery.min_energy, battery.max_energy)
    charge, discharge, stored = inspection.demand("charge"), inspection.supply("discharge"), inspection.level("stored")
    inspection.within("battery power", 0.0, charge, None)
    inspection.within("battery power", 0.0, discharge, power - charge)
    longest = None if battery.max_hours is None else battery.max_hours * power
    inspection.within("duration", battery.min_hours * power, energy, longest)
    if battery.simultaneous == "forbid":
        inspection.at_most("charging while discharging", np.minimum(charge, discharge), 0.0)
    inspection.within("state of charge", battery.min_soc * energy, stored, battery.max_soc * energy)

    final = stored[:, -1:]
    initial = final if battery.start == "cyclic" else np.full_like(final, battery.start * energy)
    flow = battery.charge_efficiency * charge - discharge / battery.discharge_efficiency
    # Summed from the start, so that small errors cannot add up unseen over a year.
    expected = initial + case.step_hours * flow.cumsum(axis=1)
    inspection.within("stored energy", expected, stored, expected)
    inspection.at_most("final energy", initial, final)

    inspection.charge_once("battery_power", case.days * battery.daily_costs[0] * power)
    inspection.charge_once("battery_energy", case.days * battery.daily_costs[1] * energy)
    if battery.wear_cost:
        inspection.charge("battery_wear", battery.wear_cost * discharge)
