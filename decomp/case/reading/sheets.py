"""Rows of text cells, which is what every file format is first turned into."""

from dataclasses import dataclass
from pathlib import Path

Row = list[str]


@dataclass(frozen=True)
class Sheet:
    path: Path
    rows: list[Row]
    """Row n of the file is rows[n − 1]."""
    separator: str
    """That of a text file, which is empty for a single column. Other formats give their name."""
    notes: list[str]
