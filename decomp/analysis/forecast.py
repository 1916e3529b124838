"""What a simple controller expects: the same hours of the last like day."""

from dataclasses import replace

import numpy as np
import pandas as pd

from decomp.core.arrays import Indices
from decomp.site.case import Case
from decomp.site.case.tariff.monthly import billed_like

TRACE = 1e-12
"""So much of the truth stays in a forecast, so that it has every part of the model that the truth has."""


def like_day_forecast(case: Case, horizon_hours: float) -> Case:
    """Load and renewables are forecast. Prices, schedules and stated reserves are known in advance."""
    source, series = like_steps(case, horizon_hours), dict(case.series)
    for key, values in case.series.items():
        if key == "load" or key.startswith(("renewables.", "must_take.", "sized_renewables.")):
            series[key] = values[:, source] + TRACE * values
    if case.config.grid and case.config.grid.schedule:
        series.setdefault("grid.schedule.power", np.full(case.load.shape, case.load.mean()))
    return billed_like(replace(case, series=series), case)


def like_steps(case: Case, horizon_hours: float) -> Indices:
    """For each step, the latest one at the same time of a like day that is past when the horizon reaches it.

    Weekdays are alike, and so are the days of a weekend. Failing a like day any day will do, and failing that
    the step stands for itself.
    """
    steps = np.arange(case.steps)
    has_calendar = case.clock is not None
    if case.clock is not None:
        clock = case.clock[case.positions[0]]
    else:
        clock = pd.DatetimeIndex(pd.Timestamp(0) + pd.to_timedelta(steps * case.step_minutes, "min"))
    step_at = pd.Series(steps, clock)[~clock.duplicated()].sort_index()
    is_weekend = has_calendar & (clock.day_of_week >= 5)
    like, any_day = np.full((2, case.steps), -1)
    nearest, ahead = max(1, int(np.ceil(horizon_hours / 24 - 1e-9))), case.steps_in(horizon_hours)
    for days in range(min(nearest, int(case.days) + 1) + 7, nearest - 1, -1):
        earlier = step_at.reindex(clock - pd.Timedelta(days=days), method="ffill").fillna(-1).to_numpy(np.intp)
        is_past = (earlier >= 0) & (earlier <= steps - ahead + 1)
        any_day = np.where(is_past, earlier, any_day)
        like = np.where(is_past & (is_weekend[earlier] == is_weekend), earlier, like)
    return np.where(like >= 0, like, np.where(any_day >= 0, any_day, steps))
