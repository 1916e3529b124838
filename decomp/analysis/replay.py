"""Run a case with given sizes, and with none."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from decomp.case import Case
from decomp.case.schema import DAYS_A_YEAR
from decomp.case.units import WATTS
from decomp.errors import InputError
from decomp.results.result import Result

Run = Callable[[Case], Result]


class Sizes(NamedTuple):
    """In a case's units."""

    power: float
    energy: float
    capacities: Mapping[str, float]
    """Those of other components, by name."""


def sizes_of(source: Result | tuple[float, float], case: Case) -> Sizes:
    if not isinstance(source, Result):
        if not all(0 <= size < math.inf for size in source):
            raise InputError(f"the sizes {source} must be finite and not negative")
        return Sizes(*source, {})
    if source.power_capacity is None or source.energy_capacity is None:
        raise InputError(f"the result for {source.name} is {source.status} and has no sizes; give one with a plan")
    factor = WATTS[source.units["power"] or "kW"] / WATTS[case.config.units.power]
    capacities = {name: factor * size for name, size in source.capacities.items()}
    return Sizes(factor * source.power_capacity, factor * source.energy_capacity, capacities)


def replay(case: Case, sizes: Sizes, run: Run) -> Result:
    if case.config.battery is None and (sizes.power or sizes.energy):
        raise InputError(f"{case.path}: battery: this key is missing; add the costs of the battery to replay")
    result = run(case.with_sizes(*sizes))
    result.notes.append("The sizes were given, so the bound holds for these sizes only.")
    if chosen := [name for name in result.capacities if name not in sizes.capacities]:
        result.warnings.append(f"No size was given for {', '.join(chosen)}, so the best one was chosen.")
    return result


def as_today(case: Case, result: Result) -> Case:
    """The site with nothing built that the result has sized."""
    return case.with_sizes(0.0, 0.0, dict.fromkeys(result.capacities, 0.0)).with_config("solver", method="auto")


def record_saving(result: Result, without: Result, case: Case) -> None:
    """The difference of two audited plans, and the range in which the two bounds prove the true one to lie."""
    result.economics = {
        "status_without_battery": without.status,
        "cost_without_battery": without.objective,
        "unserved_energy_without_battery": without.unserved_energy,
        "least_saving": difference(without.lower_bound, result.objective),
        "most_saving": difference(without.objective, result.lower_bound),
    }
    result.saving = difference(without.objective, result.objective)
    if result.saving is not None:
        result.economics |= _yearly(result, case, result.saving)


def _yearly(result: Result, case: Case, saving: float) -> dict[str, float | None]:
    """The saving scaled to a year, and what a purchase comes to if every year of its life is like that."""
    per_year, power = DAYS_A_YEAR / case.days, result.power_capacity or 0.0
    operating = per_year * (saving + result.costs["battery_power"] + result.costs["battery_energy"])
    is_calendar = not (case.shared_commitment or case.config.scenarios.draw)
    figures: dict[str, float | None] = {
        "scaled_from_days": case.days * (case.scenarios if is_calendar else 1),
        "yearly_saving": per_year * saving,
        "yearly_operating_saving": operating,
    }
    if capital := case.battery.capital:
        price = capital.power * power + capital.energy * (result.energy_capacity or 0.0)
        income = operating - capital.upkeep * price - capital.upkeep_per_power * power
        figures |= {"investment": price, "payback_years": price / income if price > 0 < income else None}
        figures["net_present_value"] = income / capital.annuity - price
    return figures


def difference(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else one - other
