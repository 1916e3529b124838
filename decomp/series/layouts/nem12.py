"""Australia's NEM12, in which a 200 record opens a channel and each 300 record holds a day of it."""

import datetime
import math
import operator
import re
from collections.abc import Iterator
from itertools import dropwhile
from typing import Any

import numpy as np

from decomp.core.errors import InputError
from decomp.series.request import Request
from decomp.series.sheets import Row, Sheet, cell_at
from decomp.series.sheets.cells import bare_number, is_number
from decomp.series.sheets.channels import Interval, channel_sheet, in_kwh

MARKET_TIME = 10 * 3600
"""The format's clock is UTC+10 all year."""
_ORIGIN = datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=MARKET_TIME)


def recognises(sheet: Sheet) -> bool:
    rows = [row for row in _records(sheet, 40).values() if len(row) > 1]
    has_channel = any(row[0] == "200" and len(row) > 8 and row[7].isalpha() for row in rows)
    return has_channel or any(row[0] == "100" and row[1].upper() in ("NEM12", "NEM13") for row in rows)


def rearrange(sheet: Sheet, request: Request) -> Sheet:
    """One column for each channel of energy. Channels that begin with E are imports."""
    intervals, others = list[Interval](), set[str]()
    for line, channel, revised, readings in _days(sheet):
        meter, name, device, seconds = channel[1], channel[4].upper(), channel[6], 60 * int(channel[8])
        if not (factor := in_kwh(channel[7], seconds)):
            others.add(channel[4])
            continue
        for found in readings:
            start, quality = int((found.t_start - _ORIGIN).total_seconds()), found.quality_method[:1]
            energy = math.nan if found.read_value is None or quality == "N" else factor * found.read_value
            is_estimated = quality in ("E", "F", "S")
            intervals.append(Interval(meter, name, start, seconds, energy, line, revised, device, is_estimated))
    if not intervals:
        raise InputError(f"{sheet.path}: holds no intervals of energy, as NEM13 never does; ask for the NEM12 file")
    notes = [*sheet.notes, "read as NEM12, whose clock is UTC+10 all year"]
    if others:
        notes.append(f"left out channels that hold no real energy: {', '.join(sorted(others))}")
    imports = sorted({found.channel for found in intervals if found.channel.startswith("E")})
    return channel_sheet(
        sheet.path, intervals, "kWh", imports, lambda at: np.full(len(at), MARKET_TIME), notes, sheet.warnings
    )


def _records(sheet: Sheet, count: int | None = None) -> dict[int, Row]:
    """By their rows in the file. A spreadsheet may have put titles above them, or an empty column before them."""
    rows = {sheet.line(at): dropwhile(operator.not_, row) for at, row in enumerate(sheet.rows[:count]) if any(row)}
    return {line: [cell.removesuffix(".0") for cell in row] for line, row in rows.items()}


def _days(sheet: Sheet) -> Iterator[tuple[int, Row, str, list[Any]]]:
    """For each 300 record its row, its 200 record, its UpdateDateTime, and its readings with their qualities."""
    days, channel = list[tuple[int, str, list[Row]]](), list[str]()
    for line, row in _records(sheet).items():
        if channel and sum(map(bool, row)) > 5 and row[0] not in ("100", "200", "300", "400", "500"):
            raise InputError(f"{sheet.path}, row {line}: `{row[0][:20]}` is no type of record in NEM12; correct it")
        if row[0] == "200":
            channel = row[:9]
            if len(row) < 9 or not re.fullmatch(r"0{0,3}[1-9]\d{0,3}", row[8]) or 1440 % int(row[8]):
                raise InputError(f"{sheet.path}, row {line}: its ninth cell must hold the interval's minutes; mend it")
        elif row[0] == "300" and not channel:
            raise InputError(f"{sheet.path}, row {line}: has no 200 record above it; export the file again")
        elif row[0] == "300":
            count = 1440 // int(channel[8])
            revised = cell_at(row, count + 5)  # after the date, the readings, their quality and two cells of reasons
            revised = revised.ljust(14, "0") if re.fullmatch(r"\d{8,14}", revised) else ""
            days.append((line, revised, [channel, _day(sheet, line, row, count)]))
        elif row[0] == "400" and days:
            days[-1][2].append([*row, "", ""])
    from nemreader.nem_reader import parse_nem12_rows

    for line, revised, records in days:  # one at a time, so that an error can name its row
        try:
            readings = parse_nem12_rows([*records, ["900"]]).readings[records[0][1]][records[0][4]]
        except (ValueError, OverflowError):
            problem = "its date is not written as 20240131, or a 400 record below it is faulty"
            raise InputError(f"{sheet.path}, row {line}: {problem}; mend it, or export the file again") from None
        yield line, records[0], revised, readings


def _day(sheet: Sheet, line: int, row: Row, count: int) -> Row:
    """nemreader would pass over a record of the wrong length, and over decimal commas."""
    end = next((at for at in range(2, len(row)) if re.fullmatch(r"[AEFNSV]\d{0,2}", row[at], re.IGNORECASE)), None)
    if end is None:
        end = max(min(len(row), count + 2), *(at + 1 for at, cell in enumerate(row) if is_number(cell)))
    if end - 2 != count:
        problem = f"holds {end - 2} readings, where its 200 record calls for {count}"
        raise InputError(f"{sheet.path}, row {line}: {problem}; export the file again")
    values = [
        bare_number(cell).replace(",", "" if "." in cell or sheet.separator == "," else ".") for cell in row[2:end]
    ]
    return [*row[:2], *values, "".join(row[end : end + 1]).upper(), "", "", ""]
