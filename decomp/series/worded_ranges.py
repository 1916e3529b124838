"""Ranges of the day among words of any language, as in `Timme 00-01` or `de 0h à 1h`."""

import re
from dataclasses import replace

from decomp.series.cells import STAMP
from decomp.series.tables import Table
from decomp.series.time_columns import time_columns

_TIME = r"(\d\d?)(?:[:.h]([0-5]\d))?"
_RANGE = re.compile(rf"(?:(.*\d\.?),? )??(\D*){_TIME}([^\d:.]\D*){_TIME}(\D*)")
_DAY = 1440


def with_plain_ranges(table: Table) -> Table:
    """Where a table has no other time of day, a column of ranges that together fill the day gives it."""
    for column in (at for at in range(len(table.names)) if table.kind(at) in ("text", "time")):
        sample = table.sample(column)[:3]
        is_plain = table.kind(column) == "time" and ":" in sample[0]
        if is_plain or not all(map(_RANGE.fullmatch, sample)) or _has_other_times_of_day(table, column):
            continue
        if plain := _plain_ranges(set(filter(None, cells := table.cells(column)))):
            pairs = zip(table.rows, cells, strict=True)
            rows = [[*row[:column], plain[cell], *row[column + 1 :]] if cell else row for row, cell in pairs]
            return replace(table, rows=rows)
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
        spans.add((begin, (end - begin) % _DAY))
        plain[cell] = f"{found[1] or ''} {begin // 60:02}:{begin % 60:02} - {end // 60:02}:{end % 60:02}".strip()
    # A range across a clock change has another length, so the usual ones must fill the day by themselves.
    step = min((length for _, length in spans if length), default=_DAY)
    fills_day = step <= 60 and all((begin, step) in spans for begin in range(0, _DAY, step))
    return plain if fills_day and len(wordings) == 1 else {}
