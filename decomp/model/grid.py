"""Import from the grid, and the penalty on leaving a schedule."""

import numpy as np
import pyomo.environ as pyo

from decomp.model.formulation import Formulation


def add_grid(formulation: Formulation) -> None:
    case, steps, grid = formulation.case, formulation.steps, formulation.case.config.grid
    if grid is None:
        return
    block = formulation.component("grid")
    block.imported = pyo.Var(steps, bounds=(0, grid.import_limit))
    price = formulation.series(case.step_hours * case.series["grid.price"])
    formulation.supply.append(list(block.imported.values()))
    formulation.costs += [price[t] * block.imported[t] for t in steps]

    if grid.schedule and grid.schedule.penalty:
        mean_load = np.repeat(case.load.mean(axis=1, keepdims=True), case.steps, axis=1)
        target = formulation.series(case.series.get("grid.schedule.power", mean_load))
        block.deviation = pyo.Var(steps)
        block.schedule = pyo.Constraint(steps, rule=lambda _, t: block.imported[t] - block.deviation[t] == target[t])
        formulation.costs += [case.step_hours * grid.schedule.penalty * block.deviation[t] ** 2 for t in steps]
