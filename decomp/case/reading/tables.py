"""Find the table in a sheet: its header, and its rows without titles, totals and notes."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from decomp.case.reading.cells import is_missing, kind, plain
from decomp.case.reading.sheets import Row, Sheet
from decomp.case.units import is_unit
from decomp.errors import InputError
from decomp.validation import suggest

HEAD = 1000
"""The header must lie within so many rows."""
WIDE = 20
_TOTAL = re.compile(
    r"((grand|sub|daily|monthly) ?)?(totals?|totaal|totale|totaux|sum|summe|suma|somme|gesamt\w*|average|avg|mean"
    r"|mittelwert|moyenne|m(in|ax)(imum)?)\b.*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    path: Path
    names: list[str]
    rows: list[Row]
    lines: list[int]
    """Each row's number in the file."""
    separator: str
    notes: list[str]

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def sample(self, column: int) -> list[str]:
        """Some filled cells from all along a column."""
        rows = self.rows[:: max(1, len(self.rows) // 50)]
        return [row[column] for row in rows if column < len(row) and not is_missing(row[column])]

    def kind(self, column: int) -> str:
        return Counter(map(kind, self.sample(column)) if self.sample(column) else ["missing"]).most_common(1)[0][0]

    def find(self, name: str, key: str) -> int:
        exact = [at for at, found in enumerate(self.names) if found == name]
        matches = exact or [at for at, found in enumerate(self.names) if plain(found) == plain(name)]
        if len(matches) > 1:
            raise InputError(f"{self.path}: {len(matches)} columns are called `{name}`; rename all but one")
        if not matches:
            raise InputError(f"{self.path}: `{key}` names no column `{name}`; {suggest(name, self.names)}")
        return matches[0]

    def keeping(self, rows: Iterable[int]) -> Self:
        kept = list(rows)
        return replace(self, rows=[self.rows[at] for at in kept], lines=[self.lines[at] for at in kept])

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, row {self.lines[row]}: {message}")


def find_table(sheet: Sheet, name: str | None) -> Table:
    """`name` is a column that the header should hold."""
    rows = sheet.rows
    named = [at for at, row in enumerate(rows[:HEAD]) if name and plain(name) in map(plain, row)]
    after = named[0] + 1 if named else 0
    shapes = [_shape(row) for row in rows[after : after + HEAD]]
    counts = Counter(filter(None, shapes))
    if not counts:
        raise InputError(f"{sheet.path}: holds no rows of figures; it needs a header and at least one row below")
    usual = max(counts, key=lambda shape: counts[shape] * len(shape))
    first = after + shapes.index(usual)
    key = next((column for column, found in usual if found == "time"), usual[0][0])
    header = max(at for at in named if at < first) if named else _header_above(rows, first, key)
    width = max(column for column, _ in usual) + 1
    names = [""] * width if header < 0 else rows[header]
    table = _body(sheet, header, key, is_stamped=(key, "time") in usual)
    for at, row in enumerate(table.rows):
        if len(row) > len(names) and any(row[len(names) :]):
            raise table.error(at, f"has {len(row)} cells under {len(names)} names; quote decimal commas, or mend it")
    return replace(table, names=[" ".join(name.split()) or f"column {at + 1}" for at, name in enumerate(names)])


def _shape(row: Row) -> tuple[tuple[int, str], ...]:
    return tuple((at, found) for at, cell in enumerate(row[:200]) if (found := kind(cell)) in ("number", "time"))


def _is_units(row: Row) -> bool:
    is_bracketed = any(row) and all(re.fullmatch(r"|[(\[]\D*[)\]]", cell) for cell in row)
    return (is_bracketed or any(is_unit(cell.strip("[]()")) for cell in row)) and not _shape(row)


def _header_above(rows: list[Row], first: int, key: int) -> int:
    """The nearest row of names above the first usual row, or −1."""
    for at in range(first - 1, -1, -1):
        row = rows[at]
        kinds = list(map(kind, row))
        has_names = kinds[key : key + 1] == ["text"] and len(row) > WIDE if _shape(row) else "text" in kinds
        above = rows[at - 1] if at else []
        is_second = _is_units(row) and len(above) == len(row) and sum(map(bool, above)) > 1 and not _shape(above)
        if has_names and not (is_second and not row[0]):
            return at
    return -1


def _body(sheet: Sheet, header: int, key: int, *, is_stamped: bool) -> Table:
    rows, names = sheet.rows, sheet.rows[header] if header >= 0 else None

    def is_remark(row: Row) -> bool:
        cell, label = row[key] if key < len(row) else "", next(filter(None, row), "")
        if is_stamped and cell[:1].isdigit() and not label.startswith("#"):
            return False
        return (
            row == names or (label.startswith(("#", "```")) and not is_missing(label)) or bool(_TOTAL.fullmatch(label))
        )

    def is_note(row: Row) -> bool:
        """Below the table, where a single odd word could still be a reading gone wrong."""
        cell = row[key] if key < len(row) else ""
        if is_stamped:
            return kind(cell) != "time" and not (cell[:1].isdigit() and _shape(row))
        return kind(cell) != "number" and any(kind(text) == "text" and re.search(r"[ :*]", text) for text in row)

    def is_subtitle(row: Row) -> bool:
        has_digits = any(letter.isdigit() for cell in row for letter in cell)
        return not has_digits and (is_stamped or _is_units(row) or set("".join(row)) <= set("="))

    start, end = header + 1, len(rows)
    while start < end and is_subtitle(rows[start]):
        start += 1
    while end > start and (not any(rows[end - 1]) or is_remark(rows[end - 1]) or is_note(rows[end - 1])):
        end -= 1
    # In a lone column an empty line may be a missing reading, unless it follows every row.
    keep_empty = not sheet.separator and any(map(any, rows[start + 1 : end : 2]))
    kept = [at for at in range(start, end) if (not is_remark(rows[at]) if any(rows[at]) else keep_empty)]
    if not kept:
        raise InputError(f"{sheet.path}: has no rows below its header; add the data")
    skipped = sorted({at for at in range(header + 1, len(rows)) if any(rows[at])} - set(kept))
    notes = [f"left out as totals or notes: row {', '.join(str(at + 1) for at in skipped[:8])}"] * bool(skipped)
    return Table(
        sheet.path, [], [rows[at] for at in kept], [at + 1 for at in kept], sheet.separator, sheet.notes + notes
    )
