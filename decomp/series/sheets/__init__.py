"""Rows of text cells, which is what every file format is first turned into."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

Row = list[str]


@dataclass(frozen=True)
class Sheet:
    path: Path
    rows: list[Row]
    separator: str
    """That of a text file, which is empty for a single column. Other formats give their name."""
    notes: list[str]
    """The choices that were made in reading."""
    warnings: list[str] = field(default_factory=list)
    lines: Sequence[int] = ()
    """Each row's number in the file, or 0 if it has none. Default: rows count from 1."""
    unit: str | None = None
    """Of all values, where the format defines it."""
    load: tuple[str, ...] = ()
    """The columns whose sum is the site's import, where the format defines them."""

    def line(self, row: int) -> int:
        return self.lines[row] if self.lines else row + 1


def cell_at(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def some_rows(lines: Sequence[int]) -> str:
    """The first few of some rows' numbers, for a message."""
    return ", ".join(map(str, lines[:8])) + (f" and {len(lines) - 8} more" if len(lines) > 8 else "")
