"""Renewables. They all curtail for free, so one variable stands for their sum."""

import numpy as np
import pyomo.core as pyo

from decomp.arrays import Floats
from decomp.model.formulation import Formulation
from decomp.plan import Plan


def add(formulation: Formulation) -> None:
    case = formulation.case
    if not case.renewables:
        return
    available, least = (np.sum(list(powers.values()), axis=0) for powers in (case.renewables, case.must_take))
    block = formulation.block("renewables")
    block.used = pyo.Var(formulation.steps, bounds=(0, None))
    block.available = formulation.at_most(block.used, available)
    if least.any():
        floor = formulation.series(least)
        block.must_take = pyo.Constraint(formulation.steps, rule=lambda _, t: block.used[t] >= floor[t])

    def by_source(plan: Plan) -> dict[str, Floats]:
        """Each gives the same share of what it could curtail."""
        beyond_least, firm = plan.flows["renewables"] - least, case.must_take
        share = np.divide(beyond_least, available - least, out=0 * available, where=available > least)
        return {f"renewable.{name}": firm[name] + share * (most - firm[name]) for name, most in case.renewables.items()}

    formulation.supply("renewables", block.used, colour="#009e73", columns=by_source)
    formulation.own.columns.append(lambda plan: {"curtailed": available - plan.flows["renewables"]})
