"""Times of day, from text and from numbers."""

import re

import numpy as np

from decomp.core.arrays import Indices
from decomp.series.dates import DAY, each_distinct
from decomp.series.tables import Table

WHOLE = re.compile(r"(?:HE?|P) ?(\d{1,3})|(\d{1,3})(?:[.,]0+|\*| ?[ABXabx]| ?\(?DST\)?|h)?")
"""An hour or a minute. The repeated hour of autumn often has a mark."""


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


def whole_numbers(table: Table, column: int, what: str) -> Indices:
    def whole(cell: str) -> int | None:
        return int(match[1] or match[2]) if (match := WHOLE.fullmatch(cell)) else None

    return each_distinct(table, table.cells(column), whole, what)


def from_figures(table: Table, column: int) -> Indices | None:
    """Times of day that are written as 0.25 of a day, as 6.00 or as 600. None for any other column."""
    cells = table.cells(column)
    distinct = set(cells)
    is_dotted = all(re.fullmatch(r"\d\d?\.[0-5]\d", cell) for cell in distinct)
    if is_dotted and not 60 % min({int(cell[-2:]) for cell in distinct} - {0}, default=1):  # 6.50 is no 6:50
        return each_distinct(table, cells, seconds_of_day, "a time of day")
    if all(re.fullmatch(r"0[.,]\d+(e0)?|[01]([.,]0*)?", cell) for cell in distinct) and len(distinct) > 2:
        return 60 * np.rint([1440 * float(cell.replace(",", ".")) for cell in cells]).astype(np.int64)
    if all(re.fullmatch(r"(\d?\d?[0-5])?\d", cell) for cell in distinct) and max(map(int, distinct)) > 300:
        return each_distinct(table, [cell.zfill(4) for cell in cells], seconds_of_day, "a time of day")
    return None


def midnight_last(midnight: Indices | None, clock: Indices) -> Indices:
    """Where every 00:00 closes its date instead of opening it, it means 24:00."""
    if midnight is not None and 2 * (np.diff(clock) < 0).sum() > len(clock) > 3:  # the newest comes first
        return _midnight_last(midnight[::-1], clock[::-1])[::-1]
    return _midnight_last(midnight, clock)


def _midnight_last(midnight: Indices | None, clock: Indices) -> Indices:
    zeros = np.flatnonzero(clock == 0)
    if midnight is None or not len(zeros) or zeros[0] < 2:
        return clock
    closes = (midnight[zeros] == midnight[zeros - 1]) & np.isin(clock[zeros - 1], (clock.max(), 0))
    falls = (np.diff(np.where(clock == 0, DAY, clock)) < 0) & (np.diff(midnight) == 0)
    is_rising = falls.sum() <= len(zeros) / 300 + 1
    return np.where(clock == 0, DAY, clock) if closes.all() and is_rising and clock.max() else clock
