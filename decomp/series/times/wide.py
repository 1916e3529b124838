"""Tables with many readings in a row: one column for each time of day, or one for each day."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from decomp.series.keys import SeriesFile
from decomp.series.sheets import cell_at
from decomp.series.sheets.cells import STAMP, TIME_OF_DAY, is_missing, kind
from decomp.series.tables import Table
from decomp.series.times.clocks import seconds_of_day
from decomp.series.times.columns import time_columns
from decomp.series.times.parsing import read_days
from decomp.series.times.stamps import Stamps, counted, from_middles
from decomp.series.zones import DAY

WIDE = 20
"""So many columns at least make a day."""
_NUMBERED = re.compile(r"\D{0,14}(\d{1,3})\D{0,8}")


def unfold_times(table: Table, spec: SeriesFile) -> tuple[Table, Stamps] | None:
    """A table of one row a day as one of one row a reading, which is its last cell, and the stamps. Else None."""
    clocks = {at: match for at, name in enumerate(table.names) if (match := TIME_OF_DAY.fullmatch(name))}
    named = {at: name for at, name in enumerate(table.names) if name != f"column {at + 1}"}
    numbered = {at: match for at, name in named.items() if (match := _NUMBERED.fullmatch(name))}
    columns = clocks if len(clocks) >= WIDE else numbered
    if len(columns) < WIDE:
        return None
    labels = _without(table, list(columns))
    days = read_days(labels, spec, time_columns(labels, spec.time_column), is_wide=True)
    if days is None or days.midnight is None or days.clock.any():
        return None

    stamps = Stamps(np.repeat(days.midnight, len(columns)), days.clock, has_year=days.has_year)
    if columns is clocks:
        clock = np.array([seconds_of_day(match["clock"]) or 0 for match in clocks.values()])
        clock[-1] = clock[-1] or DAY
        is_range = any(match["end"] for match in clocks.values())
        runs_to_24 = clock.min() > 0 and clock.max() == DAY and spec.stamps != "middle"
        are_ends = not is_range and (spec.stamps == "end" or runs_to_24)
        stamps = replace(stamps, clock=np.tile(clock, len(table.rows)), are_ends=bool(are_ends and not spec.cumulative))
        stamps = stamps if is_range or are_ends or spec.cumulative else from_middles(stamps, spec)
    else:
        numbers = np.array([int(match[1]) for match in numbered.values()])
        stamps = counted(stamps, np.tile(numbers + (numbers.min() == 0), len(table.rows)))
    rows = [[*label, cell_at(row, at)] for label, row in zip(labels.rows, table.rows, strict=True) for at in columns]
    lines = np.repeat(table.lines, len(columns)).tolist()
    # Hour 3B is empty on all days but one.
    is_extra = np.tile(pd.Index(stamps.clock[: len(columns)]).duplicated(), len(table.rows))
    kept = np.flatnonzero(~is_extra | np.array([not is_missing(row[-1]) for row in rows]))
    stamps = replace(stamps, midnight=np.repeat(days.midnight, len(columns))[kept], clock=stamps.clock[kept])
    return replace(labels, names=[*labels.names, ""], rows=rows, lines=lines).keeping(kept.tolist()), stamps


def unfold_days(table: Table) -> Table | None:
    """A table of one column a day as one of one row a reading, which is its last cell. Else None."""
    days = [at for at, name in enumerate(table.names) if kind(name) == "time" and STAMP.fullmatch(name)]
    if len(days) < 2:
        return None
    labels = _without(table, days)
    pairs = list(zip(labels.rows, table.rows, strict=True))
    rows = [[table.names[at], *label, cell_at(row, at)] for at in days for label, row in pairs]
    return replace(labels, names=["date", *labels.names, ""], rows=rows, lines=table.lines * len(days))


def _without(table: Table, columns: list[int]) -> Table:
    others = sorted(set(table.columns) - set(columns))
    rows = list(map(list, table.fields(others)))
    return replace(table, names=[table.names[at] for at in others], rows=rows, captions=[])
