"""Renewables. They all curtail for free, so one variable stands for their sum."""

import numpy as np
import pyomo.environ as pyo

from decomp.model.formulation import Formulation


def add_renewables(formulation: Formulation) -> None:
    case = formulation.case
    if not case.renewables:
        return
    block = formulation.component("renewables")
    block.used = pyo.Var(formulation.steps, bounds=(0, None))
    block.available = formulation.at_most(block.used, np.sum(list(case.renewables.values()), axis=0))
    if (least := np.sum(list(case.must_take.values()), axis=0)).any():
        floor = formulation.series(least)
        block.must_take = pyo.Constraint(formulation.steps, rule=lambda _, t: block.used[t] >= floor[t])
    formulation.supply.append(list(block.used.values()))
