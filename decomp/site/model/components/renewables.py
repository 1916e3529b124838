"""Renewables. They all curtail for free, so one variable stands for their sum at a bus."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp.core.arrays import Floats
from decomp.site.case import Case
from decomp.site.case.schema import at_bus
from decomp.site.model.formulation import Formulation
from decomp.site.plan import Plan


def add(formulation: Formulation) -> None:
    for bus in formulation.case.loads:
        if (case := formulation.case.at(bus)).renewables or case.profiles:
            _add_at(formulation, case, bus)


def _add_at(formulation: Formulation, case: Case, bus: str) -> None:
    """Add `used`, and `capacity` (K) for each renewable that is sized."""
    block = formulation.block(flow := at_bus("renewables", bus))
    block.used = pyo.Var(formulation.steps, bounds=(0, None))
    block.capacity = pyo.Var(list(case.profiles))
    formulation.dates[block.capacity.name] = None
    for name in case.profiles:
        formulation.size(name, block.capacity[name])
    _availability(formulation, case, block)
    if (least := _total(case, case.must_take)).any():
        floor = formulation.series(least)
        block.must_take = pyo.Constraint(formulation.steps, rule=lambda _, t: block.used[t] >= floor[t])

    def by_source(plan: Plan) -> dict[str, Floats]:
        """Each gives the same share of what it could curtail."""
        sources, firm = _sources(case, plan.sizes), dict.fromkeys(case.profiles, 0.0) | case.must_take
        spare = _total(case, sources) - least
        share = np.divide(plan.flows[flow] - least, spare, out=0 * spare, where=spare > 0)
        return {f"renewable.{name}": firm[name] + share * (most - firm[name]) for name, most in sources.items()}

    def curtailed(plan: Plan) -> dict[str, Floats]:
        return {at_bus("curtailed", bus): _total(case, _sources(case, plan.sizes)) - plan.flows[flow]}

    formulation.supply(flow, block.used, bus=bus, colour="#009e73", columns=by_source)
    formulation.own.columns.append(curtailed)


def _availability(formulation: Formulation, case: Case, block: Any) -> None:
    """A capacity that is given counts as a number, which leaves a plain bound where all are."""
    given = {name: size.least for name, size in case.sizes.items() if size.least == size.most}
    known = _total(case, _sources(case, given))
    if not (free := {name: profile for name, profile in case.profiles.items() if name not in given}):
        block.available = formulation.at_most(block.used, known)
        return
    limit = formulation.series(known)
    block.available = pyo.ConstraintList()
    for t in formulation.steps:
        factors = [(block.capacity[name], -profile[:, t]) for name, profile in free.items()]
        formulation.add_row(block.available, block.used[t], factors, limit[t])


def _sources(case: Case, capacities: Mapping[str, float]) -> dict[str, Floats]:
    """The available power of the fixed renewables, and of those whose capacity is known."""
    sized = {name: capacities[name] * profile for name, profile in case.profiles.items() if name in capacities}
    return case.renewables | sized


def _total(case: Case, powers: Mapping[str, Floats]) -> Floats:
    return sum(powers.values(), np.zeros(case.load.shape))
