"""Rows that a meter's directions imply, and that their linear relaxation would otherwise break."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp.site.case.meter import needs_direction
from decomp.site.declarations import Flow
from decomp.site.model.formulation import Formulation


def add_one_way_rows(formulation: Formulation, block: Any) -> None:
    """What is imported is used on site, and what is exported was made there or stored before the step."""
    case, grid, battery = formulation.case, formulation.model.component("grid"), formulation.model.battery
    if not (case.config.grid and (needed := needs_direction(case)).any()):
        return
    # Elsewhere a plan may pass power through to meet a schedule.
    steps = np.flatnonzero(needed.all(axis=0) if case.config.grid.penalises_deviation else needed.any(axis=0)).tolist()
    others = [f for name, f in formulation.flows.items() if name not in ("import", "export", "charge", "discharge")]
    load = formulation.series(np.maximum(case.load, 0))
    beyond_use = {t: grid.imported[t] - _power(others, -1, t) - load[t] for t in steps}
    block.import_use = pyo.Constraint(steps, rule=lambda _, t: beyond_use[t] - battery.charge[t] <= 0)
    if case.has_direction_in_every_step:
        return

    own = case.battery
    gain, loss = case.step_hours * own.charge_efficiency, case.step_hours / own.discharge_efficiency
    floor_loss = (1 - (1 - own.self_discharge) ** case.step_hours) * own.min_soc * battery.energy_capacity
    spare_load = formulation.series(np.maximum(-case.load, 0))

    def import_stored(_: Any, t: int) -> Any:
        burned = (loss / gain - 1) * battery.discharge[t]
        return beyond_use[t] - (battery.usable[t] + floor_loss) / gain - burned <= 0

    def export_made(_: Any, t: int) -> Any:
        room = (own.max_soc - own.min_soc) * battery.energy_capacity - battery.usable[t]
        return grid.exported[t] - _power(others, 1, t) - spare_load[t] - room / loss <= 0

    block.import_stored = pyo.Constraint(steps, rule=import_stored)
    block.export_made = pyo.Constraint(steps, rule=export_made)


def _power(flows: list[Flow], sign: int, step: int) -> Any:
    """What the supplies give, for a `sign` of 1, or what the demands take."""
    return sign * sum(term for flow in flows if flow.sign == sign for term in flow.at(step))
