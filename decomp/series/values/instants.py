"""Turn wall-clock stamps into instants, through days of 23 and 25 hours."""

import datetime

import numpy as np
import pandas as pd

from decomp.core.arrays import Flags, Indices
from decomp.series.times.stamps import Stamps
from decomp.series.values.timed import Timed
from decomp.series.zones import DAY, as_seconds, as_times, standard_offset

NEVER = np.iinfo(np.int64).min
"""The instant of a time that the clocks skipped."""


def starts(timed: Timed, stamps: Stamps, zone: datetime.tzinfo | None) -> tuple[Indices, Flags]:
    """When each row's step begins, and which rows count: an empty one for an hour that never was does not.

    `timed` still holds every row, in the order of the file.
    """
    wall, empty = stamps.wall, np.isnan(timed.values)
    if stamps.midnight is None and len(np.unique(wall)) < len(wall):
        wall = wall + DAY * np.r_[0, np.cumsum(np.diff(wall) < 0)]
    spare = empty & (stamps.clock >= DAY) if stamps.count_step else np.zeros(len(wall), dtype=bool)
    shift = timed.shift
    if stamps.midnight is None or zone is None or stamps.all_ahead is not None:
        return np.subtract(wall - shift, 0 if stamps.ahead is None else stamps.ahead), ~spare

    # An end at the very change may be written on the old clock or the new, so try both.
    attempts = [_instants(timed, wall - shift, ~spare, zone)]
    if shift:
        ends = _instants(timed, wall, ~spare, zone)
        attempts.append(np.where(ends == NEVER, NEVER, ends - shift))
    instants = max(attempts, key=lambda found: len(np.unique(found[found != NEVER])))
    if stamps.is_marked is not None and stamps.ahead is not None:
        instants = np.where(stamps.is_marked, wall - shift - stamps.ahead, instants)
    if stamps.count_step:
        spare |= _count_through_changes(stamps, instants, empty, zone)
    _place_skipped(timed, wall - shift, instants, np.flatnonzero((instants == NEVER) & ~empty & ~spare), zone)
    return instants, ~spare & (instants != NEVER)


def _localised(wall: Indices, zone: datetime.tzinfo, is_summer: bool, nonexistent: object = "NaT") -> Indices:
    flags = np.full(len(wall), is_summer)
    return as_seconds(as_times(wall).tz_localize(zone, ambiguous=flags, nonexistent=nonexistent)).copy()


def _instants(timed: Timed, wall: Indices, counts: Flags, zone: datetime.tzinfo) -> Indices:
    """A time that the clocks show twice is told apart by the order of the rows."""
    early, late = (_localised(wall, zone, is_summer) for is_summer in (True, False))
    twice = np.flatnonzero((early != late) & counts)
    if not len(twice):
        return early
    moves = np.diff(wall[(early == late) & counts])
    is_falling = (moves < 0).sum() > (moves > 0).sum()
    is_shuffled = min((moves < 0).mean(), (moves > 0).mean()) > 0.1 if len(moves) else False
    same = pd.Series(timed.values[twice]).groupby([wall[twice], timed.registers[twice]])
    if is_shuffled and same.nunique().max() > 1:
        message = "this hour occurs twice and the rows are unsorted; sort them, or add UTC offsets"
        raise timed.table.error(twice[0], message)
    is_second = same.cumcount(ascending=not is_falling).to_numpy() > 0
    if same.size().max() == 1 and not is_shuffled:  # uneven stamps do not repeat, but they do run backwards once
        turns = np.diff(wall[twice], prepend=wall[twice[0]]) * (-1 if is_falling else 1) < 0
        if turns.sum() == 1 and np.ptp(wall[twice]) < DAY and not np.ptp(timed.registers[twice]):
            is_second = np.cumsum(turns) != is_falling
    early[twice[is_second]] = late[twice[is_second]]
    return early


def _place_skipped(timed: Timed, wall: Indices, instants: Indices, skipped: Indices, zone: datetime.tzinfo) -> None:
    """Readings in the hour that the clocks skip are the next hour's if it has none, or zeros that only hold a place."""
    if not len(skipped):
        return
    table, moved = timed.table, _localised(wall[skipped], zone, True, datetime.timedelta(hours=1))
    first = as_times(wall[skipped[:1]])[0]
    beside = np.isin(instants, [*moved, *(moved - 3600)])
    if not np.isin(moved, instants[~np.isnan(timed.values)]).any():
        instants[np.isin(instants, moved)] = NEVER  # empty rows give way
        instants[skipped] = moved
        table.notes.append(f"the clocks skip {first:%Y-%m-%d %H:%M}, so that hour's readings were put in the next")
    elif not timed.values[skipped].any() and np.nansum(abs(timed.values[beside])) > 0:
        table.notes.append(f"the clocks skip {first:%Y-%m-%d %H:%M}, so that hour's zeros were left out")
    else:
        hours, minutes = divmod(abs(offset := standard_offset(zone, first.year)) // 60, 60)
        fixed = f"UTC{'-' if offset < 0 else '+'}{hours}" + (f":{minutes}" if minutes else "")
        message = (
            f"{first:%Y-%m-%d %H:%M} does not exist in {zone}; if the file ignores summer time, "
            f"set `timezone` to {fixed} for this series, and if it is in UTC or another zone, to that one"
        )
        raise table.question(skipped[0], message, "timezone", [fixed, "UTC"])


def _count_through_changes(stamps: Stamps, instants: Indices, empty: Flags, zone: datetime.tzinfo) -> Flags:
    """Where a short or long day is numbered 1 to 23 or 25, count from its midnight. Returns its spare cells."""
    assert stamps.midnight is not None and stamps.count_step
    spare, days = np.zeros(len(instants), dtype=bool), np.unique(stamps.midnight)
    begins, ends = (_localised(day, zone, True, "shift_forward") for day in (days, days + DAY))
    for day, begin, length in zip(days, begins, ends - begins, strict=True):
        if length != DAY:
            today = stamps.midnight == day
            if stamps.clock[today & ~empty].max(initial=0) == length - stamps.count_step:
                instants[today] = begin + stamps.clock[today]
                spare |= today & (stamps.clock >= length)
    return spare
