"""Run a case with given sizes, and with none."""

import math
from collections.abc import Callable, Mapping

from decomp.core.errors import InputError
from decomp.core.validation import suggest
from decomp.results.result import Result
from decomp.series.units import WATTS
from decomp.site.case import Case
from decomp.site.case.schema import BATTERY_SIZES, at_bus
from decomp.site.case.siting import site_size_names

Run = Callable[[Case], Result]
Sizes = tuple[float, float, Mapping[str, float]]
"""The battery's power and energy, and the other sizes by name, in a case's units."""


def size_in(result: Result, name: str) -> float:
    """A row of the case's table of sizes, in a result with a plan. Named batteries leave the main one nothing."""
    if name in result.capacities:
        return result.capacities[name]
    return 0.0 if any(own.startswith(f"{name}.") for own in result.capacities) else getattr(result, name)


def sizes_of(source: Result | tuple[float, float], case: Case, capacities: Mapping[str, float] | None = None) -> Sizes:
    """`capacities` add to those of a result, or replace them."""
    if not isinstance(source, Result):
        (power, energy), others = source, dict(capacities or {})
    elif source.power_capacity is None or source.energy_capacity is None:
        raise InputError(f"the result for {source.name} is {source.status} and has no sizes; give one with a plan")
    else:
        factor = WATTS[source.units["power"] or "kW"] / WATTS[case.config.units.power]
        power, energy = (factor * size_in(source, name) for name in BATTERY_SIZES)
        others = {name: factor * size for name, size in source.capacities.items()} | dict(capacities or {})
        if source.network and not case.config.batteries:
            others |= _by_site(source, case, factor)
    if not all(0 <= size < math.inf for size in (power, energy, *others.values())):
        raise InputError(f"the sizes {(power, energy, *others.values())} must be finite and not negative")
    return power, energy, others


def _by_site(source: Result, case: Case, factor: float) -> dict[str, float]:
    built = {
        at_bus(f"{key}_capacity", bus): factor * size for bus, own in source.sites.items() for key, size in own.items()
    }
    return dict.fromkeys(site_size_names(case), 0.0) | built


def replay(case: Case, sizes: Sizes, run: Run) -> Result:
    power, energy, capacities = sizes
    if case.config.batteries and (power or energy):
        first = next(iter(case.config.batteries))
        raise InputError(f"{case.path}: batteries: each needs its own sizes; give them as `power_capacity.{first}`")
    if case.config.battery is None and (power or energy):
        raise InputError(f"{case.path}: battery: this key is missing; add the costs of the battery to replay")
    existing, slack = case.battery.existing, 1e-9 * case.typical_power
    if power < existing.power - slack or energy < existing.energy - slack:
        raise InputError(f"{case.path}: the sizes include battery.existing, and are below it; give the totals")
    known = {*case.capacities, *site_size_names(case)}
    if unknown := [name for name in capacities if name not in known]:
        hint = suggest(unknown[0].lower(), case.capacities) if case.capacities else "add it to sized_renewables"
        raise InputError(f"{case.path}: a size was given for `{unknown[0]}`, which the case lacks; {hint}")
    result = run(case.with_sizes(*sizes))
    if result.objective is not None:
        result.notes.append("The sizes were given, so the bound holds for these sizes only.")
    for name, given in capacities.items():
        if name in case.sizes and (most := case.sizes[name].most) is not None and given > most + slack:
            result.warnings.append(f"The size that was given for {name} is above its max_capacity.")
    if chosen := [name for name in result.capacities if name not in capacities]:
        result.warnings.append(f"No size was given for {', '.join(chosen)}, so the best one was chosen.")
    return result


def as_today(case: Case) -> Case:
    """The site with nothing built that could be sized. It need not ride through an outage or meet a target yet."""
    today = case.with_sizes(0.0, 0.0, {name: case.sizes[name].existing for name in case.capacities})
    if not case.renewables:  # an existing battery cannot be held to a plant that is not built yet
        today = today.with_config("battery", charge_from="any")
    today = today.with_keys(outage=None, targets=None, solver=case.config.solver.without_cut_rules())
    return today.with_config("solver", method="auto")


def sizes_are_free(case: Case) -> bool:
    return any(size.least != size.most for size in case.sizes.values())


def difference(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else one - other
