"""Match series by month and day: those of another year, and those whose dates have no year."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from decomp.core import limits
from decomp.core.arrays import Indices
from decomp.core.errors import InputError
from decomp.series.axis import Axis
from decomp.series.readings import Reading
from decomp.series.zones import DAY, as_seconds, as_times, standard_offset

EXCERPT = 120 * DAY
"""A shorter file that begins just when the case does was cut to fit it, and so is on its clock."""


def in_other_year(reading: Reading, axis: Axis, leader: Reading) -> Reading:
    """The reading moved to the axis by month, day and time. A missing 29 February repeats the 28th."""
    assert reading.start is not None and reading.step
    if reading.is_absolute != leader.is_absolute:
        raise InputError("only one of this and the first series has a time zone; set `timezone` at the top level")

    def place_in_year(seconds: Indices) -> Indices:
        if not reading.has_year and reading.ahead is not None:  # so that 29 February is the file's own day
            seconds = seconds + reading.ahead[0]
        times = as_times(seconds)
        return (times.month.to_numpy(np.int64) * 32 + times.day.to_numpy(np.int64)) * DAY + seconds % DAY

    start = axis.start - (axis.start - reading.start) % reading.step
    count = int(np.ceil((axis.start + axis.count * axis.step - start) / reading.step))
    limits.require_within(count, limits.STEPS, "any_year: the number of steps", "use a coarser file")
    wanted = Axis(start, reading.step, count).starts
    known = pd.Series(reading.values, place_in_year(Axis(reading.start, reading.step, len(reading.values)).starts))
    known, places = known[~known.index.duplicated(keep="last")], place_in_year(wanted)
    places -= DAY * ((places // DAY == 2 * 32 + 29) & ~np.isin(places, known.index))
    values = known.reindex(places).to_numpy()
    if len(lacking := wanted[np.isnan(values)]):
        raise InputError(
            f"is matched by month and day, but runs from {reading.when(reading.start)[5:]} to "
            f"{reading.when(reading.end)[5:]} and lacks {leader.when(lacking[0])[5:]}; give it the case's days"
        )
    return replace(reading, values=values, start=start)


def on_standard_time(reading: Reading, zone: datetime.tzinfo | None, anchor: Reading, *, is_load: bool) -> Reading:
    """Dates without a year cannot say when the clocks change, and simulations, which write them, keep standard time."""
    assert reading.start is not None and anchor.start is not None
    if reading.is_absolute or not anchor.is_absolute:
        return reading
    local = pd.Timestamp(anchor.when(anchor.start))
    may_fit = is_load or reading.end - reading.start < EXCERPT or not (zone or anchor.zone)
    if may_fit and reading.when(reading.start)[5:] == f"{local:%m-%d %H:%M}" and zone in (None, anchor.zone):
        offset = int(local.timestamp()) - anchor.start // 60 * 60
    elif zone := zone or anchor.zone:
        offset = standard_offset(zone, local.year)
    elif anchor.ahead is not None and anchor.ahead.any():
        offset = int(anchor.ahead.min())
    else:
        raise InputError("its dates have no year and no zone, and other stamps are in UTC; set its `timezone`")
    reading.notes.append(f"its clock was taken to be UTC{offset / 3600:+g} all year (a fixed `timezone` overrides)")
    return replace(reading, start=reading.start - offset, ahead=np.full(len(reading.values), offset))


def in_year_of(reading: Reading, anchor: Reading) -> Reading:
    """A reading without a year, in the year in which it shares most time with `anchor`."""
    assert anchor.start is not None and reading.step
    year = as_times(np.array([anchor.start]))[0].year
    periods = [period_in(reading, year + shift) for shift in (0, 1, -1)]
    start, end = max(periods, key=lambda period: min(period[1], anchor.end) - max(period[0], anchor.start or 0))
    moved = in_other_year(reading, Axis(start, reading.step, (end - start) // reading.step), reading)
    moved.notes.append("its dates have no year, and were given that of the other series")
    ahead = None if moved.ahead is None else np.full(len(moved.values), moved.ahead[0])
    return replace(moved, has_year=True, zone=anchor.zone if moved.is_absolute else None, ahead=ahead)


def period_in(reading: Reading, year: int) -> tuple[int, int]:
    """The start and the end that a reading would have if it began in `year`."""
    offset = 0 if reading.ahead is None else int(reading.ahead[0])
    times = as_times(np.array([reading.start or 0, reading.end - 1]) + offset)
    start, last = as_seconds(times + pd.DateOffset(years=year - times[0].year)) - offset
    return int(start), int(last) + 1
