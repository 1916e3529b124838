"""Times of day: from text, from numbers, and from ranges among words, as in `Timme 00-01` or `de 0h à 1h`."""

import re
from collections.abc import Sequence

import numpy as np

from decomp.core.arrays import Indices
from decomp.series.sheets.cells import INTEGER, STAMP
from decomp.series.tables import Table
from decomp.series.times.columns import time_columns
from decomp.series.times.dates import each_distinct
from decomp.series.zones import DAY

_TIME = r"(\d\d?)(?:[:.h]([0-5]\d))?"
_RANGE = re.compile(rf"(?:(.*\d\.?),? )??(\D*){_TIME}([^\d:.]\D*){_TIME}(\D*)")
_DAY_MINUTES = 1440


def seconds_of_day(cell: str) -> int | None:
    """Empty is midnight, and 24:00 is the next one."""
    if re.match(r"1900-|\d+[./]\d+[./]1900", cell):  # as Excel writes 24:00
        return DAY
    parts = re.findall(r"\d+", cell) or ["0"]
    if len(parts[0]) > 2:
        parts = re.findall(r"\d\d", parts[0])
    hour, minute, second = map(int, [*parts, "0", "0"][:3])
    if half := re.search(r"([ap])\.?m", cell.lower()):
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (half[1] == "p")
    seconds = 3600 * hour + 60 * minute + second + (len(parts) > 3 and parts[3][0] >= "5")
    return seconds if minute < 60 and second < 60 and seconds <= DAY else None


def read_clocks(table: Table, cells: Sequence[str]) -> Indices:
    return each_distinct(table, cells, seconds_of_day, "a time of day")


def read_integers(table: Table, column: int, what: str) -> Indices:
    def integer(cell: str) -> int | None:
        return int(match[1] or match[2]) if (match := INTEGER.fullmatch(cell)) else None

    return each_distinct(table, table.cells(column), integer, what)


def from_figures(table: Table, column: int) -> Indices | None:
    """Times of day that are written as 0.25 of a day, as 6.00 or as 600. None for any other column."""
    cells = table.cells(column)
    distinct = set(cells)
    is_dotted = all(re.fullmatch(r"\d\d?\.[0-5]\d", cell) for cell in distinct)
    if is_dotted and not 60 % min({int(cell[-2:]) for cell in distinct} - {0}, default=1):  # 6.50 is no 6:50
        return read_clocks(table, cells)
    if all(re.fullmatch(r"0[.,]\d+(e0)?|[01]([.,]0*)?", cell) for cell in distinct) and len(distinct) > 2:
        return 60 * np.rint([1440 * float(cell.replace(",", ".")) for cell in cells]).astype(np.int64)
    if all(re.fullmatch(r"(\d?\d?[0-5])?\d", cell) for cell in distinct) and max(map(int, distinct)) > 300:
        return read_clocks(table, [cell.zfill(4) for cell in cells])
    return None


def midnight_last(midnight: Indices | None, clock: Indices) -> Indices:
    """Where every 00:00 closes its date instead of opening it, it means 24:00."""
    if midnight is not None and 2 * (np.diff(clock) < 0).sum() > len(clock) > 3:  # the newest comes first
        return midnight_last(midnight[::-1], clock[::-1])[::-1]
    zeros = np.flatnonzero(clock == 0)
    if midnight is None or not len(zeros) or zeros[0] < 2:
        return clock
    closes = (midnight[zeros] == midnight[zeros - 1]) & np.isin(clock[zeros - 1], (clock.max(), 0))
    falls = (np.diff(np.where(clock == 0, DAY, clock)) < 0) & (np.diff(midnight) == 0)
    is_rising = falls.sum() <= len(zeros) / 300 + 1
    return np.where(clock == 0, DAY, clock) if closes.all() and is_rising and clock.max() else clock


def with_plain_ranges(table: Table) -> Table:
    """Where a table has no other time of day, a column of ranges that together fill the day gives it."""
    for column in (at for at in table.columns if table.kind(at) in ("text", "time")):
        sample = table.sample(column)[:3]
        is_plain = table.kind(column) == "time" and ":" in sample[0]
        if is_plain or not all(map(_RANGE.fullmatch, sample)) or _has_other_times_of_day(table, column):
            continue
        if ranges := _plain_ranges(set(filter(None, table.cells(column)))):
            return table.rewritten(column, ranges)
    return table


def _has_other_times_of_day(table: Table, column: int) -> bool:
    found = time_columns(table)
    stamps = [STAMP.fullmatch(cell) for at in found.dated if at != column for cell in table.sample(at)]
    others = {*found.clocks, found.parts.get("hour", column)} - {column}
    return bool(others) or len({stamp and stamp["clock"] for stamp in stamps}) > 1


def _plain_ranges(cells: set[str]) -> dict[str, str]:
    """Each cell as `00:00 - 01:00`, after any date. Empty if they could be labels, as `Line 1-2` is."""
    plain, wordings, spans = {}, set(), set()
    for cell in cells:
        if not (found := _RANGE.fullmatch(cell)) or (found[1] and not STAMP.fullmatch(found[1])):
            return {}
        begin, end = (60 * int(found[at]) + int(found[at + 1] or 0) for at in (3, 6))
        wordings.add(found.group(2, 5, 8))
        spans.add((begin, (end - begin) % _DAY_MINUTES))
        plain[cell] = f"{found[1] or ''} {begin // 60:02}:{begin % 60:02} - {end // 60:02}:{end % 60:02}".strip()
    # A range across a clock change has another length, so the usual ones must fill the day by themselves.
    step = min((length for _, length in spans if length), default=_DAY_MINUTES)
    fills_day = step <= 60 and all((begin, step) in spans for begin in range(0, _DAY_MINUTES, step))
    return plain if fills_day and len(wordings) == 1 else {}
