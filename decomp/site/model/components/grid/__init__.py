"""The grid: import, export, the month's bill and the penalty on leaving a schedule."""

from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp.core.arrays import Floats
from decomp.site.case import Case
from decomp.site.case.meter import export_pays_more, needs_direction
from decomp.site.case.schema import Grid
from decomp.site.model.components.grid.bill import add_bill
from decomp.site.model.components.grid.yearly import add_yearly_charges
from decomp.site.model.formulation import Formulation
from decomp.site.tie_breaks import without_idle_trade


def add(formulation: Formulation) -> None:
    case, steps, grid = formulation.case, formulation.steps, formulation.case.config.grid
    if grid is None:
        return
    block = formulation.block("grid")
    block.imported = pyo.Var(steps, bounds=(0, grid.import_limit))
    price = formulation.series(case.step_hours * case.series["grid.price"])
    formulation.supply("import", block.imported, bus=grid.bus)
    formulation.show("price", case.series["grid.price"])
    formulation.cost("import", [price[t] * block.imported[t] for t in steps])
    _export(formulation, block, grid)
    add_bill(formulation, block, grid)
    add_yearly_charges(formulation, block, grid)
    _schedule(formulation, block, grid)


def _export(formulation: Formulation, block: Any, grid: Grid) -> None:
    if grid.export is None:
        return
    case, steps = formulation.case, formulation.steps
    block.exported = pyo.Var(steps, bounds=(0, grid.export.limit))
    price = formulation.series(case.step_hours * case.series["grid.export.price"])
    formulation.demand("export", block.exported, bus=grid.bus)
    formulation.show("export_price", case.series["grid.export.price"])
    formulation.cost("export", [-price[t] * block.exported[t] for t in steps])
    if not grid.penalises_deviation:
        formulation.own.tie_breaks.append(partial(without_idle_trade, case))
    if (needed := needs_direction(case)).any():
        formulation.one_way(block, (block.imported, grid.import_limit), (block.exported, grid.export.limit), needed)


def _schedule(formulation: Formulation, block: Any, grid: Grid) -> None:
    if grid.schedule is None:
        return
    case, steps, penalty = formulation.case, formulation.steps, grid.schedule.penalty
    mean_load = np.repeat(case.load.mean(axis=1, keepdims=True), case.steps, axis=1)
    agreed = case.series.get("grid.schedule.power", mean_load)
    formulation.show("schedule", agreed)
    if not penalty:
        return
    target = formulation.series(agreed)
    block.deviation = pyo.Var(steps)
    block.schedule = pyo.Constraint(steps, rule=lambda _, t: block.imported[t] - block.deviation[t] == target[t])
    formulation.cost("schedule_deviation", [case.step_hours * penalty * block.deviation[t] ** 2 for t in steps])
