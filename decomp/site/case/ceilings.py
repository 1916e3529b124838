"""The most power that an optimal plan can need of each unit and of the grid.

A limit that multiplies an on/off decision lets its own size times the integrality tolerance leak through.
So one that is far above the load is replaced by a ceiling that costs no optimal plan.
"""

import math
from dataclasses import replace
from typing import NamedTuple

from decomp.core.errors import InputError
from decomp.site.case.case import Case, battery_key
from decomp.site.case.meter import export_pays_more, least_import_prices, needs_direction
from decomp.site.case.schema import Generator, Grid
from decomp.site.case.siting import has_build_decision, placed_batteries

FAR = 1000.0
"""In multiples of the case's typical power."""


class NoCeiling(InputError):
    """A limit that an on/off decision needs is missing, and cannot be derived."""


class OtherFlows(NamedTuple):
    """The most that the components which this file does not name can supply and take, in any step."""

    supply: float = 0.0
    demand: float = 0.0


def switched_limits(case: Case, beyond: float) -> dict[str, float]:
    """The limits that multiply an on/off decision and exceed `beyond` typical powers, by key. None is infinity."""
    limits: dict[str, float | None] = {
        f"max_power of {unit.name}": unit.max_power for unit in case.generators if case.is_committed(unit)
    }
    for name, battery in case.batteries.items():
        if battery.simultaneous == "forbid":
            limits[f"{battery_key(name)}.max_power"] = battery.max_power
    for placed in placed_batteries(case):
        keys = (f"{battery_key(placed.asset)}.max_{kind}" for kind in ("power", "energy"))
        for key, most in zip(keys, placed.site.most, strict=True) if placed.has_build_decision else ():
            limits[key] = max(_number(most), limits.get(key) or 0.0)
    if (grid := case.config.grid) and grid.export and needs_direction(case).any():
        limits |= {"grid.export.limit": grid.export.limit, "grid.import_limit": grid.import_limit}
    if grid and grid.has_falling_tiers:
        limits["grid.import_limit"] = grid.import_limit
    return {key: _number(limit) for key, limit in limits.items() if _number(limit) > beyond * case.typical_power}


def open_sizes(case: Case) -> dict[str, float]:
    """The sizes that a ceiling depends on and that have no near limit, each with the most power that a unit gives."""
    far, battery, grid = FAR * case.typical_power, case.battery, case.config.grid
    sizes = {"power_capacity": 1.0} if _number(battery.max_power) - battery.least_power > far else {}
    if has_build_decision(case):
        sizes |= {"energy_capacity": 1.0} if _number(battery.max_energy) - battery.least_energy > far else {}
    elif sizes and _is_held_by_energy(case):
        is_open = (_number(battery.max_energy) - battery.least_energy) * _power_per_energy(case) > far
        sizes = {"energy_capacity": _power_per_energy(case)} if is_open else {}
    if "grid.export.limit" in switched_limits(case, FAR) and grid:
        for name, profile in case.profiles.items():
            if profile.any() and (_number(case.sizes[name].most) - case.sizes[name].least) * profile.max() > far:
                sizes[name] = float(profile.max())
    return sizes


def with_most_sizes(case: Case, power: float) -> Case:
    """The case in which each open size adds at most `power` to its least."""
    most = {name: case.sizes[name].least + power / each for name, each in open_sizes(case).items()}
    return case.with_limits({name: (case.sizes[name].least, most[name]) for name in most})


def _is_held_by_energy(case: Case) -> bool:
    """Free power has no ceiling, but the energy gives the meter one, unless it pays to burn what is imported."""
    battery, grid = case.battery, case.config.grid
    is_free = not battery.daily_costs[0] and battery.simultaneous == "allow" and not case.config.services
    if not (is_free and grid and not grid.penalises_deviation and least_import_prices(case).min() >= 0):
        return False
    return all(unit.max_power <= FAR * case.typical_power for unit in case.generators)


def _power_per_energy(case: Case) -> float:
    """What fills the battery in one step."""
    return 1 / (case.step_hours * case.battery.charge_efficiency)


def with_implied_ceilings(case: Case, other: OtherFlows) -> Case:
    """The ceilings that the battery's own limits give."""
    battery = case.battery
    if case.network:  # these ceilings follow from the balance of a single bus
        return case
    if battery.max_energy is not None and _is_held_by_energy(case):
        ceilings = with_ceilings(case, battery.max_energy * _power_per_energy(case), other)
        return replace(ceilings, generators=case.generators).with_keys(battery=case.config.battery)
    return case if battery.max_power is None else with_ceilings(case, battery.max_power, other)


def with_ceilings(case: Case, battery_power: float, other: OtherFlows) -> Case:
    """The case with C_b at most `battery_power`, and its other limits cut to what such a battery can use.

    Each ceiling is a straight line in `battery_power` until it meets the user's own limit.
    """
    battery_power = min(battery_power, _number(case.battery.max_power))
    if case.config.services:  # the connection must also have room for what is held ready
        other = OtherFlows(2 * other.supply + battery_power, 2 * other.demand + battery_power)
    intake = max(float(case.load.max()), 0.0) + battery_power + other.demand
    units = tuple(_with_ceiling(unit, case, intake) for unit in case.generators)
    case = replace(case, generators=units).with_config("battery", max_power=battery_power)
    if (grid := case.config.grid) and grid.export and needs_direction(case).any():
        supply = sum(unit.max_power for unit in units) + sum(float(power.max()) for power in case.renewables.values())
        supply += sum(_number(case.sizes[name].most) * float(p.max()) for name, p in case.profiles.items() if p.any())
        passed = 0.0 if grid.simultaneous == "forbid" else _most_scheduled(case, grid)
        supply += other.supply + battery_power + max(-float(case.load.min()), 0.0)
        most_export = min(supply + passed, _number(grid.export.limit))
        most_import = min(intake + max(passed, _import_beyond_use(case, grid)), _number(grid.import_limit))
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
    gain = max(-float(least_import_prices(case).min()) - dumping, 0.0)
    if grid.schedule and grid.schedule.penalty:
        return _most_scheduled(case, grid) + gain / (2 * grid.schedule.penalty)
    return math.inf if gain else _most_scheduled(case, grid)


def _most_scheduled(case: Case, grid: Grid) -> float:
    return max(float(case.series.get("grid.schedule.power", case.load).max()), 0.0) if grid.schedule else 0.0


def _passed_on(case: Case, grid: Grid) -> float:
    """Import that is exported at once, where that can pay."""
    if grid.export is None:
        return 0.0
    return _number(grid.export.limit) if export_pays_more(case).any() else _most_scheduled(case, grid)


def _with_ceiling(unit: Generator, case: Case, intake: float) -> Generator:
    """Output beyond the site's intake is exported or dumped. Clipping it keeps every ramp, and costs no more."""
    ceiling = intake + unit.min_power + (unit.initial_power or 0.0)
    grid = case.config.grid
    reserve = case.config.reserve
    ceiling += unit.cost_curve[-2].power if len(unit.cost_curve) > 1 else 0.0
    if grid and grid.export:
        ceiling += min(_worth_making(unit, float(case.series["grid.export.price"].max())), _number(grid.export.limit))
    if (dumping := case.config.surplus_energy_cost) is not None:
        ceiling += _worth_making(unit, -dumping)
    if reserve:  # within ramps, a unit may hold it by coming down a little in every step
        ceiling += max(float(case.reserve_needed.max()), 0.0) * (case.steps + 1 if reserve.within_ramps else 1)
    if ceiling >= unit.max_power or unit.is_candidate:  # its max_power also limits a size, which years share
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
