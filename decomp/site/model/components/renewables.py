"""Renewables. They all curtail for free, so one variable stands for their sum."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp.core.arrays import Floats
from decomp.site.case import Case
from decomp.site.model.formulation import Formulation
from decomp.site.plan import Plan


def add(formulation: Formulation) -> None:
    case = formulation.case
    if not (case.renewables or case.profiles):
        return
    block = formulation.block("renewables")
    block.used = pyo.Var(formulation.steps, bounds=(0, None))
    _capacities(formulation, block)
    _availability(formulation, block)
    if (least := _total(case, case.must_take)).any():
        floor = formulation.series(least)
        block.must_take = pyo.Constraint(formulation.steps, rule=lambda _, t: block.used[t] >= floor[t])

    def by_source(plan: Plan) -> dict[str, Floats]:
        """Each gives the same share of what it could curtail."""
        sources, firm = _sources(case, plan.sizes), dict.fromkeys(case.profiles, 0.0) | case.must_take
        spare = _total(case, sources) - least
        share = np.divide(plan.flows["renewables"] - least, spare, out=0 * spare, where=spare > 0)
        return {f"renewable.{name}": firm[name] + share * (most - firm[name]) for name, most in sources.items()}

    def curtailed(plan: Plan) -> dict[str, Floats]:
        return {"curtailed": _total(case, _sources(case, plan.sizes)) - plan.flows["renewables"]}

    formulation.supply("renewables", block.used, colour="#009e73", columns=by_source)
    formulation.own.columns.append(curtailed)


def _capacities(formulation: Formulation, block: Any) -> None:
    """Add `capacity` (K) for each renewable that is sized."""
    case = formulation.case
    block.capacity = pyo.Var(list(case.profiles), bounds=lambda _, name: case.capacity_limits(name))
    formulation.dates[block.capacity.name] = None
    for name, plant in case.config.sized_renewables.items():
        formulation.size(name, block.capacity[name])
        formulation.cost(f"{name}_capacity", [case.days * plant.daily_cost * block.capacity[name]])


def _availability(formulation: Formulation, block: Any) -> None:
    """A capacity that is given counts as a number, which leaves a plain bound where all are."""
    case = formulation.case
    given = {name: least for name in case.profiles for least, most in [case.capacity_limits(name)] if least == most}
    known = _total(case, _sources(case, given))
    if not (free := {name: profile for name, profile in case.profiles.items() if name not in given}):
        block.available = formulation.at_most(block.used, known)
        return
    limit = formulation.series(known)
    block.available = pyo.Constraint(formulation.steps)
    for t in formulation.steps:
        factors = [(block.capacity[name], -profile[:, t]) for name, profile in free.items()]
        formulation.add_row(block.available, t, block.used[t], factors, limit[t])


def _sources(case: Case, capacities: Mapping[str, float]) -> dict[str, Floats]:
    """The available power of the fixed renewables, and of those whose capacity is known."""
    sized = {name: capacities[name] * profile for name, profile in case.profiles.items() if name in capacities}
    return case.renewables | sized


def _total(case: Case, powers: Mapping[str, Floats]) -> Floats:
    return sum(powers.values(), np.zeros(case.load.shape))
