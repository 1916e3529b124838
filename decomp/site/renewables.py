"""The renewables at a bus are one flow, which the dispatch table shows plant by plant."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from decomp.core.arrays import Floats
from decomp.site.case import Case
from decomp.site.case.schema import at_bus
from decomp.site.declarations import Declaring
from decomp.site.plan import Plan


def declare_renewables(site: Declaring, bus: str, *terms: Any) -> None:
    case, flow = site.case.at(bus), at_bus("renewables", bus)
    least = total_power(case, case.must_take)

    def by_source(plan: Plan) -> dict[str, Floats]:
        """Each gives the same share of what it could curtail."""
        sources, firm = available_powers(case, plan.sizes), dict.fromkeys(case.profiles, 0.0) | case.must_take
        spare = total_power(case, sources) - least
        share = np.divide(plan.flows[flow] - least, spare, out=0 * spare, where=spare > 0)
        return {f"renewable.{name}": firm[name] + share * (most - firm[name]) for name, most in sources.items()}

    def curtailed(plan: Plan) -> dict[str, Floats]:
        return {at_bus("curtailed", bus): total_power(case, available_powers(case, plan.sizes)) - plan.flows[flow]}

    site.supply(flow, *terms, bus=bus, columns=by_source)
    site.own.columns.append(curtailed)


def available_powers(case: Case, capacities: Mapping[str, float]) -> dict[str, Floats]:
    """The available power of the fixed renewables, and of those whose capacity is known."""
    sized = {name: capacities[name] * profile for name, profile in case.profiles.items() if name in capacities}
    return case.renewables | sized


def total_power(case: Case, powers: Mapping[str, Floats]) -> Floats:
    return sum(powers.values(), np.zeros(case.load.shape))
