"""What depends on the local calendar: time-of-use tariffs and billing months."""

import numpy as np
import pandas as pd

from decomp.arrays import Flags, Floats
from decomp.case.schema import Tariff, Window, minutes_of
from decomp.errors import InputError

DAY_NAMES = {name: [day] for day, name in enumerate(("mon", "tue", "wed", "thu", "fri", "sat", "sun"))}
DAY_NAMES |= {"weekdays": [0, 1, 2, 3, 4], "weekends": [5, 6]}


def _week_table(window: Window) -> Flags:
    """Whether the window holds, by month, weekday and minute of the day."""
    months = np.isin(np.arange(1, 13), window.months or np.arange(1, 13))
    days = np.isin(np.arange(7), [day for name in window.days for day in DAY_NAMES[name]] or np.arange(7))
    minute, minutes = np.arange(1440), np.full(1440, not window.hours)
    for begin, end in map(minutes_of, window.hours):
        minutes |= (minute >= begin) & (minute < end) if begin < end else (minute >= begin) | (minute < end)
    return months[:, None, None] & days[:, None] & minutes


def _look_up(table: np.ndarray, clock: pd.DatetimeIndex) -> np.ndarray:
    return table[clock.month - 1, clock.day_of_week, 60 * clock.hour + clock.minute]


def within(window: Window, clock: pd.DatetimeIndex) -> Flags:
    """Which steps begin in the window."""
    return _look_up(_week_table(window), clock)


def tariff_prices(tariff: Tariff, clock: pd.DatetimeIndex, step_minutes: float) -> Floats:
    """The mean price over each step, so that a step across a change of rate pays its share of each."""
    table = np.full((12, 7, 1440), np.nan if tariff.default is None else tariff.default)
    for rate in reversed(tariff.rates):
        table[_week_table(rate)] = rate.price
    first, change = _look_up(table, clock), np.zeros(len(clock))
    for minute in range(1, count := max(1, round(step_minutes))):
        change += _look_up(table, clock + pd.Timedelta(minutes=minute)) - first
    prices = first + change / count
    for step in np.flatnonzero(np.isnan(prices))[:1]:
        raise InputError(f"no rate covers the step from {clock[step]:%A %d %B, %H:%M}; add one, or a `default` price")
    return prices
