"""Audit the generators."""

import numpy as np

from decomp.arrays import Flags, Floats
from decomp.case.schema import Generator
from decomp.results.audit.inspection import Inspection, ended_early, spells


def check_units(inspection: Inspection) -> None:
    case, plan = inspection.case, inspection.plan
    reserve, headroom = case.config.reserve, np.zeros(case.load.shape)
    for index, unit in enumerate(case.generators):
        is_on, output = plan.is_on[:, index], plan.output[:, index]
        inspection.within("output limit", unit.min_power * is_on, output, unit.max_power * is_on, unit.name)
        for family, status, hours in (
            ("minimum up time", True, unit.min_up_hours),
            ("minimum down time", False, unit.min_down_hours),
        ):
            inspection.never(family, ended_early(is_on, case.step_hours, unit.initial_hours, status, hours), unit.name)
        inspection.never("must run", unit.must_run & ~is_on, unit.name)
        reach = _check_ramps(inspection, unit, is_on, output)
        headroom += (reach if reserve and reserve.within_ramps else unit.max_power) * is_on - output
    if reserve:
        inspection.at_most("reserve", case.reserve_needed, headroom)


def _check_ramps(inspection: Inspection, unit: Generator, is_on: Flags, output: Floats) -> Floats:
    """Returns the most that the unit could have produced in each step on."""
    hours = inspection.case.step_hours
    changes, _ = spells(is_on, hours, unit.initial_hours or 0.0)
    before = np.roll(output, 1, axis=1).astype(float)
    before[:, 0] = output[:, 0] if unit.initial_power is None else unit.initial_power
    rise_per_hour = np.where(is_on & ~changes, output - before, 0.0) / hours
    inspection.at_most("ramp up", rise_per_hour, unit.ramp_up, unit.name)
    inspection.at_most("ramp down", -rise_per_hour, unit.ramp_down, unit.name)

    rise, fall = (np.inf if ramp is None else ramp * hours for ramp in (unit.ramp_up, unit.ramp_down))
    first, last = (np.inf if ramp is None else ramp for ramp in (unit.startup_ramp, unit.shutdown_ramp))
    starts, stops = changes & is_on, changes & ~is_on
    if unit.initial_power is None:
        before[:, 0] = np.where(stops[:, 0], 0.0, np.inf)
    reach = np.where(np.c_[stops[:, 1:], np.zeros(len(stops), dtype=bool)], last, np.inf)
    if unit.ramps_from_minimum:
        first, last = min(first, unit.min_power + rise), min(last, unit.min_power + fall)
    inspection.at_most("start-up ramp", output * starts, first, unit.name)
    inspection.at_most("shut-down ramp", np.where(stops, before, 0.0), last, unit.name)
    return np.minimum(np.minimum(reach, np.where(starts, first, before + rise)), unit.max_power)
