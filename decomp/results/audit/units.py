"""Audit the generators."""

import numpy as np

from decomp.arrays import Flags, Floats
from decomp.case.schema import Generator
from decomp.results.audit.inspection import Inspection, ended_early, spells


def check_units(inspection: Inspection) -> None:
    case, plan = inspection.case, inspection.plan
    for index, unit in enumerate(case.generators):
        is_on, output = plan.is_on[:, index], plan.output[:, index]
        inspection.within("output limit", unit.min_power * is_on, output, unit.max_power * is_on, unit.name)
        for family, status, hours in (
            ("minimum up time", True, unit.min_up_hours),
            ("minimum down time", False, unit.min_down_hours),
        ):
            inspection.never(family, ended_early(is_on, case.step_hours, unit.initial_hours, status, hours), unit.name)
        _check_ramps(inspection, unit, is_on, output)
    if case.config.reserve:
        capacity = np.array([unit.max_power for unit in case.generators])[:, None]
        headroom = (capacity * plan.is_on - plan.output).sum(axis=1)
        inspection.at_most("reserve", case.config.reserve.fraction_of_load * case.load, headroom)


def _check_ramps(inspection: Inspection, unit: Generator, is_on: Flags, output: Floats) -> None:
    hours = inspection.case.step_hours
    changes, _ = spells(is_on, hours, unit.initial_hours or 0.0)
    before = np.roll(output, 1, axis=1)
    before[:, 0] = output[:, 0] if unit.initial_power is None else unit.initial_power
    rise_per_hour = np.where(is_on & ~changes, output - before, 0.0) / hours
    inspection.at_most("ramp up", rise_per_hour, unit.ramp_up, unit.name)
    inspection.at_most("ramp down", -rise_per_hour, unit.ramp_down, unit.name)
    inspection.at_most("start-up ramp", output * (changes & is_on), unit.startup_ramp, unit.name)
    inspection.at_most("shut-down ramp", before * (changes & ~is_on), unit.shutdown_ramp, unit.name)
