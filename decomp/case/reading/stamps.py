"""Find the columns that tell the time, and read what they say on the wall clock."""

import re
from dataclasses import dataclass, replace

import numpy as np

from decomp.arrays import Indices
from decomp.case.reading.cells import STAMP, TIME_OF_DAY, plain
from decomp.case.reading.dates import DAY, each_distinct, read_dates, seconds_ahead, seconds_of_day
from decomp.case.reading.numbers import read_numbers
from decomp.case.reading.tables import Table
from decomp.case.schema import SeriesFile

_PARTS = {
    "year": r"year|yr|yyyy|jahr|ann[eé]e|a[nñ]o",
    "month": r"month|mon?|monat|mois|mes",
    "day": r"day|dy|dd|dayofmonth|tag|jour|d[ií]a",
    "hour": r"(opr|delivery|trading)?(hour|hr)(end(ing)?|beg(inning)?|start(ing)?|ofday)?"
    r"|h[ebh]?|stunde|heure|h?ora|uur|(settlement|trading)?(period|interval)",
    "minute": r"minutes?|min",
}
_TIME_NAME = re.compile(r"(date|time|datetime|timestamp|stamp|datum|zeit|zeitstempel|epoch|unix\w*)(\W?\w{1,5}\W?)?")
_END_NAME = re.compile(
    r"(?<![a-z])(end|ending|ende|bis|to|until|fin|he)(?![a-z])|(hour|interval|period|time)end|endtime"
)
_UTC_NAME = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])( ?[-+]\d\d?(?::\d\d)?)?")


@dataclass(frozen=True)
class Stamps:
    """One entry for each row, in seconds."""

    midnight: Indices | None
    """The date, since 1970. None where the file has times of day only."""
    clock: Indices
    ahead: Indices | None = None
    """Of UTC, where the file says."""
    are_ends: bool = False
    count_step: int | None = None
    """Where the file numbers each day's intervals from 1, their length."""


def part_columns(table: Table) -> dict[str, int]:
    """The columns that hold a year, month, day, hour or minute."""
    names = [plain(re.sub(r"\(.*\)", "", name)) for name in table.names]
    found = {part: [at for at, name in enumerate(names) if re.fullmatch(p, name)] for part, p in _PARTS.items()}
    return {part: at[0] for part, at in found.items() if at and table.kind(at[0]) == "number"}


def time_columns(table: Table) -> list[int]:
    """Every column that is about time, and so holds no readings."""
    named = [at for at, name in enumerate(table.names) if _TIME_NAME.fullmatch(plain(name))]
    timed = [at for at in range(len(table.names)) if table.kind(at) == "time"]
    return sorted({*named, *timed, *part_columns(table).values()})


def read_stamps(table: Table, spec: SeriesFile, *, dates_only: bool = False) -> Stamps | None:
    """None for a table without time. With `dates_only`, the times of day are the columns' names."""
    candidates = [table.find(spec.time_column, "time_column")] if spec.time_column else time_columns(table)
    parts = part_columns(table)

    def holding(pattern: re.Pattern[str], columns: list[int]) -> list[int]:
        samples = {at: table.sample(at) for at in columns}
        found = [at for at, cells in samples.items() if 2 * sum(bool(pattern.fullmatch(c)) for c in cells) > len(cells)]
        return sorted(found, key=lambda at: _rank(table, at))

    dated, clocks = holding(STAMP, candidates), [] if dates_only else holding(TIME_OF_DAY, time_columns(table))
    has_time = dates_only or bool(clocks) or "hour" in parts
    if dated:
        stamps = _from_text(table, dated, spec, has_time)
    elif {"year", "month", "day"} <= parts.keys():
        columns = [table.cells(parts[part]) for part in ("year", "month", "day")]
        dates = ["-".join(cell.removesuffix(".0") for cell in cells) for cells in zip(*columns, strict=True)]
        stamps = Stamps(read_dates(table, dates, "ymd", whole_days=True), np.zeros(len(dates), dtype=np.int64))
    elif found := _from_serials(table, [at for at in candidates if at not in (*parts.values(), *clocks)], spec):
        stamps = found
    elif clocks:
        stamps = Stamps(None, np.zeros(len(table.rows), dtype=np.int64))
    else:
        return None
    if dates_only or stamps.clock.any():
        return stamps
    if clocks:
        return _with_clock(table, stamps, clocks, spec)
    return _with_hours(table, stamps, parts, spec) if "hour" in parts else stamps


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def _rank(table: Table, column: int) -> tuple[bool, ...]:
    """Of several columns, prefer one that varies, gives starts, and is beyond doubt at a clock change."""
    name, sample = _words(table.names[column]), table.sample(column)
    is_absolute = _UTC_NAME.search(name) or re.search(r":\d\d(Z|[-+]\d\d:?\d\d)$", sample[0])
    return len(set(sample)) == 1, bool(_END_NAME.search(name)), not any(":" in cell for cell in sample), not is_absolute


def _are_ends(table: Table, columns: list[int], spec: SeriesFile, is_range: bool, clock: Indices) -> bool:
    """A range, or a start beside an end, speaks for itself. So do a name such as `end`, and 24:00."""
    says_end = [bool(_END_NAME.search(_words(table.names[at]))) for at in columns]
    if is_range or (any(says_end) and not says_end[0]):
        return False
    if spec.stamps is None and (says_end[0] or (clock.max() == DAY and clock.min() > 0)):
        table.notes.append("stamps were read as the ends of their steps (`stamps` overrides)")
        return True
    return spec.stamps == "end"


