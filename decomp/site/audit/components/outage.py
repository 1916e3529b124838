"""Audit the outage rule, by running an outage from every start."""

import numpy as np

from decomp.core.arrays import Floats
from decomp.site.audit.inspection import TOLERANCE, Inspection
from decomp.site.case import Case
from decomp.site.plan import Plan


def check(inspection: Inspection) -> None:
    case = inspection.case
    if outage := case.config.outage:
        length = case.steps_in(outage.hours)
        lasted = steps_survived(case, inspection.plan, length)
        inspection.never("riding through an outage", lasted[:, : case.steps - length + 1] < length)


def steps_survived(case: Case, plan: Plan, most: int) -> Floats:
    """For each scenario and start, the steps until the load can no longer be served, up to `most` or the end."""
    assert case.config.outage
    battery, power, energy = case.battery, plan.sizes["power_capacity"], plan.sizes["energy_capacity"]
    sun = sum(case.renewables.values(), 0 * case.load) + sum(plan.sizes[n] * own for n, own in case.profiles.items())
    spare = sun + sum(unit.max_power for unit in case.generators) - case.config.outage.load_share * case.load
    charge = np.clip(np.minimum(spare, sun) if battery.charge_from == "renewables" else spare, 0.0, power)
    gain = case.step_hours * (battery.charge_efficiency * charge + np.minimum(spare, 0) / battery.discharge_efficiency)

    stored, slack = np.roll(plan.levels["stored"], 1, axis=1), TOLERANCE * case.typical_power
    if (start := case.starting_share(case.battery)) != "cyclic":
        stored[:, 0] = start * energy
    lasted, kept = np.zeros(case.load.shape), (1 - battery.self_discharge) ** case.step_hours
    for step in range(min(most, case.steps)):
        starts = slice(case.steps - step)
        stored = np.minimum(kept * stored[:, starts] + gain[:, step:], battery.max_soc * energy)
        holds = (stored >= battery.min_soc * energy - slack) & (spare[:, step:] + power >= -slack)
        lasted[:, starts] += holds & (lasted[:, starts] == step)
    return lasted
