"""Audit the generators and their reserve."""

import numpy as np

from decomp.core.arrays import Flags, Floats
from decomp.site.audit.inspection import Inspection
from decomp.site.audit.spells import ended_early, spells
from decomp.site.case.schema import Generator, of_battery


def check(inspection: Inspection) -> None:
    case = inspection.case
    reserve, headroom = case.config.reserve, np.zeros(case.load.shape)
    for unit in case.generators:
        output = inspection.supply(f"unit.{unit.name}", unit.bus)
        has_status = case.is_committed(unit) or f"unit.{unit.name}" in inspection.plan.statuses
        is_on = inspection.status(f"unit.{unit.name}") if has_status else np.ones(output.shape, dtype=bool)
        capacity = _capacity(inspection, unit, is_on, output) if unit.is_candidate else unit.max_power
        inspection.within("output limit", unit.min_power * is_on, output, unit.max_power * is_on, unit.name)
        for family, status, hours in (
            ("minimum up time", True, unit.min_up_hours),
            ("minimum down time", False, unit.min_down_hours),
        ):
            inspection.never(family, ended_early(is_on, case.step_hours, unit.initial_hours, status, hours), unit.name)
        inspection.never("must run", unit.must_run & ~is_on, unit.name)
        if case.shared_commitment:
            inspection.never("shared commitment", is_on != is_on[0], unit.name)
        inspection.charge("fuel", _fuel_cost(unit, is_on, output))
        inspection.charge_once("startup", _startup_costs(unit, is_on, case.step_hours).sum(axis=1))
        reach = _check_ramps(inspection, unit, is_on, output)
        headroom += np.minimum(reach if reserve and reserve.within_ramps else np.inf, capacity) * is_on - output
    if reserve:
        held = sum(_battery_reserve(inspection, name) for name in case.batteries)
        inspection.at_most("reserve", case.reserve_needed, headroom + held)


def _capacity(inspection: Inspection, unit: Generator, is_on: Flags, output: Floats) -> float:
    capacity = inspection.size(unit.name)
    inspection.at_most("capacity", output, capacity, unit.name)
    if unit.build_cost is not None:
        inspection.at_most("building whole", min(capacity, unit.max_power - capacity), 0.0, unit.name)
        if inspection.case.is_committed(unit):
            inspection.never("running unbuilt", is_on & (capacity < unit.max_power / 2), unit.name)
    return capacity


def _battery_reserve(inspection: Inspection, name: str) -> Floats | float:
    battery, plan = inspection.case.batteries[name], inspection.plan
    if battery.reserve_hours is None:
        return 0.0
    spare = plan.sizes[of_battery("power_capacity", name)] - plan.flows[of_battery("discharge", name)]
    floor = battery.min_soc * plan.sizes[of_battery("energy_capacity", name)]
    energy = (plan.levels[of_battery("stored", name)] - floor) * battery.discharge_efficiency
    return np.minimum(spare, energy / battery.reserve_hours) if battery.reserve_hours else spare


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


def _fuel_cost(unit: Generator, is_on: Flags, output: Floats) -> Floats:
    fuel = unit.cost_quadratic * output**2 + unit.cost_linear * output + unit.cost_no_load * is_on
    if curve := unit.cost_curve:
        fuel += is_on * np.interp(output, [point.power for point in curve], [point.cost for point in curve])
    return fuel


def _startup_costs(unit: Generator, is_on: Flags, step_hours: float) -> Floats:
    changes, hours_off = spells(is_on, step_hours, unit.initial_hours or 0.0)
    if not isinstance(unit.startup_cost, tuple):
        return unit.startup_cost * (changes & is_on).astype(float)
    cost = np.zeros(is_on.shape)
    for tier in unit.startup_cost:
        cost[hours_off >= tier.off_hours] = tier.cost
    return cost * (changes & is_on)
