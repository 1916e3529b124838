"""Turn wall-clock stamps into instants, through days of 23 and 25 hours."""

import datetime
import zoneinfo

import numpy as np
import pandas as pd

from decomp.arrays import Flags, Floats, Indices
from decomp.case.reading.dates import DAY, seconds_ahead
from decomp.case.reading.stamps import Stamps
from decomp.case.reading.tables import Table
from decomp.errors import InputError

NEVER = np.iinfo(np.int64).min
"""The instant of a time that the clocks skipped."""


def time_zone(name: str) -> datetime.tzinfo:
    if name[-1:].isdigit() and (ahead := seconds_ahead(name)) is not None:
        return datetime.timezone(datetime.timedelta(seconds=ahead))
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"timezone: `{name}` is unknown; use a name such as Europe/Berlin, or UTC+1") from None


def as_times(seconds: Indices) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(seconds).astype("datetime64[s]"))


def as_seconds(times: pd.DatetimeIndex) -> Indices:
    return times.as_unit("s").asi8


def usual_step(seconds: Indices) -> int | None:
    steps, counts = np.unique(np.diff(np.unique(seconds)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else None


def starts(table: Table, stamps: Stamps, values: Floats, zone: datetime.tzinfo | None) -> tuple[Indices, Flags]:
    """When each row's step begins, and which rows count: an empty one for an hour that never was does not."""
    if stamps.midnight is None:
        is_one_day = len(np.unique(stamps.clock)) == len(stamps.clock)
        wall = stamps.clock + (0 if is_one_day else DAY * np.r_[0, np.cumsum(np.diff(stamps.clock) < 0)])
        return wall, np.ones(len(wall), dtype=bool)
    wall, empty = stamps.midnight + stamps.clock, np.isnan(values)
    spare = empty & (stamps.clock >= DAY) if stamps.count_step else np.zeros(len(wall), dtype=bool)
    shift = (usual_step(wall) or 0) if stamps.are_ends else 0
    if stamps.ahead is not None or zone is None:
        return np.subtract(wall - shift, 0 if stamps.ahead is None else stamps.ahead), ~spare

    # An end at the very change may be written on the old clock or the new, so try both.
    attempts = [_instants(table, wall - shift, ~spare, values, zone)]
    if shift:
        ends = _instants(table, wall, ~spare, values, zone)
        attempts.append(np.where(ends == NEVER, NEVER, ends - shift))
    instants = max(attempts, key=lambda found: len(np.unique(found[found != NEVER])))
    if stamps.count_step:
        spare |= _count_through_changes(stamps, instants, empty, zone)
    for row in np.flatnonzero((instants == NEVER) & ~empty & ~spare)[:1]:
        raise table.error(
            row,
            f"{as_times(wall[[row]])[0]:%Y-%m-%d %H:%M} does not exist in {zone}; if the meter ignores summer time, "
            "set `timezone` to its fixed offset, such as UTC+1",
        )
    return instants, ~spare & (instants != NEVER)


def _localised(wall: Indices, zone: datetime.tzinfo, is_summer: Flags, nonexistent: str = "NaT") -> Indices:
    return as_seconds(as_times(wall).tz_localize(zone, ambiguous=is_summer, nonexistent=nonexistent)).copy()


def _instants(table: Table, wall: Indices, counts: Flags, values: Floats, zone: datetime.tzinfo) -> Indices:
    """A time that the clocks show twice is told apart by the order of the rows."""
    early, late = (_localised(wall, zone, np.full(len(wall), summer)) for summer in (True, False))
    twice = np.flatnonzero((early != late) & counts)
    if not len(twice):
        return early
    moves = np.diff(wall[(early == late) & counts])
    is_falling = (moves < 0).sum() > (moves > 0).sum()
    is_second = pd.Index(wall[twice]).duplicated(keep="last" if is_falling else "first")
    is_shuffled = min((moves < 0).mean(), (moves > 0).mean()) > 0.1 if len(moves) else False
    if is_shuffled and pd.Series(values[twice]).groupby(wall[twice]).nunique().max() > 1:
        raise table.error(twice[0], "this hour occurs twice and the rows are unsorted; sort them, or add UTC offsets")
    early[twice[is_second]] = late[twice[is_second]]
    return early


def _count_through_changes(stamps: Stamps, instants: Indices, empty: Flags, zone: datetime.tzinfo) -> Flags:
    """Where a short or long day is numbered 1 to 23 or 25, count from its midnight. Returns its spare cells."""
    assert stamps.midnight is not None and stamps.count_step
    spare, days = np.zeros(len(instants), dtype=bool), np.unique(stamps.midnight)
    begins, ends = (
        _localised(day, zone, np.ones(len(days), dtype=bool), "shift_forward") for day in (days, days + DAY)
    )
    for day, begin, length in zip(days, begins, ends - begins, strict=True):
        if length != DAY:
            today = stamps.midnight == day
            if stamps.clock[today & ~empty].max(initial=0) == length - stamps.count_step:
                instants[today] = begin + stamps.clock[today]
                spare |= today & (stamps.clock >= length)
    return spare
