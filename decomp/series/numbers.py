"""Cells as numbers. The decimal mark is settled from the whole column, then from the whole table."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from decomp.core.arrays import Floats
from decomp.core.schema import LARGEST
from decomp.series.cells import NUMBER, bare_number
from decomp.series.tables import Table


def read_numbers(table: Table, cells: Sequence[str], decimal: str | None) -> Floats:
    """NaN where a cell holds no number. `cells` has one entry for each row of the table."""
    which, distinct = pd.factorize(np.array(cells, dtype=object))
    readings = _readings(distinct)
    point = decimal or _decimal_mark(table, cells, {mark: values[which] for mark, values in readings.items()})
    values, other = readings[point][which], readings["," if point == "." else "."][which]
    for row in np.flatnonzero(np.isnan(values) & ~np.isnan(other))[:1]:
        raise table.error(row, f"`{cells[row]}` does not have the decimal mark `{point}`; use one mark throughout")
    return values


def _readings(cells: Iterable[str]) -> dict[str, Floats]:
    """What the cells mean under each decimal mark."""
    bare, readings = list(map(bare_number, cells)), {}
    for point, pattern in NUMBER.items():
        canonical = str.maketrans(point, ".", " '" + ("," if point == "." else "."))
        values = np.array([float(cell.translate(canonical)) if pattern.fullmatch(cell) else np.nan for cell in bare])
        readings[point] = np.where(abs(values) <= LARGEST, values, np.nan)
    return readings


def _evidence(readings: dict[str, Floats]) -> int:
    """Positive where more cells are numbers only with a decimal point, negative where with a comma."""
    return int(np.isnan(readings[","]).sum() - np.isnan(readings["."]).sum())


def _decimal_mark(table: Table, cells: Sequence[str], readings: dict[str, Floats]) -> str:
    doubtful = np.flatnonzero(abs(readings["."] - readings[","]) > 0)
    evidence = _evidence(readings)
    if not evidence and len(doubtful):
        evidence = _evidence(_readings(cell for row in table.rows[:2000] for cell in row))
    if evidence or not len(doubtful):
        return "," if evidence < 0 else "."
    # Every mark is followed by three digits. With no whole number among them, that is a fixed format.
    example, separator = cells[doubtful[0]], table.sheet.separator
    mark = "," if "," in example else "."
    is_fixed = not any(re.fullmatch(r"-?[1-9]\d*", cell) for cell in cells)
    is_usual = (mark == ",") == (separator == ";")
    is_iso = any(re.match(r"\d{4}-\d\d-\d\dT", cell) for cell in table.rows[0])  # a program's, with no thousands marks
    if (mark == "." and separator == ",") or (is_fixed and (is_usual or (mark == "." and is_iso))):
        if separator != ",":
            table.notes.append(f"the `{mark}` in {example} was read as a decimal mark (`decimal` overrides)")
        return mark
    message = f"the `{mark}` in {example} may mark decimals or thousands; set `decimal` to '.' or ','"
    raise table.question(doubtful[0], message, "decimal", [".", ","])
