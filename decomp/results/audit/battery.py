"""Audit the battery."""

import numpy as np

from decomp.results.audit.inspection import Inspection


def check_battery(inspection: Inspection) -> None:
    case, plan, battery = inspection.case, inspection.plan, inspection.case.battery
    power, energy = plan.power_capacity, plan.energy_capacity
    inspection.within("power capacity", battery.min_power, power, battery.max_power)
    inspection.within("energy capacity", battery.min_energy, energy, battery.max_energy)
    inspection.within("battery power", 0.0, plan.charge, None)
    inspection.within("battery power", 0.0, plan.discharge, power - plan.charge)
    longest = None if battery.max_hours is None else battery.max_hours * power
    inspection.within("duration", battery.min_hours * power, energy, longest)
    if battery.simultaneous == "forbid":
        inspection.at_most("charging while discharging", np.minimum(plan.charge, plan.discharge), 0.0)
    inspection.within("state of charge", battery.min_soc * energy, plan.stored, battery.max_soc * energy)

    final = plan.stored[:, -1:]
    initial = final if battery.start == "cyclic" else np.full_like(final, battery.start * energy)
    flow = battery.charge_efficiency * plan.charge - plan.discharge / battery.discharge_efficiency
    # Summed from the start, so that small errors cannot add up unseen over a year.
    expected = initial + case.step_hours * flow.cumsum(axis=1)
    inspection.within("stored energy", expected, plan.stored, expected)
    inspection.at_most("final energy", initial, final)
