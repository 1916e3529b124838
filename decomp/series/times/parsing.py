"""Read a table's columns of time as stamps."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from decomp.core.arrays import Indices
from decomp.core.errors import InputError
from decomp.series.keys import SeriesFile
from decomp.series.request import Undecided
from decomp.series.sheets.cells import NO_YEAR, STAMP, TIME_OF_DAY
from decomp.series.tables import Table, read_numbers
from decomp.series.times.clocks import from_figures, midnight_last, read_clocks, read_integers
from decomp.series.times.columns import TimeColumns, says_end, time_columns
from decomp.series.times.dates import in_nominal_years, read_dates
from decomp.series.times.offsets import with_named_zone, with_stamped_zones
from decomp.series.times.stamps import Stamps, counted, placed
from decomp.series.zones import DAY, JITTER, as_times, round_step, usual_step


def read_stamps(table: Table, spec: SeriesFile) -> Stamps | None:
    """None for a table without time."""
    found = time_columns(table, spec.time_column)
    is_bare = bool(found.dated) and bool(NO_YEAR.fullmatch(table.sample(found.dated[0])[0]))
    is_loose = is_bare or (not found.dated and "month" in found.parts and "year" not in found.parts)
    if not is_loose or spec.cumulative or any(len(values) > 1 for values in spec.kept.values()):
        return _stamps(table, spec, found)
    # Months and days without a year may only label sample days or scenarios. `unread_dates` then warns of them.
    try:
        if (stamps := _stamps(table, spec, found)) is None or stamps.has_year or _follow_a_calendar(stamps):
            return stamps
    except Undecided:
        raise
    except InputError:
        pass
    return _stamps(table, spec, replace(found, dated=[], parts={}, others=[]))


def _follow_a_calendar(stamps: Stamps) -> bool:
    """Not if many times repeat, weeks are missing, or the clocks change, which they do on other days in each year."""
    times = np.unique(stamps.wall)
    moves, step = np.diff(np.sort(stamps.wall)), usual_step(times) or DAY
    odd = as_times(np.sort(stamps.wall)[1:][moves != step])
    is_local = 0 < len(odd) <= 1 + 3600 // step and all(odd.month.isin((3, 4, 10, 11)) & (odd.hour <= 3))
    are_many = 3 * len(times) < 2 * len(stamps.wall) or stamps.clock.max() > DAY + 3600
    return not (are_many or moves.max(initial=0) > 7 * DAY or (is_local and moves.max() <= step + 3600))


def _stamps(table: Table, spec: SeriesFile, found: TimeColumns) -> Stamps | None:
    stamps = read_days(table, spec, found)
    if stamps is None and not found.clocks:
        return None
    stamps = stamps or Stamps(None, np.zeros(len(table.rows), dtype=np.int64))
    columns = found.dated[:1]
    if not stamps.clock.any():
        stamps = _with_clock(table, stamps, found) if found.clocks else _with_numbers(table, stamps, found, spec)
        columns += found.clocks[:1] or [at for part, at in found.parts.items() if part == "hour"]
    stamps = with_named_zone(table, stamps, columns, spec)
    if spec.cumulative:  # a total is read at an instant, which for a numbered interval is its end
        return replace(stamps, clock=stamps.clock + (stamps.count_step or 0), count_step=None)
    stamps = _without_jitter(table, replace(stamps, clock=midnight_last(stamps.midnight, stamps.clock)))
    return placed(table, stamps, spec)


def read_days(table: Table, spec: SeriesFile, found: TimeColumns, *, is_wide: bool = False) -> Stamps | None:
    """The dates, with the times of day if the same cells hold them."""
    has_time = is_wide or bool(found.clocks) or "hour" in found.parts
    has_date_parts = {"month", "day"} <= found.parts.keys()
    if found.dated:
        stamps = _from_text(table, found.dated, spec, has_time)
    elif not (has_date_parts and "year" in found.parts) and (serials := _from_serials(table, found.others, spec)):
        return serials
    elif has_date_parts:
        stamps = _from_parts(table, found.parts)
    else:
        return None
    assert stamps.midnight is not None
    if spec.any_year and _is_typical_year(stamps.midnight):
        return replace(stamps, midnight=in_nominal_years(stamps.midnight), has_year=False)
    return stamps


def _is_typical_year(midnights: Indices) -> bool:
    """Whether the dates span several years, and yet no day of the year comes twice."""
    return int(np.ptp(midnights)) > 366 * DAY and not as_times(np.unique(midnights)).strftime("%m%d").has_duplicates


def _fields(table: Table, column: int, cells: list[str], pattern: re.Pattern[str]) -> list[tuple[str, ...]]:
    """The pattern's groups, each over all rows."""
    found = []
    for row, cell in enumerate(cells):
        if len(cell) > 80 or not (match := pattern.fullmatch(cell)):
            raise table.error(row, f"`{table.names[column]}` holds `{cell[:80]}`; put a time there, or remove the row")
        found.append(match.groups(""))
    return list(zip(*found, strict=True))


