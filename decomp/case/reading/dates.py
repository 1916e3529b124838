"""Dates and times of day from text. Day-first or month-first is settled from the whole column."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from decomp.arrays import Indices
from decomp.case.reading.tables import Table

DAY = 86_400
_EPOCH = datetime.date(1970, 1, 1)
_MONTHS = (
    "jan|ene|gen", "fe[bv]", "ma[ae]?r|mrz|mrt", "a[pvb]r", "ma[iyg]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "se[pt]", "o[ckt]t", "nov", "d[ei][cz]",
)  # fmt: skip
_HOURS_AHEAD = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_HOURS_AHEAD |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11}


def each_distinct(table: Table, cells: Sequence[str], parse: Callable[[str], int | None], what: str) -> Indices:
    """Parse every cell, each distinct text once."""
    which, distinct = pd.factorize(np.array(cells, dtype=object))
    values = list(map(parse, distinct))
    if None in values:
        row = int((which == values.index(None)).argmax())
        raise table.error(row, f"`{cells[row]}` is not {what}; correct it")
    return np.array(values, dtype=np.int64)[which]


def read_dates(table: Table, cells: Sequence[str], order: str | None, *, whole_days: bool) -> Indices:
    """Each date's midnight, in seconds since 1970. `whole_days` says that the readings are finer than daily."""
    order = order or _order(table, cells, whole_days)
    return each_distinct(table, cells, lambda cell: _midnight(cell, order), f"a date in the order {order}")


def _order(table: Table, cells: Sequence[str], whole_days: bool) -> str:
    distinct = list(dict.fromkeys(cells))
    readings = {order: [_midnight(cell, order) for cell in distinct] for order in ("dmy", "mdy", "ymd")}
    valid = {order: np.unique([*filter(None, days)]) for order, days in readings.items() if None not in days}
    unbroken = [order for order, days in valid.items() if len(days) > 1 and np.ptp(days) == DAY * (len(days) - 1)]
    if readings["dmy"] == readings["mdy"] == readings["ymd"]:
        return "ymd"
    if unbroken == ["ymd"]:
        return "ymd"
    fewest = sorted(("dmy", "mdy"), key=lambda order: readings[order].count(None))
    if len(valid.keys() - {"ymd"}) < 2 or readings["dmy"] == readings["mdy"]:
        return fewest[0]
    if len(unbroken) == 1 and whole_days:
        settled = unbroken[0]
    elif re.fullmatch(r"\d+\. ?\d+\. ?\d{4}", distinct[0]) and "mdy" not in unbroken:
        settled = "dmy"  # no country writes the month first with dots
    else:
        raise table.error(0, f"`{cells[0]}` may be day-first or month-first; set `date_order` to dmy or mdy")
    table.notes.append(f"dates were read in the order {settled} (`date_order` overrides)")
    return settled


def _midnight(cell: str, order: str) -> int | None:
    folded = unicodedata.normalize("NFKD", cell.lower()).encode("ascii", "ignore").decode()
    parts, word = re.findall(r"\d+", folded), re.search(r"[a-z]{3,}", folded)
    if len(parts) == 1:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if word:
        months = [str(number) for number, pattern in enumerate(_MONTHS, start=1) if re.match(pattern, word[0])]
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


def seconds_of_day(cell: str) -> int | None:
    """Empty is midnight, and 24:00 is the next one."""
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


def seconds_ahead(zone: str) -> int | None:
    """How far a stamp's zone, such as +01:00 or CEST, is ahead of UTC."""
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([-+])(\d\d?):?(\d\d)?", zone, re.IGNORECASE):
        seconds = 3600 * int(offset[2]) + 60 * int(offset[3] or 0)
        return None if seconds > 14 * 3600 else -seconds if offset[1] == "-" else seconds
    hours = _HOURS_AHEAD.get(zone.lower().strip("()"))
    return None if hours is None else 3600 * hours
