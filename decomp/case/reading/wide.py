"""Tables with one row a day and one column for each time of day."""

import re
from dataclasses import replace

import numpy as np

from decomp.case.reading.cells import TIME_OF_DAY
from decomp.case.reading.dates import DAY, seconds_of_day
from decomp.case.reading.stamps import Stamps, counted, read_stamps
from decomp.case.reading.tables import WIDE, Table
from decomp.case.schema import SeriesFile


def unfold(table: Table, spec: SeriesFile) -> tuple[Table, list[str], Stamps] | None:
    """Such a table with one row a reading, the readings and their stamps. None for any other table."""
    clocks = {at: match for at, name in enumerate(table.names) if (match := TIME_OF_DAY.fullmatch(name))}
    numbered = {
        at: match for at, name in enumerate(table.names) if (match := re.fullmatch(r"\D{0,14}(\d{1,3})\D{0,8}", name))
    }
    columns = clocks if len(clocks) >= WIDE else numbered
    if len(columns) < WIDE:
        return None
    others = [at for at in range(len(table.names)) if at not in columns]
    rows = [[row[at] if at < len(row) else "" for at in others] for row in table.rows]
    days = read_stamps(replace(table, names=[table.names[at] for at in others], rows=rows), spec, dates_only=True)
    if days is None or days.midnight is None or days.clock.any():
        return None

    stamps = Stamps(np.repeat(days.midnight, len(columns)), days.clock)
    if columns is clocks:
        clock = np.array([seconds_of_day(match["clock"]) or 0 for match in clocks.values()])
        clock[-1] = clock[-1] or DAY
        is_range = any(match["end"] for match in clocks.values())
        are_ends = not is_range and (spec.stamps == "end" or (clock.min() > 0 and clock.max() == DAY))
        stamps = replace(stamps, clock=np.tile(clock, len(rows)), are_ends=bool(are_ends))
    else:
        numbers = np.array([int(match[1]) for match in numbered.values()])
        stamps = counted(stamps, np.tile(numbers + (numbers.min() == 0), len(rows)))
    cells = [row[at] if at < len(row) else "" for row in table.rows for at in columns]
    return table.keeping(np.repeat(np.arange(len(rows)), len(columns)).tolist()), cells, stamps