def _fields(table: Table, column: int, pattern: re.Pattern[str]) -> list[tuple[str, ...]]:
    """The pattern's groups, each over all rows."""
    found = []
    for row, cell in enumerate(table.cells(column)):
        if len(cell) > 80 or not (match := pattern.fullmatch(cell)):
            raise table.error(row, f"`{table.names[column]}` holds `{cell[:80]}`; put a time there, or remove the row")
        found.append(match.groups(""))
    return list(zip(*found, strict=True))


def _from_text(table: Table, columns: list[int], spec: SeriesFile, has_time: bool) -> Stamps:
    dates, clocks, zones, ends = _fields(table, columns[0], STAMP)
    # In 00:00-01:00, what looks like an offset is the end of a range if it moves with the clock.
    moves = len(set(zip(clocks, zones, strict=True))) == len(set(zones)) == len(set(clocks)) > 1
    is_range = any(ends) or (moves and all(zone[:1] == "-" for zone in zones))
    clock = each_distinct(table, clocks, seconds_of_day, "a time of day")
    midnight = read_dates(table, dates, spec.date_order, whole_days=has_time or bool(clock.any()))
    ahead = None
    if any(zones) and (any(ends) or not is_range):
        ahead = each_distinct(table, zones, seconds_ahead, "an offset from UTC such as +01:00")
    elif named := _UTC_NAME.search(_words(table.names[columns[0]])):
        ahead = np.full(len(clock), seconds_ahead(named[0]) or 0)
    clock = _midnight_last(midnight, clock)
    return Stamps(midnight, clock, ahead, _are_ends(table, columns, spec, is_range, clock))


def _midnight_last(midnight: Indices | None, clock: Indices) -> Indices:
    """Where every 00:00 closes its date instead of opening it, it means 24:00."""
    zeros = np.flatnonzero(clock == 0)
    if midnight is None or not len(zeros) or zeros[0] < 2:
        return clock
    closes = (midnight[zeros] == midnight[zeros - 1]) & (clock[zeros - 1] == clock.max())
    is_rising = (np.diff(midnight + np.where(clock == 0, DAY, clock)) < 0).sum() <= len(zeros) / 300 + 1
    return np.where(clock == 0, DAY, clock) if closes.all() and is_rising and clock.max() else clock


def _with_clock(table: Table, stamps: Stamps, columns: list[int], spec: SeriesFile) -> Stamps:
    clocks, ends = _fields(table, columns[0], TIME_OF_DAY)
    clock = _midnight_last(stamps.midnight, each_distinct(table, clocks, seconds_of_day, "a time of day"))
    if stamps.ahead is None and (named := _UTC_NAME.search(_words(table.names[columns[0]]))):
        stamps = replace(stamps, ahead=np.full(len(clock), seconds_ahead(named[0]) or 0))
    return replace(stamps, clock=clock, are_ends=_are_ends(table, columns, spec, any(ends), clock))


def _with_hours(table: Table, stamps: Stamps, parts: dict[str, int], spec: SeriesFile) -> Stamps:
    def whole(cell: str) -> int | None:
        match = re.fullmatch(r"(\d{1,3})(\.0+|\*| ?[ABX]| DST)?", cell)
        return int(match[1]) if match else None

    hours = each_distinct(table, table.cells(parts["hour"]), whole, "a whole hour")
    if "minute" in parts:
        clock = 3600 * hours + 60 * each_distinct(table, table.cells(parts["minute"]), whole, "a whole minute")
        return replace(stamps, clock=clock, are_ends=_are_ends(table, [parts["hour"]], spec, False, clock))
    if hours.min() >= 1 and (hours.max() >= 24 or _are_ends(table, [parts["hour"]], spec, False, hours)):
        return counted(stamps, hours)
    return replace(stamps, clock=3600 * hours, are_ends=spec.stamps == "end")


def counted(stamps: Stamps, numbers: Indices) -> Stamps:
    """For intervals that are numbered from 1 each day: hours, or half or quarter hours if there are more."""
    step = 3600 if numbers.max() <= 25 else 1800 if numbers.max() <= 50 else 900 if numbers.max() <= 100 else 300
    return replace(stamps, clock=step * (numbers - 1), are_ends=False, count_step=step)


def _from_serials(table: Table, columns: list[int], spec: SeriesFile) -> Stamps | None:
    """Unix time or Excel's day numbers. A column that is named for time and holds other text is an error."""
    for column in columns:
        if table.kind(column) == "text" and re.search(r"\d.*[-/:.].*\d", table.sample(column)[0]):
            raise table.error(0, f"`{table.sample(column)[0]}` is not understood; write times as 2024-03-31 14:00")
        if table.kind(column) != "number":
            continue
        values = read_numbers(table, table.cells(column), spec.decimal)
        for low, high, factor, origin in ((3e8, 7e9, 1, 0), (3e11, 7e12, 1e-3, 0), (25e3, 8e4, DAY, 25_569)):
            if low < np.nanmedian(values) < high and np.nanmin(values) > low / 2:
                for row in np.flatnonzero(~(values < high))[:1]:
                    raise table.error(row, f"`{table.names[column]}` holds no time; put one there, or remove the row")
                grain = 60 if origin else 1  # Excel's fractions are often rounded
                seconds = grain * np.rint((values - origin) * factor / grain).astype(np.int64)
                ahead = None if origin else 0 * seconds
                return Stamps(seconds // DAY * DAY, seconds % DAY, ahead, spec.stamps == "end")
    return None
