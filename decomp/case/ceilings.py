"""The most power that an optimal plan can need of each unit and of the grid.

A limit that multiplies an on/off decision lets its own size times the integrality tolerance leak through.
So one that is far above the load is replaced by a ceiling that costs no optimal plan.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from decomp.arrays import Floats
from decomp.case.case import Case
from decomp.case.monthly import billing_months
from decomp.case.schema import Generator, Grid

FAR = 1000.0
"""In multiples of the case's typical power."""


class OtherFlows(NamedTuple):
    """The most that the components which this file does not name can supply and take, in any step."""

    supply: float = 0.0
    demand: float = 0.0


def switched_limits(case: Case, beyond: float) -> dict[str, float]:
    """The limits that multiply an on/off decision and exceed `beyond` typical powers, by key. None is infinity."""
    limits: dict[str, float | None] = {f"max_power of {unit.name}": unit.max_power for unit in case.generators}
    if case.battery.simultaneous == "forbid":
        limits["battery.max_power"] = case.battery.max_power
    if (grid := case.config.grid) and grid.export and grid.simultaneous == "forbid":
        limits |= {"grid.export.limit": grid.export.limit, "grid.import_limit": grid.import_limit}
    if grid and grid.has_falling_tiers:
        limits["grid.import_limit"] = grid.import_limit
    return {key: _number(limit) for key, limit in limits.items() if _number(limit) > beyond * case.typical_power}


def with_ceilings(case: Case, battery_power: float, other: OtherFlows) -> Case:
    """The case with C_b at most `battery_power`, and its other limits cut to what such a battery can use.

    Each ceiling is a straight line in `battery_power` until it meets the user's own limit.
    """
    battery_power = min(battery_power, _number(case.battery.max_power))
    intake = max(float(case.load.max()), 0.0) + battery_power + other.demand
    units = tuple(_with_ceiling(unit, case, intake) for unit in case.generators)
    case = replace(case, generators=units).with_config("battery", max_power=battery_power)
    if (grid := case.config.grid) and grid.export and grid.simultaneous == "forbid":
        supply = sum(unit.max_power for unit in units) + sum(float(power.max()) for power in case.renewables.values())
        supply += sum(
            _number(case.capacity_limits(name)[1]) * float(p.max()) for name, p in case.profiles.items() if p.any()
        )
        most_export = min(
            supply + other.supply + battery_power + max(-float(case.load.min()), 0.0), _number(grid.export.limit)
        )
        most_import = min(intake + _import_beyond_use(case, grid), _number(grid.import_limit))
        export = grid.export.model_copy(update={"limit": most_export if most_export < math.inf else None})
        case = case.with_config("grid", export=export, import_limit=most_import if most_import < math.inf else None)
    elif grid and grid.has_falling_tiers:
        most_import = min(intake + _import_beyond_use(case, grid) + _passed_on(case, grid), _number(grid.import_limit))
        case = case.with_config("grid", import_limit=most_import if most_import < math.inf else None)
    return case


def _number(limit: float | None) -> float:
    return math.inf if limit is None else limit


def _import_beyond_use(case: Case, grid: Grid) -> float:
    """While nothing is exported, more import can only be dumped: to keep a schedule, or to be paid for it."""
    dumping = case.config.surplus_energy_cost
    if dumping is None:
        return 0.0
    if _least_prices(case).min() < -dumping:
        return math.inf
    return max(float(case.series.get("grid.schedule.power", case.load).max()), 0.0) if grid.schedule else 0.0


def _least_prices(case: Case) -> Floats:
    """What one more unit of import costs at least in each step, whatever tier it falls in."""
    prices = case.series["grid.price"].copy()
    for month in billing_months(case):
        prices[:, month.steps] += sum(min(kink.rise, 0.0) for kink in month.kinks)
    return prices


def _passed_on(case: Case, grid: Grid) -> float:
    """Import that is exported at once, where that can pay."""
    if grid.export and (grid.schedule or (case.series["grid.export.price"] > _least_prices(case)).any()):
        return _number(grid.export.limit)
    return 0.0


def _with_ceiling(unit: Generator, case: Case, intake: float) -> Generator:
    """Output beyond the site's intake is exported or dumped. Clipping it keeps every ramp, and costs no more."""
    ceiling, grid, reserve = (
        intake + unit.min_power + (unit.initial_power or 0.0),
        case.config.grid,
        case.config.reserve,
    )
    ceiling += unit.cost_curve[-2].power if len(unit.cost_curve) > 1 else 0.0
    if grid and grid.export:
        ceiling += min(_worth_making(unit, float(case.series["grid.export.price"].max())), _number(grid.export.limit))
    if (dumping := case.config.surplus_energy_cost) is not None:
        ceiling += _worth_making(unit, -dumping)
    if reserve:  # within ramps, a unit may hold it by coming down a little in every step
        ceiling += max(float(case.reserve_needed.max()), 0.0) * (case.steps + 1 if reserve.within_ramps else 1)
    if ceiling >= unit.max_power:
        return unit
    curve = unit.cost_curve
    if curve:
        end = {"power": ceiling, "cost": curve[-2].cost + unit.curve_slopes[-1] * (ceiling - curve[-2].power)}
        curve = (*curve[:-1], curve[-1].model_copy(update=end))
    return unit.model_copy(update={"max_power": ceiling, "cost_curve": curve})


def _worth_making(unit: Generator, price: float) -> float:
    """The output past the cost curve's last kink from which the marginal cost is at least `price`."""
    margin = price - unit.cost_linear - sum(unit.curve_slopes[-1:])
    if margin <= 0:
        return 0.0
    return margin / (2 * unit.cost_quadratic) if unit.cost_quadratic else math.inf
