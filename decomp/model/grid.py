"""The grid: import, export, demand charges and the penalty on leaving a schedule."""

from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo

from decomp.case.billing import peaks
from decomp.case.schema import Grid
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
    for add in (_export, _demand_charges, _schedule):
        add(formulation, block, grid)


def _export(formulation: Formulation, block: Any, grid: Grid) -> None:
    if grid.export is None:
        return
    case, steps = formulation.case, formulation.steps
    block.exported = pyo.Var(steps, bounds=(0, grid.export.limit))
    price = formulation.series(case.step_hours * case.series["grid.export.price"])
    formulation.supply.append([-block.exported[t] for t in steps])
    formulation.costs += [-price[t] * block.exported[t] for t in steps]
    if grid.simultaneous == "forbid":
        formulation.one_way(block, (block.imported, grid.import_limit), (block.exported, grid.export.limit))


def _demand_charges(formulation: Formulation, block: Any, grid: Grid) -> None:
    billed = list(peaks(formulation.case))
    block.peak = pyo.Var(range(len(billed)), bounds=(0, grid.import_limit))
    formulation.dates[block.peak.name] = None
    block.peak_limit = pyo.ConstraintList()
    for peak, level in zip(billed, block.peak.values(), strict=True):
        # All scenarios have the same rows, so those of another month are slackened by the import limit.
        slack = formulation.series(np.where(peak.counts, 0.0, grid.import_limit or 0.0))
        steps, shares = peak.means.indices.tolist(), peak.means.data.tolist()
        for room, (first, end) in zip(slack, pairwise(peak.means.indptr.tolist()), strict=True):
            demand = sum(shares[at] * block.imported[steps[at]] for at in range(first, end))
            block.peak_limit.add(demand - level <= room)
        formulation.costs.append(peak.price * level)
    if formulation.case.scenarios > 1:
        formulation.sizes.append(block.peak)


def _schedule(formulation: Formulation, block: Any, grid: Grid) -> None:
    if grid.schedule is None or not grid.schedule.penalty:
        return
    case, steps = formulation.case, formulation.steps
    mean_load = np.repeat(case.load.mean(axis=1, keepdims=True), case.steps, axis=1)
    target = formulation.series(case.series.get("grid.schedule.power", mean_load))
    block.deviation = pyo.Var(steps)
    block.schedule = pyo.Constraint(steps, rule=lambda _, t: block.imported[t] - block.deviation[t] == target[t])
    formulation.costs += [case.step_hours * grid.schedule.penalty * block.deviation[t] ** 2 for t in steps]
