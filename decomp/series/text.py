"""A text file as a sheet, whatever its separator."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

from decomp.core import limits
from decomp.core.errors import InputError
from decomp.series.cells import is_number, kind
from decomp.series.encodings import decode
from decomp.series.keys import TableFile
from decomp.series.sheets import Row, Sheet

_WORD = re.compile(r'"[^"]*"|\S+(?: \d\d?:\d\d\S*(?: [AaPp][Mm]\b)?)?(?: [(\[][^)\]]*[)\]])?')
"""A cell between spaces. A time stays with its date, and a bracketed unit with its name."""


def read_text(path: Path, data: bytes, spec: TableFile, wanted: Iterable[str]) -> Sheet:
    """`wanted` are names that the file should hold, which tell one code page from another."""
    text, notes, warnings = decode(path, data, spec.encoding, list(wanted))
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    limits.require_within(text.count("\n"), limits.STEPS, f"{path}: the number of rows", "use a shorter period")
    if "\0" in text:
        raise InputError(f"{path}: is neither text nor a workbook; save it as CSV or Excel")
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separator = declared[1] if declared else _separator(text)
    cells = text.count("\n") + (text.count(separator) if separator else 0)
    limits.require_within(cells, limits.TABLE_CELLS, f"{path}: the number of cells", "keep only the columns needed")
    return Sheet(path, _split(path, text, separator), separator, notes, warnings)


def _separator(text: str) -> str:
    """The mark that splits most rows of figures. Empty for a single column."""
    lines = [line for line in text[:200_000].split("\n")[:2000] if line.strip()]
    bare = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in lines if re.search(r"\d", line)]
    marks = [mark for mark in "\t;|," if 2 * sum(mark in line for line in bare) > len(bare)]
    if "\t" in marks:
        return "\t"
    if marks and marks != [","]:  # one of them may stand inside a cell
        return max(marks, key=lambda mark: _understood(lines[:: 1 + len(lines) // 50], mark))
    first = next((at for at, line in enumerate(lines) if is_number(line.strip('" '))), 0)
    header, numbers = lines[first - 1] if first else "", sum(is_number(line.strip('" ')) for line in lines[first:])
    records = sum(line.count(",") > 2 and _understood([line], ",") > 0 for line in lines[:first])
    if 2 * numbers > len(lines) - first and numbers > records:
        # Each row reads as one number, so a comma or a space is a separator only if the header has one too.
        split_by_comma = all("," in line for line in lines[first:] if is_number(line)) and "," in header
        split_by_space = all(" " in line.strip() for line in lines[first:]) and len(_WORD.findall(header)) > 1
        return "," if split_by_comma else " " if split_by_space else ""
    if marks:
        return ","
    return " " if 2 * sum(" " in line for line in bare) > len(bare) else ","


def _understood(lines: list[str], mark: str) -> int:
    """How many characters of the lines lie in numbers and times, once they are split at `mark`."""
    cells = (cell.strip('" ') for line in lines for cell in re.findall(rf'(?:"[^"]*"|[^{mark}])+', line[:2000]))
    return sum(len(cell) for cell in cells if kind(cell) in ("number", "time"))


def _split(path: Path, text: str, separator: str) -> list[Row]:
    if not separator:
        return [[line.strip().strip('"').strip()] for line in text.split("\n")]
    if separator == " ":
        return [[cell.strip('"') for cell in _WORD.findall(line)] for line in text.split("\n")]
    reader, rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), list[Row]()
    try:
        for row in reader:
            if reader.line_num - len(rows) > 5:
                raise csv.Error("a quotation mark is not closed")
            rows.append([cell.strip() for cell in row])
            rows += [[]] * (reader.line_num - len(rows))  # a quoted line break must not shift the row numbers
    except csv.Error as error:
        raise InputError(f"{path}, row {len(rows) + 1}: {error}; mend that row") from None
    return rows
