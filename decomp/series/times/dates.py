"""Dates from text. Day-first or month-first is settled from the whole column."""

import datetime
import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from decomp.core.arrays import Indices
from decomp.series.sheets.cells import MONTHS, NO_YEAR
from decomp.series.tables import Table
from decomp.series.times.stamps import Stamps
from decomp.series.zones import DAY

_EPOCH = datetime.date(1970, 1, 1)
_IN_LEAP_YEAR = ".2004"


def each_distinct(table: Table, cells: Sequence[str], parse: Callable[[str], int | None], what: str) -> Indices:
    """Parse every cell, each distinct text once."""
    which, distinct = pd.factorize(np.array(cells, dtype=object))
    values = list(map(parse, distinct))
    if None in values:
        row = int((which == values.index(None)).argmax())
        raise table.error(row, f"`{cells[row]}` is not {what}; correct it")
    return np.array(values, dtype=np.int64)[which]


def read_dates(table: Table, cells: Sequence[str], order: str | None, *, whole_days: bool) -> Stamps:
    """Each date's midnight. `whole_days` says that the readings are finer than daily."""
    has_years = not all(map(NO_YEAR.fullmatch, set(cells)))
    if not has_years:
        cells = [cell.rstrip(".") + _IN_LEAP_YEAR for cell in cells]
        order = "mdy" if order == "ymd" else order
    order = order or _order(table, cells, whole_days)
    midnights = each_distinct(table, cells, lambda cell: _midnight(cell, order), f"a date in the order {order}")
    return Stamps(midnights if has_years else in_nominal_years(midnights), 0 * midnights, has_year=has_years)


def in_nominal_years(midnights: Indices) -> Indices:
    """Dates whose years mean nothing, moved into one year, or two if they run through New Year."""
    which, distinct = pd.factorize(midnights)
    dates = [_EPOCH + datetime.timedelta(seconds=int(seconds)) for seconds in distinct]
    moves = np.diff([date.month for date in dates], prepend=dates[0].month)
    turns = (moves < -6).astype(int) - (moves > 6)
    years = np.cumsum(turns) if abs(turns).sum() == 1 else 0 * turns
    leap = [year for date, year in zip(dates, years, strict=True) if (date.month, date.day) == (2, 29)]
    years += 2004 - leap[0] if leap else 2002
    moved = [(date.replace(year=year) - _EPOCH).days * DAY for date, year in zip(dates, years.tolist(), strict=True)]
    return np.array(moved, dtype=np.int64)[which]


def _order(table: Table, cells: Sequence[str], whole_days: bool) -> str:
    distinct = list(dict.fromkeys(cells))
    readings = {order: [_midnight(cell, order) for cell in distinct] for order in ("dmy", "mdy", "ymd")}
    valid = {order: np.unique([*filter(None, days)]) for order, days in readings.items() if None not in days}
    unbroken = [order for order, days in valid.items() if len(days) > 1 and np.ptp(days) == DAY * (len(days) - 1)]
    if readings["dmy"] == readings["mdy"] == readings["ymd"] or unbroken == ["ymd"]:
        return "ymd"
    fewest = sorted(("dmy", "mdy"), key=lambda order: readings[order].count(None))
    if len(valid.keys() - {"ymd"}) < 2 or readings["dmy"] == readings["mdy"]:
        return fewest[0]
    if len(unbroken) == 1 and whole_days:
        settled = unbroken[0]
    elif re.fullmatch(r"\d+\. ?\d+\. ?\d{4}", distinct[0]) and "mdy" not in unbroken:
        settled = "dmy"  # no country writes the month first with dots
    else:
        problem = f"`{cells[0].removesuffix(_IN_LEAP_YEAR)}` may be day-first or month-first"
        raise table.question(0, f"{problem}; set `date_order` to dmy or mdy", "date_order", ["dmy", "mdy"])
    table.notes.append(f"dates were read in the order {settled} (`date_order` overrides)")
    return settled


def _midnight(cell: str, order: str) -> int | None:
    parts, word = re.findall(r"\d+", cell), re.search(r"[^\W\d_]{3,}", cell.lower())
    if len(parts) == 1:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if word:
        months = [str(number) for number, pattern in enumerate(MONTHS, start=1) if re.match(pattern, word[0])]
        parts, order = [*months[:1], *parts], "mdy"
    elif parts and len(parts[0]) == 4:
        order = "ymd"
    try:
        named = dict(zip(order, parts, strict=True))
        year, month, day = (int(named[letter]) for letter in "ymd")
        year += 0 if len(named["y"]) > 2 else 1900 if year > 69 else 2000
        date = datetime.date(year, month, day)
    except (ValueError, OverflowError):
        return None
    return (date - _EPOCH).days * DAY if len(named["d"]) <= 2 and 1900 <= year < 2200 else None
