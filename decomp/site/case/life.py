"""A project's years. Each is a case of its own, with that year's load, prices and aged plants."""

from dataclasses import replace
from itertools import product
from typing import TypeVar

import numpy as np

from decomp.core.errors import InputError
from decomp.core.schema import Section
from decomp.site.case.case import Case
from decomp.site.case.keys import is_load
from decomp.site.case.schema import Battery, Capital, Config, Grid, Tariff

Priced = TypeVar("Priced", bound=Section)
FUEL_COSTS = ("cost_quadratic", "cost_linear", "cost_no_load")
TAX_KEYS = ("depreciation", "depreciation_years", "tax_credit", "basis_reduction")


def years_of(case: Case) -> list[tuple[Case, float]]:
    """Each year, with its share in the levelised cost. A case that is no whole project is its own only year."""
    if not (case.is_whole_life and (project := case.config.project)):
        return [(case, 1.0)]
    return [(in_year(case, year), weight) for year, weight in enumerate(project.weights.tolist())]


def in_year(case: Case, year: int) -> Case:
    """The first year is 0."""
    project = case.config.project
    assert project

    def left(fade: float, capital: Capital | None) -> float:
        return float((1 - fade) ** (capital.ages(project.years)[year] if capital else year))

    factors = dict.fromkeys(filter(is_load, case.series), (1 + project.load_growth) ** year)
    for name, plant in case.config.sized_renewables.items():
        factors[f"sized_renewables.{name}.profile"] = left(plant.output_fade, plant.capital)
    for place, battery in case.config.assets.items():
        if isinstance(battery, Battery):
            shares = ("min_soc", "max_soc") if battery.start == "cyclic" else ("min_soc", "max_soc", "start")
            aged = times(battery, left(battery.capacity_fade, battery.capital), *shares)
            case = replace(case, config=case.config.with_asset(place, aged))
    dearer = (1 + project.price_growth) ** year
    case = _with_scaled_series(case, factors)
    for change in (with_dearer_tariff, with_dearer_fuel, with_dearer_services):
        case = change(case, dearer)
    given = None if case.given_commitment is None else np.split(case.given_commitment, project.years)[year]
    return replace(case, year=year, given_commitment=given)


def _with_scaled_series(case: Case, factors: dict[str, float]) -> Case:
    scaled = {key: factor * case.series[key] for key, factor in factors.items() if key in case.series and factor != 1}
    return replace(case, series={**case.series, **scaled})


def with_dearer_tariff(case: Case, factor: float) -> Case:
    """All of the grid's prices and charges."""
    case = _with_scaled_series(case, dict.fromkeys(("grid.price", "grid.export.price"), factor))
    return case.with_keys(grid=case.config.grid and _dearer_grid(case.config.grid, factor))


def with_dearer_services(case: Case, factor: float) -> Case:
    return _with_scaled_series(case, {f"services.{name}.price": factor for name in case.config.services})


def with_dearer_fuel(case: Case, factor: float) -> Case:
    units = tuple(
        times(unit, factor, *FUEL_COSTS).model_copy(
            update={"cost_curve": tuple(times(point, factor, "cost") for point in unit.cost_curve)}
        )
        for unit in case.generators
    )
    return replace(case, generators=units)


def times(section: Priced, factor: float, *keys: str) -> Priced:
    values = {key: getattr(section, key) for key in keys}
    return section.model_copy(update={key: factor * value for key, value in values.items() if value is not None})


def _dearer_grid(grid: Grid, factor: float) -> Grid:
    """The prices by step are in the series. These are the charges that are billed from the keys."""

    def priced(rate: Priced) -> Priced:
        tiers = tuple(times(tier, factor, "price") for tier in vars(rate)["tiers"])
        return times(rate, factor, "price").model_copy(update={"tiers": tiers})

    changes: dict[str, object] = {"demand_charges": tuple(map(priced, grid.demand_charges))}
    if isinstance(grid.price, Tariff):
        changes["price"] = times(grid.price, factor, "default").model_copy(
            update={"rates": tuple(map(priced, grid.price.rates))}
        )
    for key in ("fixed_charge", "minimum_charge"):
        if charge := getattr(grid, key):
            changes[key] = times(charge, factor, "month", "day", "year")
    if grid.net_metering:
        changes["net_metering"] = times(grid.net_metering, factor, "non_bypassable")
    return grid.model_copy(update=changes)


def check_project(config: Config) -> None:
    """Growth, ageing and tax are stated in one way with a project, and in another without."""
    if config.project is None:
        fades = product(config.assets.items(), ("capacity_fade", "output_fade"))
        used = {f"{place}.{key}": getattr(asset, key, 0.0) for (place, asset), key in fades}
        for place, capital in config.capitals.items():
            used |= {f"{place}.{key}": getattr(capital, key) != Capital.model_fields[key].default for key in TAX_KEYS}
        if key := next((key for key, is_used in used.items() if is_used), None):
            raise InputError(f"{key}: this needs the years of a project; add `project`, or remove the key")
        return
    for place, capital in config.capitals.items():
        if capital.discount_rate != config.project.discount_rate:
            raise InputError(f"{place}.discount_rate: differs from project.discount_rate, which holds; remove it")
        if capital.escalation:
            raise InputError(f"{place}.escalation: a project raises the prices themselves; use project.price_growth")
        if capital.fade:
            instead = "the plant's output_fade"
            if place.startswith("batter"):
                instead = f"{place.removesuffix('.capital')}.capacity_fade"
            raise InputError(f"{place}.fade: a project ages the plant itself; use {instead}")
    if config.analysis.marginal_prices:
        raise InputError(
            "analysis.marginal_prices: this is made for one year, and not for a `project`; remove one of the two"
        )
