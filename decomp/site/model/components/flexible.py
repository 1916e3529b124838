"""Loads that need some energy within given hours of each day."""

import numpy as np
import pyomo.core as pyo

from decomp.site.case.flexible import CLOSED, stays_of
from decomp.site.model.formulation import Formulation


def add(formulation: Formulation) -> None:
    case = formulation.case
    for load in case.config.flexible_loads:
        block, stays = formulation.block(f"flexible.{load.name}"), stays_of(case, load)
        block.power = pyo.Var(formulation.steps, bounds=(0, None))
        block.within_hours = formulation.at_most(block.power, load.max_power * (stays.of_step != CLOSED))
        block.energy = pyo.ConstraintList()
        for stay, needed in enumerate(formulation.series(stays.energy / case.step_hours)):
            counts = stays.of_step == stay
            factors = [(block.power[t], 1.0 * counts[:, t]) for t in np.flatnonzero(counts.any(axis=0)).tolist()]
            formulation.add_row(block.energy, 0, factors, needed, is_equation=True)
        formulation.demand(f"flexible.{load.name}", block.power, bus=load.bus)
