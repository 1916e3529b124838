"""What a bill adds for the year: its peak, the hours of the system's peaks, and the true-up of net metering."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp.site.case.schema import Grid
from decomp.site.case.tariff.yearly import coincident_prices, yearly_peaks
from decomp.site.model.components.grid.bill import hold_above_demands
from decomp.site.model.formulation import Formulation


def add_yearly_charges(formulation: Formulation, block: Any, grid: Grid) -> None:
    case = formulation.case
    for number, peak in enumerate(yearly_peaks(case)):
        block.add_component(f"yearly_peak_{number}", level := pyo.Var(bounds=(0, grid.import_limit)))
        hold_above_demands(formulation, block, level, peak)
        formulation.cost("yearly_peak", [peak.price * level])
    if grid.coincident_charges:
        prices = formulation.series(np.asarray(case.step_hours * coincident_prices(case)))
        formulation.cost("coincident_charges", [prices[t] * block.imported[t] for t in formulation.steps])
    if grid.net_metering and grid.net_metering.surplus_share < 1:
        _add_true_up(formulation, block, 1 - grid.net_metering.surplus_share)


def _add_true_up(formulation: Formulation, block: Any, lost: float) -> None:
    """Export has been credited in full, so the share of a year's surplus that is `lost` is charged again.

    `surplus` is the mean export that would earn it at the mean credit, which is in the scale of the other variables.
    """
    case, credits = formulation.case, formulation.case.series["grid.export.price"]
    usual = float(abs(credits).mean()) or 1.0
    block.surplus, block.true_up = pyo.VarList(bounds=(0, None)), pyo.ConstraintList()
    formulation.dates[block.surplus.name] = None
    for steps in case.true_ups:
        surplus, shares = block.surplus.add(), credits / usual / len(steps)
        flows = (block.exported, 1), (block.imported, -1)
        factors = [(flow[t], sign * shares[:, t]) for flow, sign in flows for t in steps.tolist()]
        formulation.add_row(block.true_up, -surplus, factors, 0)
        formulation.cost("lost_credit", [lost * usual * len(steps) * case.step_hours * surplus])
