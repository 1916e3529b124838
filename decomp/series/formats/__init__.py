"""File formats that are known by their content. Each file here has `recognises(data)` and `read(path, data, spec)`."""

from collections.abc import Iterable
from pathlib import Path

from decomp.core import limits
from decomp.core.discovery import modules_in
from decomp.core.document import read_bytes
from decomp.series.archives import unpacked
from decomp.series.keys import TableFile
from decomp.series.sheets import Sheet
from decomp.series.text import read_text


def read_sheet(spec: TableFile, folder: Path, wanted: Iterable[str]) -> Sheet:
    """A file that no format recognises is read as text, in which the names `wanted` help to tell the encoding."""
    path = folder / spec.file
    data = unpacked(path, read_bytes(path, limits.TABLE_BYTES))
    for module in modules_in(__name__, ["recognises", "read"]).values():
        if module.recognises(data):
            return module.read(path, data, spec)
    return read_text(path, data, spec, wanted)
