"""The saving against the site as it is today, and what the purchase comes to over the years."""

from typing import Any, NamedTuple

import numpy as np

from decomp.analysis.replay import difference
from decomp.arrays import Floats
from decomp.case import Case
from decomp.case.schema import DAYS_A_YEAR, Capital
from decomp.results.result import Result


class Plant(NamedTuple):
    """What a result adds to the site, of the battery or of one sized renewable."""

    name: str
    cost_terms: tuple[str, ...]
    capital: Capital | None
    price: float
    """Of the purchase, where there is a `capital`."""
    power: float
    is_built: bool


def plants(result: Result, case: Case) -> list[Plant]:
    least, found = 1e-6 * case.typical_power, []
    if battery := case.config.battery:
        power, energy = (
            (result.power_capacity or 0.0) - battery.existing.power,
            (result.energy_capacity or 0.0) - battery.existing.energy,
        )
        price = battery.capital.power * power + battery.capital.energy * energy if battery.capital else 0.0
        terms = "battery_power", "battery_energy"
        found.append(Plant("battery", terms, battery.capital, price, power, max(power, energy) > least))
    for name, own in case.config.sized_renewables.items():
        size = result.capacities[name]
        price = own.capital.power * size if own.capital else 0.0
        found.append(Plant(name, (f"{name}_capacity",), own.capital, price, size, size > least))
    return found


def record_saving(result: Result, today: Result, case: Case) -> None:
    """The difference of two audited plans, and the range in which the two bounds prove the true one to lie."""
    is_bare = not (result.capacities or case.battery.existing.power or case.battery.existing.energy)
    result.economics = {
        "baseline": "no battery" if is_bare else "today's site",
        "status_without_battery": today.status,
        "cost_without_battery": today.objective,
        "unserved_energy_without_battery": today.unserved_energy,
        "least_saving": difference(today.lower_bound, result.objective),
        "most_saving": difference(today.objective, result.lower_bound),
    }
    result.saving, result.bill_today = difference(today.objective, result.objective), today.bill
    if result.saving is not None:
        result.economics |= _yearly(result, case, result.saving)


def _yearly(result: Result, case: Case, saving: float) -> dict[str, Any]:
    """The saving scaled to a year, and what the purchases come to if the case is their first year."""
    per_year, every = DAYS_A_YEAR / case.days, plants(result, case)
    charges = {plant: per_year * sum(result.costs[term] for term in plant.cost_terms) for plant in every}
    figures = {
        "scaled_from_days": case.days * (case.scenarios if case.is_calendar else 1),
        "yearly_saving": per_year * saving,
        "yearly_operating_saving": per_year * saving + sum(charges.values()),
    }
    bought = {plant: charge for plant, charge in charges.items() if plant.capital}
    return figures | (_investment(bought, per_year * saving + sum(bought.values())) if bought else {})


def _investment(charges: dict[Plant, float], first_saving: float) -> dict[str, Any]:
    """Each plant earns the share of the saving that it has of the yearly charges, over its own life."""
    years = max(len(plant.capital.years) for plant in charges if plant.capital)
    flows = {name: np.zeros(years + 1) for name in ("purchase", "saving", "upkeep", "replacement")}
    value, total = 0.0, sum(charges.values())
    for plant, charge in charges.items():
        capital = plant.capital
        assert capital
        purchase, upkeep, replacement = capital.outgoings(plant.price, plant.power)
        saved = first_saving * (charge / total if total else 1 / len(charges)) * capital.growth
        flows["purchase"][0] -= purchase
        for name, amounts in (("saving", saved), ("upkeep", -upkeep), ("replacement", -replacement)):
            flows[name][1 : len(amounts) + 1] += amounts
        value += float(capital.discount @ (saved - upkeep - replacement)) - purchase
    net = np.sum(list(flows.values()), axis=0)
    return {
        "investment": float(-net[0]) + 0.0,
        "grants": sum(plant.capital.grant * plant.price for plant in charges if plant.capital),
        "payback_years": _payback(net),
        "net_present_value": value,
        "rate_of_return": _rate_of_return(net),
        "cash_flows": {name: (amounts + 0.0).tolist() for name, amounts in (flows | {"net": net}).items()},
    }


def _payback(net: Floats) -> float | None:
    """When the undiscounted sum turns positive for good. Where all years are alike, that may lie beyond the life."""
    owed = -np.cumsum(net)
    if owed[0] <= 0:
        return None
    if np.allclose(net[1:-1], net[1]) and 0 < net[-1] <= net[1] * (1 + 1e-9):
        return float(owed[0] / net[1])
    year = int(np.flatnonzero(owed > 0)[-1])
    return float(year + owed[year] / net[year + 1]) if year < len(net) - 1 else None


def _rate_of_return(net: Floats) -> float | None:
    """The discount rate at which the net present value is zero. Of several, the one nearest to zero."""
    if net[0] >= 0:
        return None
    factors = np.roots(net[::-1])
    rates = 1 / factors.real[(abs(factors.imag) < 1e-9) & (factors.real > 0)] - 1
    return float(min(rates, key=abs)) if len(rates) else None
