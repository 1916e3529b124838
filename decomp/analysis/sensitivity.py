"""How the best sizes and their value move with the prices and the discount rate, and the value with the sizes."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from decomp.analysis.economics import record_saving
from decomp.analysis.replay import Run, as_today, sizes_of
from decomp.results.result import Result
from decomp.site.case import Case
from decomp.site.case.life import times, with_dearer_fuel, with_dearer_services, with_dearer_tariff

Change = Callable[[Case, float], Case]
DAILY_PRICES = ("power_cost", "energy_cost", "capacity_cost", "fixed_cost")
MAP_SHARES, CENTRE = (0.5, 0.75, 1.0, 1.25, 1.5), 2
"""Of what is added to the battery."""
USUAL_SHARE, USUAL_HOURS = 0.1, 2.0
"""Where nothing is added, the map is drawn around a battery of this share of the peak load, for so many hours."""


def add_sensitivity(result: Result, today: Result, case: Case, spread: float, run: Run) -> None:
    """Each part is filled in as it is solved, so one that is cut short keeps what it has."""
    if result.saving is None:
        result.warnings.append("There is no study of sensitivity, because there is no saving to vary.")
        return
    measure = "yearly_saving" if result.economics.get("net_present_value") is None else "net_present_value"
    found = result.sensitivity = {"spread": spread, "measure": measure, "value": result.economics[measure]}

    def valued(own: Case, baseline: Result) -> dict[str, Any]:
        solved = run(own)
        if solved.objective is not None:
            record_saving(solved, baseline, own)
        sizes = {name: getattr(solved, name) for name in ("status", "power_capacity", "energy_capacity", "capacities")}
        return sizes | {"value": solved.economics.get(measure)}

    found["factors"] = {}
    for name, change, moves_baseline in _factors(case):
        ends = {}
        for end, factor in (("low", 1 - spread), ("high", 1 + spread)):
            varied = change(case, factor)
            baseline = run(as_today(varied)) if moves_baseline else today
            as_built = valued(varied.with_sizes(*sizes_of(result, case)), baseline)
            ends[end] = valued(varied, baseline) | {"value_as_built": as_built["value"]}
        found["factors"][name] = ends
    if case.config.battery:
        powers, energies = _map_axes(result, case)
        values = [
            [valued(case.with_sizes(power, energy, result.capacities), today)["value"] for energy in energies]
            for power in powers
        ]
        if (powers[CENTRE], energies[CENTRE]) == (result.power_capacity, result.energy_capacity):
            values[CENTRE][CENTRE] = found["value"]  # and not a second figure that differs within the gap
        found["map"] = {"power_capacity": powers, "energy_capacity": energies, "value": values}


def _factors(case: Case) -> Iterator[tuple[str, Change, bool]]:
    """Each name and change, and whether that also changes the cost of today's site."""
    config = case.config
    for place, asset in config.assets.items():
        if asset.sizes(name := place.partition(".")[2] or place):
            yield f"{name}_price", partial(_with_dearer_plant, place), False
    for unit in case.candidates:
        yield f"{unit.name}_price", partial(_with_dearer_unit, unit.name), False
    if config.services:
        yield "price_of_services", with_dearer_services, True
    if config.grid:
        yield "tariff", with_dearer_tariff, True
    if case.generators:
        yield "fuel_price", with_dearer_fuel, True
    rates = [own.discount_rate for own in (config.project, *config.capitals.values()) if own]
    if any(rates):
        yield "discount_rate", _with_higher_rate, bool(config.project)


def _scaled(case: Case, place: str, factor: float, keys: Collection[str], of_capital: Collection[str]) -> Case:
    asset = case.config.assets[place]
    asset = times(asset, factor, *(key for key, _ in asset if key in keys))
    if capital := getattr(asset, "capital", None):
        asset = asset.model_copy(
            update={"capital": times(capital, factor, *(key for key, _ in capital if key in of_capital))}
        )
    return replace(case, config=case.config.with_asset(place, asset))


def _with_dearer_plant(place: str, case: Case, factor: float) -> Case:
    return _scaled(case, place, factor, DAILY_PRICES, ("power", "energy"))


def _with_dearer_unit(name: str, case: Case, factor: float) -> Case:
    units = (times(unit, factor if unit.name == name else 1, "capacity_cost", "build_cost") for unit in case.generators)
    return replace(case, generators=tuple(units))


def _with_higher_rate(case: Case, factor: float) -> Case:
    for place in case.config.assets:
        case = _scaled(case, place, factor, (), ("discount_rate",))
    return case.with_keys(project=case.config.project and times(case.config.project, factor, "discount_rate"))


def _map_axes(result: Result, case: Case) -> tuple[list[float], list[float]]:
    existing, (power, energy, _) = case.battery.existing, sizes_of(result, case)
    usual, least = USUAL_SHARE * case.typical_power, 1e-6 * case.typical_power
    added_power = power - existing.power if power - existing.power > least else usual
    added_energy = energy - existing.energy if energy - existing.energy > least else USUAL_HOURS * usual
    shares = np.array(MAP_SHARES)
    return (existing.power + added_power * shares).tolist(), (existing.energy + added_energy * shares).tolist()
