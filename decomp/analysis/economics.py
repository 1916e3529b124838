"""The saving against the site as it is today, and what the purchase comes to over the years."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from decomp.analysis.cash_flows import Purchase, investment_figures, project_figures
from decomp.analysis.replay import difference, size_in
from decomp.analysis.risk import add_savings
from decomp.core.arrays import Floats
from decomp.results.record import PENALTIES, penalties_of
from decomp.results.result import Result
from decomp.site.case import Case
from decomp.site.case.schema import DAYS_A_YEAR, MAIN_BATTERY, Capital, Size

NOISE = 1e-8
"""As a share of the costs. A smaller saving is the solvers' rounding."""
MOST_APPRAISED = 1000
"""Up to so many outcomes each get their own cash flows."""


class Plant(NamedTuple):
    """What a result adds to the site, of one asset."""

    name: str
    cost_terms: tuple[str, ...]
    capital: Capital | None
    price: float
    """Of the purchase, where there is a `capital`."""
    power: float
    is_built: bool


def plants(result: Result, case: Case) -> list[Plant]:
    by_asset: dict[str, list[tuple[Size, float]]] = defaultdict(list)
    for name, size in case.sizes.items():
        if size.asset != MAIN_BATTERY or case.config.battery:
            by_asset[size.asset].append((size, size_in(result, name) - size.existing))
    return [
        Plant(
            name=asset,
            cost_terms=tuple(size.cost_term for size, _ in rows),
            capital=rows[0][0].capital,
            price=sum(size.price * added for size, added in rows),
            power=sum(added for size, added in rows if not size.is_energy),
            is_built=max(added for _, added in rows) > 1e-6 * case.typical_power,
        )
        for asset, rows in by_asset.items()
    ]


def record_saving(result: Result, today: Result, case: Case) -> None:
    """The difference of two audited plans, and the range in which the two bounds prove the true one to lie."""
    is_bare = not (result.capacities or case.battery.existing.power or case.battery.existing.energy)
    result.economics = {
        "baseline": "no battery" if is_bare else "today's site",
        "status_without_battery": today.status,
        "cost_without_battery": today.objective,
        "unserved_energy_without_battery": today.unserved_energy,
        "penalties": sum(penalties_of(result).values(), 0.0),
        "penalties_without_battery": None if today.objective is None else sum(penalties_of(today).values(), 0.0),
        "least_saving": difference(today.lower_bound, result.objective),
        "most_saving": difference(today.objective, result.lower_bound),
    }
    result.saving, result.bill_today = difference(today.objective, result.objective), today.bill
    result.energy_today = today.energy
    unfinished = f"The solve of today's site ended as {today.status}, so the saving may be overstated."
    if result.saving is not None and today.status != "optimal" and unfinished not in result.warnings:
        result.warnings.append(unfinished)
    every, per_year = plants(result, case), DAYS_A_YEAR / case.days
    charges = {plant: per_year * sum(result.costs[term] for term in plant.cost_terms) for plant in every}
    savings = None
    if result.saving is not None:
        avoided = result.economics["penalties_without_battery"] - result.economics["penalties"]
        of_plants = {term for plant in every for term in plant.cost_terms}
        by_year = per_year * _cash_savings(result, today, of_plants)
        cash = float(np.array(result.years.get("weight", [1.0])) @ by_year @ case.weights)
        result.economics |= {
            "scaled_from_days": case.days * (1 if case.has_outcomes else case.scenarios),
            "yearly_saving": per_year * result.saving,
            "yearly_operating_saving": per_year * result.saving + sum(charges.values()),
            "yearly_cash_saving": cash,
            "first_year_cash_saving": float(by_year[0] @ case.weights),
            "yearly_penalties_avoided": per_year * avoided,
        }
        result.economics["first_year_savings"] = _savings_by_term(result, today, case, of_plants)
        # A plant that has a daily cost in place of a purchase price is paid for out of each year's saving.
        savings = by_year - sum(charge for plant, charge in charges.items() if not plant.capital)
    purchases, project = _purchases(charges), case.config.project

    def figures_of(saved: Floats | None) -> dict[str, Any]:
        if project:
            return project_figures(project, purchases, saved)
        return investment_figures(purchases, None if saved is None else float(saved[0])) if purchases else {}

    result.economics |= figures_of(None if savings is None else savings @ case.weights)
    if savings is not None and result.outcomes:
        add_savings(result, today, [figures_of(own) for own in savings.T] if case.scenarios <= MOST_APPRAISED else [])


def _cash_savings(result: Result, today: Result, of_plants: set[str]) -> Floats:
    """By year and scenario, before the plants' own costs. Summed apart, so that a penalty leaves no rounding in it."""
    old, new = (
        [costs for term, costs in own._year_costs.items() if term not in of_plants and term not in PENALTIES]
        for own in (today, result)
    )
    nothing = 0 * next(iter(result._year_costs.values()))
    savings = sum(old, nothing) - sum(new, nothing)
    return np.where(abs(savings) > NOISE * sum(map(np.abs, old + new), nothing), savings, 0.0)


def _savings_by_term(result: Result, today: Result, case: Case, of_plants: set[str]) -> dict[str, float]:
    """The expected cash saving of the first year, by where it comes from."""
    old, new = ({term: costs[0] @ case.weights for term, costs in own._year_costs.items()} for own in (today, result))
    terms = (term for term in new | old if term not in of_plants and term not in PENALTIES)
    return {term: float(old.get(term, 0.0) - new.get(term, 0.0)) * DAYS_A_YEAR / case.days for term in terms}


def _purchases(charges: dict[Plant, float]) -> list[Purchase]:
    """Each plant that is built earns the share of the saving that it has of their yearly charges."""
    offered = {plant: plant.capital for plant in charges if plant.capital}
    built = {plant: capital for plant, capital in offered.items() if plant.is_built}
    if not built:
        return [Purchase(capital, 0.0, 0.0, 1 / len(offered)) for capital in offered.values()]
    total = sum(charges[plant] for plant in built)
    return [
        Purchase(capital, plant.price, plant.power, charges[plant] / total if total else 1 / len(built))
        for plant, capital in built.items()
    ]
