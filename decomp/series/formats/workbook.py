"""Excel and OpenDocument workbooks."""

import datetime
import io
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from decomp.core import limits
from decomp.core.errors import InputError
from decomp.core.validation import suggest
from decomp.series.keys import TableFile
from decomp.series.request import Undecided
from decomp.series.sheets import Sheet
from decomp.series.sheets.cells import is_number, plain


def recognises(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read(path: Path, data: bytes, spec: TableFile) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    name = spec.sheet
    try:
        _require_modest(path, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = [found for found in book.sheet_names if name is None or plain(found) == plain(name)]
        sheets = {found: book.get_sheet_by_name(found) for found in names}
        filled = [found for found, sheet in sheets.items() if sheet.height > 1]
        if len(filled) > 1:
            filled = [found for found in filled if _holds_figures(sheets[found].to_python(nrows=200))]
        if len(filled) != 1:
            message = f"{path}: set `sheet` to one with the data; {suggest(name or '', book.sheet_names)}"
            raise Undecided(message, "sheet", sorted(filled, key=lambda found: -sheets[found].height))
        rows = sheets[filled[0]].to_python(skip_empty_area=False)
    except InputError:
        raise
    except (CalamineError, zipfile.BadZipFile, OSError, EOFError, ValueError) as error:
        raise InputError(f"{path}: cannot be opened as a workbook ({error}); save it again, or as CSV") from None
    return Sheet(path, [[_text(cell) for cell in row] for row in rows], "excel", [])


def _holds_figures(rows: Sequence[Sequence[Any]]) -> bool:
    return any(is_number(_text(cell)) for row in rows for cell in row)


def _require_modest(path: Path, data: bytes) -> None:
    """A sheet is held as a full rectangle, so one stray far cell, or a tiny archive, can fill the memory."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        limits.require_within(size, limits.TABLE_BYTES, f"{path}: its unpacked size in bytes", "save it as CSV")
        for part in filter(re.compile(r"xl/worksheets/[^/]*\.xml").fullmatch, archive.namelist()):
            content = archive.read(part)
            columns: Sequence[bytes] = re.findall(rb'<c r="([A-Z]{1,3})\d+"[^>/]*>', content) or [b"A"]
            width = max(sum(26**at * (letter - 64) for at, letter in enumerate(c[::-1])) for c in set(columns))
            height = max(map(int, re.findall(rb'<c r="[A-Z]+(\d{1,9})"[^>/]*>', content)), default=0)
            limits.require_within(width * height, limits.TABLE_CELLS, f"{path}: the area in use", "clear stray cells")


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, float) and re.search(r"\.\d{3}$", str(cell)):
        return f"{cell}e0"  # the exponent marks the point as a decimal one
    if isinstance(cell, datetime.date) and cell.year < 1901:  # a time of day that has reached 24:00
        cell = datetime.timedelta(days=1, hours=getattr(cell, "hour", 0), minutes=getattr(cell, "minute", 0))
    if isinstance(cell, datetime.timedelta):
        minutes = round(cell.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    return str(cell).strip()
