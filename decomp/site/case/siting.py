"""Where batteries may stand. On a network, the main one's rows in the table of sizes are the totals over its sites."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from decomp.site.case.case import Case
from decomp.site.case.schema import BATTERY_SIZES, MAIN_BATTERY, MAIN_BUS, Battery, at_bus, of_battery


class BatterySite(NamedTuple):
    least: tuple[float, ...]
    most: tuple[float | None, ...]
    """Of the power and the energy."""
    is_optional: bool = False
    """Whether it may also have no battery at all."""


class PlacedBattery(NamedTuple):
    """One that is operated on its own: a named battery, or the main one at one of its sites."""

    asset: str
    battery: Battery
    site: BatterySite
    named: Callable[[str], str]
    """Gives the name of something of its own, such as its charge."""
    has_build_decision: bool


def has_build_decision(case: Case) -> bool:
    """Whether each site has an on/off decision to build."""
    battery = case.battery
    return bool(battery.fixed_cost) or (battery.max_sites is not None and battery.max_sites < len(_candidates(case)))


def _candidates(case: Case) -> tuple[str, ...]:
    if not case.network:
        return (MAIN_BUS,)
    return case.network.buses if case.battery.buses == "all" else case.battery.buses


def site_size_names(case: Case) -> list[str]:
    """The names under which a case may be given each site's sizes."""
    buses = _candidates(case) if case.network and not case.config.batteries else ()
    return [at_bus(name, bus) for bus in buses for name in BATTERY_SIZES]


def battery_sites(case: Case) -> dict[str, BatterySite]:
    """By bus. On a network, those that can have no battery are left out."""
    battery, totals = case.battery, [case.sizes[name] for name in BATTERY_SIZES]
    if not case.network:
        return {MAIN_BUS: BatterySite(tuple(size.least for size in totals), tuple(size.most for size in totals))}
    limits = zip((battery.max_power, battery.max_energy), totals, strict=True)
    most = tuple(min((own for own in (limit, total.most) if own is not None), default=None) for limit, total in limits)
    free, sites = BatterySite((battery.min_power, battery.min_energy), most, has_build_decision(case)), {}
    for bus in _candidates(case):
        site = free
        if (given := [case.size_limits.get(at_bus(name, bus)) for name in BATTERY_SIZES])[0] and given[1]:
            site = BatterySite(*zip(*given, strict=True))
        if site.most != (0, 0):
            sites[bus] = site
    return sites


def placed_batteries(case: Case) -> list[PlacedBattery]:
    found = []
    for bus, site in battery_sites(case).items():
        own = case.battery.model_copy(update={"bus": bus, "max_power": site.most[0]})
        found.append(PlacedBattery(MAIN_BATTERY, own, site, partial(at_bus, bus=bus), has_build_decision(case)))
    for name, battery in case.batteries.items():
        if name != MAIN_BATTERY:
            sizes = [case.sizes[of_battery(size, name)] for size in BATTERY_SIZES]
            site = BatterySite(tuple(size.least for size in sizes), tuple(size.most for size in sizes))
            found.append(
                PlacedBattery(name, battery, site, partial(of_battery, battery=name), bool(battery.fixed_cost))
            )
    return found
