"""A table: names, and rows that hold nothing but data. And its cells as numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from decomp.core.arrays import Floats
from decomp.core.errors import InputError
from decomp.core.schema import LARGEST
from decomp.core.validation import suggest
from decomp.series.request import Undecided
from decomp.series.sheets import Row, Sheet, cell_at
from decomp.series.sheets.cells import NUMBER, bare_number, is_missing, kind, plain

SAMPLE = 50
BY_POSITION = re.compile(r"(?:(?P<name>.+) \()?column ?(?P<number>[1-9]\d{0,5})\)?", re.IGNORECASE)
"""`column 3` or `kW (column 3)`."""


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    names: list[str]
    rows: list[Row]
    lines: list[int]
    """Each row's number in the file."""
    notes: list[str]
    captions: list[str] = field(default_factory=list)
    """For each column, what the header's other rows say, such as a unit."""
    preamble: list[Row] = field(default_factory=list)
    _samples: dict[int, list[str]] = field(default_factory=dict, init=False)

    @property
    def path(self) -> Path:
        return self.sheet.path

    @property
    def columns(self) -> range:
        return range(len(self.names))

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def fields(self, columns: Sequence[int]) -> list[tuple[str, ...]]:
        """For each row, its cells in those columns."""
        return [tuple(cell_at(row, at) for at in columns) for row in self.rows]

    def sample(self, column: int) -> list[str]:
        """Some filled cells from all along a column."""
        if column not in self._samples:
            cells = list(filter(None, self.cells(column)))
            stride = len(cells) // SAMPLE | 1  # an odd one is less likely to meet the same time on every day
            self._samples[column] = [cell for cell in cells[::stride] if not is_missing(cell)]
        return self._samples[column]

    def kind(self, column: int) -> str:
        return Counter(map(kind, self.sample(column)) if self.sample(column) else ["missing"]).most_common(1)[0][0]

    def label(self, column: int) -> str:
        """What `find` knows a column by: its name, with its position if the name repeats."""
        name = self.names[column]
        return name if self.names.count(name) == 1 else f"{name} (column {column + 1})"

    def find(self, name: str, key: str) -> int:
        exact = [at for at, found in enumerate(self.names) if found == name]
        matches = exact or [at for at, found in enumerate(self.names) if plain(found) == plain(name)]
        asked = BY_POSITION.fullmatch(name)
        if not matches and asked and (at := int(asked["number"]) - 1) in self.columns:
            matches = [at] if not asked["name"] or plain(asked["name"]) == plain(self.names[at]) else []
        if len(matches) > 1:
            options = " or ".join(f"`{self.names[at]} (column {at + 1})`" for at in matches[:12])
            raise InputError(f"{self.path}: {len(matches)} columns are called `{name}`; in `{key}`, write {options}")
        if not matches:
            hint = suggest(name, list(map(self.label, self.columns)))
            hint = f"for a position write `column {name}`, or {hint}" if name.isdecimal() else hint
            raise InputError(f"{self.path}: `{key}` names no column `{name}`; {hint}")
        return matches[0]

    def keeping(self, rows: Iterable[int]) -> Self:
        kept = list(rows)
        return replace(self, rows=[self.rows[at] for at in kept], lines=[self.lines[at] for at in kept])

    def rewritten(self, column: int, new: dict[str, str]) -> Self:
        """With each cell of a column that is a key of `new` replaced by its value."""
        pairs = zip(self.rows, self.cells(column), strict=True)
        rows = [[*row[:column], new[cell], *row[column + 1 :]] if cell in new else row for row, cell in pairs]
        return replace(self, rows=rows)

    def place(self, row: int) -> str:
        return f"{self.path}, row {self.lines[row]}" if self.lines[row] else str(self.path)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.place(row)}: {message}")

    def question(self, row: int, message: str, key: str, options: Sequence[str], column: str = "") -> Undecided:
        return Undecided(f"{self.place(row)}: {message}", key, options, column)


def read_numbers(table: Table, cells: Sequence[str], decimal: str | None) -> Floats:
    """NaN where a cell holds no number. `cells` has one entry for each row of the table.

    The decimal mark is settled from the whole column, then from the whole table.
    """
    which, distinct = pd.factorize(np.array(cells, dtype=object))
    readings = _readings(distinct)
    point = decimal or _decimal_mark(table, cells, {mark: values[which] for mark, values in readings.items()})
    values, other = readings[point][which], readings["," if point == "." else "."][which]
    if (has_other := np.isnan(values) & ~np.isnan(other)).any():
        row = int(has_other.argmax())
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
    # Every mark is followed by three digits. With no integer among them, that is a fixed format.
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
