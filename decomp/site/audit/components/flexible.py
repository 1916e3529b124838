"""Audit the flexible loads, by walking along the clock from the hour at which each opens."""

import numpy as np
import pandas as pd

from decomp.core.arrays import Floats
from decomp.site.audit.inspection import Inspection
from decomp.site.case.schema import FlexibleLoad, minutes_of


def check(inspection: Inspection) -> None:
    for load in inspection.case.config.flexible_loads:
        power = inspection.demand(f"flexible.{load.name}", load.bus)
        checked = [_check_scenario(inspection, load, scenario, own) for scenario, own in enumerate(power)]
        most, missing = np.swapaxes(checked, 0, 1)
        inspection.within("flexible power", 0.0, power, most, load.name)
        inspection.within("flexible energy", 0.0, missing, 0.0, load.name)


def _check_scenario(inspection: Inspection, load: FlexibleLoad, scenario: int, power: Floats) -> tuple[Floats, Floats]:
    """For each step, the most power, and the energy that its day's hours lack."""
    case, (opens, closes) = inspection.case, minutes_of(load.hours)
    step, margin = pd.Timedelta(minutes=case.step_minutes), case.steps_in(24)
    clock = (
        pd.date_range(0, periods=case.steps, freq=step) if case.clock is None else case.clock[case.positions[scenario]]
    )
    # A day on either side shows how much of the first and the last hours the scenario leaves out.
    outside = pd.to_timedelta(np.arange(1, margin + 1) * step)
    since = (clock[0] - outside[::-1]).append([clock, clock[-1] + outside]) - pd.Timedelta(minutes=opens)
    is_open = since - since.normalize() < pd.Timedelta(minutes=closes - opens + 1440 * (closes < opens))
    day, inside = np.where(is_open, since.normalize().factorize()[0] + 1, 0), slice(margin, -margin)
    whole = np.bincount(day)
    share = np.bincount(day[inside], minlength=len(whole)) / np.maximum(whole, 1)
    lacking = load.energy * share - case.step_hours * np.bincount(day[inside], power, len(whole))
    first, last = day[inside][[0, -1]]
    if first and last > first and whole[first] == whole[last] and np.isclose(share[first] + share[last], 1):
        lacking[[first, last]] = lacking[first] + lacking[last]
    return load.max_power * is_open[inside], lacking[day[inside]] * is_open[inside]
