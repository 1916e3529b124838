"""The true cost of a plan, by term."""

import numpy as np

from decomp.arrays import Flags, Floats
from decomp.case import Case
from decomp.case.billing import peaks
from decomp.case.schema import Generator
from decomp.results.audit.inspection import spells
from decomp.results.plan import Plan


def costs_by_term(case: Case, plan: Plan) -> dict[str, float]:
    """Expected costs of one scenario. They sum to the objective."""
    return {term: float(case.weights @ cost) + 0.0 for term, cost in costs_by_scenario(case, plan).items()}


def costs_by_scenario(case: Case, plan: Plan) -> dict[str, Floats]:
    config, battery = case.config, case.battery
    hourly: dict[str, Floats] = {}
    once = {
        "battery_power": np.full(case.scenarios, case.days * battery.daily_costs[0] * plan.power_capacity),
        "battery_energy": np.full(case.scenarios, case.days * battery.daily_costs[1] * plan.energy_capacity),
    }
    for index, unit in enumerate(case.generators):
        is_on, output = plan.is_on[:, index], plan.output[:, index]
        fuel = unit.cost_quadratic * output**2 + unit.cost_linear * output + unit.cost_no_load * is_on
        if curve := unit.cost_curve:
            fuel += is_on * np.interp(output, [point.power for point in curve], [point.cost for point in curve])
        hourly["fuel"] = hourly.get("fuel", 0.0) + fuel
        once["startup"] = once.get("startup", 0.0) + _startup_costs(unit, is_on, case.step_hours).sum(axis=1)
    if config.grid:
        hourly["import"] = case.series["grid.price"] * plan.imported
        if config.grid.export:
            hourly["export"] = -case.series["grid.export.price"] * plan.exported
        if config.grid.demand_charges:
            bill = sum(peak.price * (plan.imported @ peak.means.T)[peak.counts].max() for peak in peaks(case))
            once["demand_charges"] = np.full(case.scenarios, float(bill))
        if schedule := config.grid.schedule:
            target = case.series.get("grid.schedule.power", case.load.mean(axis=1, keepdims=True))
            hourly["schedule_deviation"] = schedule.penalty * (plan.imported - target) ** 2
    if battery.wear_cost:
        hourly["battery_wear"] = battery.wear_cost * plan.discharge
    if config.switchable_loads:
        hourly["switchable_loads"] = config.switchable_loads.penalty * (~plan.loads_on).sum(axis=1)
    if config.unserved_energy_cost is not None:
        hourly["unserved"] = config.unserved_energy_cost * plan.unserved
    if config.surplus_energy_cost is not None:
        hourly["surplus"] = config.surplus_energy_cost * plan.surplus
    return once | {term: case.step_hours * rate.sum(axis=1) for term, rate in hourly.items()}


def _startup_costs(unit: Generator, is_on: Flags, step_hours: float) -> Floats:
    changes, hours_off = spells(is_on, step_hours, unit.initial_hours or 0.0)
    if not isinstance(unit.startup_cost, tuple):
        return unit.startup_cost * (changes & is_on).astype(float)
    cost = np.zeros(is_on.shape)
    for tier in unit.startup_cost:
        cost[hours_off >= tier.off_hours] = tier.cost
    return cost * (changes & is_on)
