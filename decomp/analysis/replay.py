"""Run a case with given sizes, and with none."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from decomp.core.errors import InputError
from decomp.core.validation import suggest
from decomp.results.result import Result
from decomp.series.units import WATTS
from decomp.site.case import Case

Run = Callable[[Case], Result]


class Sizes(NamedTuple):
    """In a case's units."""

    power: float
    energy: float
    capacities: Mapping[str, float]
    """Those of other components, by name."""


def sizes_of(source: Result | tuple[float, float], case: Case, capacities: Mapping[str, float] | None = None) -> Sizes:
    """`capacities` add to those of a result, or replace them."""
    sizes = _sizes_of(source, case) if isinstance(source, Result) else Sizes(*source, {})
    sizes = sizes._replace(capacities={**sizes.capacities, **(capacities or {})})
    if not all(0 <= size < math.inf for size in (*sizes[:2], *sizes.capacities.values())):
        raise InputError(f"the sizes {(*sizes[:2], *sizes.capacities.values())} must be finite and not negative")
    return sizes


def _sizes_of(source: Result, case: Case) -> Sizes:
    if source.power_capacity is None or source.energy_capacity is None:
        raise InputError(f"the result for {source.name} is {source.status} and has no sizes; give one with a plan")
    factor = WATTS[source.units["power"] or "kW"] / WATTS[case.config.units.power]
    capacities = {name: factor * size for name, size in source.capacities.items()}
    return Sizes(factor * source.power_capacity, factor * source.energy_capacity, capacities)


def replay(case: Case, sizes: Sizes, run: Run) -> Result:
    if case.config.battery is None and (sizes.power or sizes.energy):
        raise InputError(f"{case.path}: battery: this key is missing; add the costs of the battery to replay")
    existing, slack = case.battery.existing, 1e-9 * case.typical_power
    if sizes.power < existing.power - slack or sizes.energy < existing.energy - slack:
        raise InputError(f"{case.path}: the sizes include battery.existing, and are below it; give the totals")
    result = run(case.with_sizes(*sizes))
    for name in sizes.capacities.keys() - result.capacities.keys() if result.objective is not None else ():
        hint = suggest(name.lower(), list(result.capacities)) if result.capacities else "add it to sized_renewables"
        raise InputError(f"{case.path}: a size was given for `{name}`, which the case lacks; {hint}")
    if result.objective is not None:
        result.notes.append("The sizes were given, so the bound holds for these sizes only.")
    for name, plant in case.config.sized_renewables.items():
        if plant.max_capacity is not None and sizes.capacities.get(name, 0.0) > plant.max_capacity + slack:
            result.warnings.append(f"The size that was given for {name} is above its max_capacity.")
    if chosen := [name for name in result.capacities if name not in sizes.capacities]:
        result.warnings.append(f"No size was given for {', '.join(chosen)}, so the best one was chosen.")
    return result


def as_today(case: Case, result: Result) -> Case:
    """The site with nothing built that the result has sized. It need not ride through an outage yet."""
    existing = case.battery.existing
    today = case.with_sizes(existing.power, existing.energy, dict.fromkeys(result.capacities, 0.0))
    if not case.renewables:  # an existing battery cannot be held to a plant that is not built yet
        today = today.with_config("battery", charge_from="any")
    return today.with_keys(outage=None, solver=case.config.solver.without_cut_rules()).with_config(
        "solver", method="auto"
    )


def sizes_are_free(case: Case, result: Result) -> bool:
    battery = case.battery
    if result.capacities.keys() - case.size_limits.keys():
        return True
    return (battery.least_power, battery.least_energy) != (battery.max_power, battery.max_energy)


def difference(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else one - other
