"""Audit the switchable loads."""

import numpy as np

from decomp.site.audit.inspection import Inspection
from decomp.site.audit.spells import ended_early


def check(inspection: Inspection) -> None:
    case, loads = inspection.case, inspection.case.config.switchable_loads
    if loads is None:
        return
    is_on = np.ones((case.scenarios, loads.count, case.steps), dtype=bool)
    for index in range(loads.count):
        is_on[:, index] = inspection.status(f"load.{index + 1}")
    off = (~is_on).sum(axis=1)
    switched_off = inspection.supply("switched_off", loads.bus)
    inspection.within("power switched off", loads.power * off, switched_off, loads.power * off)
    inspection.charge("switchable_loads", loads.penalty * off)
    if case.shared_commitment:
        inspection.never("shared commitment", is_on != is_on[0], "switchable loads")

    inspection.never("minimum run", ended_early(is_on, case.step_hours, None, True, loads.min_run_hours))
    day = np.floor(np.arange(case.steps) * case.step_hours / 24 + 1e-9)
    short = np.zeros_like(is_on)
    for today in (day == number for number in np.unique(day)):
        short[..., today] = is_on[..., today].mean(axis=-1, keepdims=True) < loads.min_on_hours / 24 - 1e-9
    inspection.never("minimum hours on", short)