def _from_text(table: Table, columns: list[int], spec: SeriesFile, has_time: bool) -> Stamps:
    cells = table.cells(columns[0])
    if has_time and 2 * cells.count("") >= len(cells):  # the date stands only in each day's first row
        cells = pd.Series(cells).replace("", None).ffill().fillna("").tolist()
    if NO_YEAR.fullmatch(cells[0]):
        return replace(read_dates(table, cells, spec.date_order, whole_days=has_time), has_year=False, columns=columns)
    dates, clocks, zones, ends = _fields(table, columns[0], cells, STAMP)
    # In 00:00-01:00, what looks like an offset is the end of a range if it moves with the clock.
    moves = len(set(zip(clocks, zones, strict=True))) == len(set(zones)) == len(set(clocks)) > 1
    is_range = any(ends) or (moves and all(zone[:1] == "-" for zone in zones))
    clock = read_clocks(table, clocks)
    days = read_dates(table, dates, spec.date_order, whole_days=has_time or bool(clock.any()))
    if not all(says_end(table.names[at]) for at in columns[1:]):
        table.notes.append(f"the dates were taken from `{table.names[columns[0]]}` (`time_column` overrides)")
    stamps = replace(days, clock=clock, columns=() if is_range else columns)
    return with_stamped_zones(table, stamps, zones, spec) if any(zones) and (any(ends) or not is_range) else stamps


def _from_parts(table: Table, parts: dict[str, int]) -> Stamps:
    fields = table.fields([parts[part] for part in ("month", "day", "year") if part in parts])
    mark = "/" if fields[0][0][:1].isdigit() else " "
    dates = [mark.join(re.sub(r"[.,]0+$", "", cell) for cell in cells) for cells in fields]
    return read_dates(table, dates, "mdy", whole_days=True)


def _with_clock(table: Table, stamps: Stamps, found: TimeColumns) -> Stamps:
    clocks, ends = _fields(table, found.clocks[0], table.cells(found.clocks[0]), TIME_OF_DAY)
    return replace(stamps, clock=read_clocks(table, clocks), columns=() if any(ends) else found.clocks)


def _with_numbers(table: Table, stamps: Stamps, found: TimeColumns, spec: SeriesFile) -> Stamps:
    """The time of day from a column of numbers."""
    parts, own = found.parts, found.parts.get("hour")
    if own is None or "minute" not in parts:
        for column in found.others if own is None else [own]:
            if (clock := from_figures(table, column)) is not None:
                return replace(stamps, clock=clock, columns=[column])
    if own is None:
        return stamps
    hours, stamps = read_integers(table, own, "a whole hour"), replace(stamps, columns=[own])
    if "minute" in parts:
        return replace(stamps, clock=3600 * hours + 60 * read_integers(table, parts["minute"], "a whole minute"))
    if hours.max() > 25 and len(np.unique(hours)) == len(hours) and stamps.wall.min() < stamps.wall.max():
        raise table.error(0, f"`{table.names[own]}` counts on from day to day; number each day's hours anew")
    are_ends = spec.stamps == "end" or (spec.stamps is None and says_end(table.names[own]))
    if hours.min() >= 1 and (hours.max() >= 24 or are_ends):
        within = read_integers(table, parts["interval"], "a number") if "interval" in parts else hours * 0
        if within.max() in (2, 4, 12) and within.min() == 1 and np.diff(within).any():
            step = 3600 // int(within.max())
            return replace(stamps, clock=3600 * (hours - 1) + step * (within - 1), count_step=step, columns=())
        return counted(stamps, hours)
    return counted(stamps, hours + 1) if hours.max() > 25 else replace(stamps, clock=3600 * hours)


def _from_serials(table: Table, columns: list[int], spec: SeriesFile) -> Stamps | None:
    """Unix time or Excel's day numbers. A column that is named for time and holds other text is an error."""
    for column in columns:
        if table.kind(column) == "text" and re.search(r"\d.*[-/:.].*\d", table.sample(column)[0]):
            raise table.error(0, f"`{table.sample(column)[0]}` is not understood; write times as 2024-03-31 14:00")
        if table.kind(column) != "number":
            continue
        if re.fullmatch(r"0\d{5}", table.sample(column)[0]):
            raise table.error(0, f"`{table.sample(column)[0]}` is not understood; write dates as 2024-03-31")
        values = read_numbers(table, table.cells(column), spec.decimal)
        if np.isnan(values).all():
            continue
        for low, high, factor, origin in ((3e8, 7e9, 1, 0), (3e11, 7e12, 1e-3, 0), (25e3, 8e4, DAY, 25_569)):
            if low < np.nanmedian(values) < high and np.nanmin(values) > low / 2:
                if len(faulty := np.flatnonzero(~(values < high))):
                    problem = f"`{table.names[column]}` holds no time"
                    raise table.error(faulty[0], f"{problem}; put one there, or remove the row")
                grain = 60 if origin else 1  # Excel's fractions are often rounded
                seconds = grain * np.rint((values - origin) * factor / grain).astype(np.int64)
                return Stamps(seconds // DAY * DAY, seconds % DAY, None if origin else 0 * seconds, columns=[column])
    return None


def _without_jitter(table: Table, stamps: Stamps) -> Stamps:
    """A logger's stamps miss their steps by seconds, and some exports write 23:59 for 24:00."""
    wall = np.unique(stamps.wall)
    usual = usual_step(wall) or 1
    stop_short = 300 <= usual < DAY and (wall % usual >= usual - 60).all() and stamps.clock.max() >= DAY - 60
    if len(wall) < 3 or not (stop_short or (np.diff(wall) % usual).any()):
        return stamps
    step = round_step(wall, 0.5)
    clock = step * np.rint(stamps.clock / step).astype(np.int64)
    rounded = replace(stamps, clock=clock)
    if abs(clock - stamps.clock).max() > JITTER * step or len(np.unique(rounded.wall)) < len(wall):
        return stamps
    table.notes.append(f"stamps were moved by up to {abs(clock - stamps.clock).max()} s, onto even steps")
    return rounded
