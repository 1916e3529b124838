"""Renewables. They all curtail for free, so one variable stands for their sum at a bus."""

from typing import Any

import pyomo.core as pyo

from decomp.site.case import Case
from decomp.site.case.schema import at_bus
from decomp.site.model.formulation import Formulation
from decomp.site.renewables import available_powers, declare_renewables, total_power


def add(formulation: Formulation) -> None:
    for bus in formulation.case.renewable_buses:
        _add_at(formulation, formulation.case.at(bus), bus)


def _add_at(formulation: Formulation, case: Case, bus: str) -> None:
    """Add `used`, and `capacity` (K) for each renewable that is sized."""
    block = formulation.block(at_bus("renewables", bus))
    block.used = pyo.Var(formulation.steps, bounds=(0, None))
    block.capacity = pyo.Var(list(case.profiles))
    formulation.dates[block.capacity.name] = None
    for name in case.profiles:
        formulation.size(name, block.capacity[name])
    _availability(formulation, case, block)
    if (least := total_power(case, case.must_take)).any():
        floor = formulation.series(least)
        block.must_take = pyo.Constraint(formulation.steps, rule=lambda _, t: block.used[t] >= floor[t])
    declare_renewables(formulation, bus, block.used)


def _availability(formulation: Formulation, case: Case, block: Any) -> None:
    """A capacity that is given counts as a number, which leaves a plain bound where all are."""
    given = {name: size.least for name, size in case.sizes.items() if size.least == size.most}
    known = total_power(case, available_powers(case, given))
    if not (free := {name: profile for name, profile in case.profiles.items() if name not in given}):
        block.available = formulation.at_most(block.used, known)
        return
    limit = formulation.series(known)
    block.available = pyo.ConstraintList()
    for t in formulation.steps:
        factors = [(block.capacity[name], -profile[:, t]) for name, profile in free.items()]
        formulation.add_row(block.available, block.used[t], factors, limit[t])
