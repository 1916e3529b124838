"""Put all of a case's series on one time axis: by their dates where they have any, and else by position."""

from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from decomp.core import limits
from decomp.core.arrays import Floats
from decomp.core.errors import InputError
from decomp.series.axis import Axis, calendar_of, common_axis, resampled
from decomp.series.readings import Reading
from decomp.series.years import in_other_year, in_year_of, on_standard_time, period_in
from decomp.series.zones import DAY, as_seconds, time_zone
from decomp.site.case.keys import series_specs, under
from decomp.site.case.schema import Config

_Calendar: TypeAlias = pd.DatetimeIndex | None


def aligned(
    config: Config, readings: dict[str, Reading], step: float, warnings: list[str]
) -> tuple[dict[str, Floats], _Calendar, _Calendar]:
    """The series, and the start of each step as an instant and on the site's clock."""
    if any(reading.unread_dates for reading in readings.values()):
        _refuse_unread_dates(readings, warnings)
    series = {key: _by_position(key, reading, step) for key, reading in readings.items() if reading.start is None}
    dated = {key: replace(r, step=r.step or round(step)) for key, r in readings.items() if r.start is not None}
    times = clock = None
    if config.start:
        times = _from_start(config, dated, series, step)
        clock = times.tz_localize(None)
    elif dated:
        times, clock = _by_dates(config, dated, series, step, warnings)
    lengths = {key: len(series[key]) for key in readings}
    if len(set(lengths.values())) > 1:
        found = ", ".join(
            f"{key} has {length} steps" + (" and no dates" if dated and key not in dated else "")
            for key, length in lengths.items()
        )
        raise InputError(f"{found}; give series of one length, or stamp them all so that they are aligned by time")
    return series, times, clock


def _refuse_unread_dates(readings: dict[str, Reading], warnings: list[str]) -> None:
    """Rows that bear dates may be taken in order only if that puts them beside the same dates of the other series."""
    marks = {key: _date_marks(r) for key, r in readings.items() if r.start is not None or r.unread_dates}
    first_dated = [key for key in marks if readings[key].start is not None][:1]
    for key, reading in readings.items():
        if not reading.unread_dates:
            continue
        problem = f"{key}: `{reading.unread_dates.column}` seems to hold dates, but they form no calendar"
        for other in first_dated or list(marks)[:1]:
            agreeing = sum(a.startswith(b) or b.startswith(a) for a, b in zip(marks[key], marks[other], strict=True))
            if agreeing < 0.95 * len(marks[key]):
                remedy = "add a column of times such as 2024-03-31 14:00, or remove that one"
                raise InputError(f"{problem}, and differ from those of {other}; {remedy}")
        warnings.append(f"{problem}, so the rows are taken in order, one a step.")


def _date_marks(reading: Reading) -> list[str]:
    """The dates at even places along a series."""
    places = (np.arange(60) + 0.5) / 60
    if reading.unread_dates:
        return [reading.unread_dates.marks[int(at * len(reading.unread_dates.marks))] for at in places]
    return [reading.when(int(reading.end - (1 - at) * (reading.end - (reading.start or 0))))[5:10] for at in places]


def _by_position(key: str, reading: Reading, step: float) -> Floats:
    count = len(reading.values) * (reading.step or step) / step
    limits.require_within(count, limits.STEPS, f"{key}: the number of steps", "use longer ones")
    if abs(count - round(count)) > 1e-6 or count < 1:
        raise InputError(f"{key}: does not fill whole steps of {step / 60:g} minutes; change step_minutes")
    return resampled(reading, Axis(0, step, round(count)))


def _by_dates(
    config: Config, dated: dict[str, Reading], series: dict[str, Floats], step: float, warnings: list[str]
) -> tuple[_Calendar, _Calendar]:
    """Add the dated readings to `series`. The first of them sets the period."""
    specs, first = series_specs(config), next(iter(dated))
    fixed = [key for key, found in dated.items() if found.has_year and (key == first or not specs[key].any_year)]
    anchor = dated[fixed[0]] if fixed else next((r for r in dated.values() if r.is_absolute), dated[first])
    dated = {key: _in_zone(config, key, reading, anchor) for key, reading in dated.items()}
    if fixed and first not in fixed:
        with under(first):
            dated[first] = in_year_of(dated[first], anchor)
    leader, periods = dated[first], {key: dated[key] for key in (first, *fixed)}
    axis = common_axis(periods, step, config.align == "overlap", warnings)
    for key, reading in dated.items():
        series[key] = resampled(reading, axis) if key in periods else _matched(key, reading, axis, leader)
    times, clock = calendar_of(axis, leader, time_zone(config.timezone) if config.timezone else None)
    if fixed:
        return times, clock
    leader.notes.append("its dates have no year, so the case has no calendar (`start` gives it one)")
    if as_seconds(clock)[0] % DAY:
        warnings.append(f"{first}: begins at {clock[0]:%H:%M}, but hours of the day count from its start; set `start`.")
    return None, None


def _from_start(config: Config, dated: dict[str, Reading], series: dict[str, Floats], step: float) -> pd.DatetimeIndex:
    """The calendar that `start` gives. Readings whose dates have no year are matched to it, and added to `series`."""
    if stamped := [key for key, reading in dated.items() if reading.has_year]:
        raise InputError(f"start: {stamped[0]} has its own time stamps; remove the key")
    wall, zone = pd.Timestamp(config.start).tz_localize(None), time_zone(config.timezone) if config.timezone else None
    start = wall.tz_localize(zone, True, "shift_forward")
    if series:
        count = len(next(iter(series.values())))
    else:
        begin, end = period_in(next(iter(dated.values())), wall.year)
        count = max(1, int((end - begin) / step))
    axis = Axis(int(start.timestamp()), step, count)
    anchor = Reading(np.zeros(count), step=round(step), start=axis.start, zone=zone)
    for key, reading in dated.items():
        series[key] = _matched(key, _in_zone(config, key, reading, anchor), axis, anchor)
    return pd.date_range(start, periods=count, freq=pd.Timedelta(seconds=step))


def _in_zone(config: Config, key: str, reading: Reading, anchor: Reading) -> Reading:
    if reading.has_year:
        return reading
    name = series_specs(config)[key].timezone or config.timezone
    with under(key):
        return on_standard_time(reading, time_zone(name) if name else None, anchor, is_load=key == "load")


def _matched(key: str, reading: Reading, axis: Axis, leader: Reading) -> Floats:
    reading.notes.append("matched by month and day, whatever the year")
    with under(key):
        return resampled(in_other_year(reading, axis, leader), axis)
