"""File formats that are known by their content. Each file here has `recognises(data)` and `read(path, data, spec)`."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path

from decomp.core import limits
from decomp.core.discovery import modules_in
from decomp.core.document import read_bytes
from decomp.core.errors import InputError
from decomp.series.keys import TableFile
from decomp.series.sheets import Sheet
from decomp.series.sheets.text import read_text

_IN_WORKBOOKS = {"[Content_Types].xml", "mimetype"}
_BESIDE_DATA = (".xslt", ".xsl", ".html", ".pdf", ".DS_Store")


def read_sheet(spec: TableFile, folder: Path, wanted: Iterable[str]) -> Sheet:
    """A file that no format recognises is read as text, in which the names `wanted` help to tell the encoding."""
    path = folder / spec.file
    data = _unpacked(path, read_bytes(path, limits.TABLE_BYTES))
    for module in modules_in(__name__, ["recognises", "read"]).values():
        if module.recognises(data):
            return module.read(path, data, spec)
    return read_text(path, data, spec, wanted)


def _unpacked(path: Path, data: bytes) -> bytes:
    """The one data file in a ZIP archive, as portals send it. Any other file, a workbook included, stays as it is."""
    if not data.startswith(b"PK\x03\x04") or not zipfile.is_zipfile(io.BytesIO(data)):
        return data
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if _IN_WORKBOOKS & set(archive.namelist()):
                return data
            names = [name for name in archive.namelist() if not name.endswith(("/", *_BESIDE_DATA))]
            names = [name for name in names if not name.startswith("__MACOSX")]
            if len(names) != 1:
                raise InputError(f"{path}: is an archive of {len(names)} files; unpack it, and name the one to read")
            size = archive.getinfo(names[0]).file_size
            limits.require_within(size, limits.TABLE_BYTES, f"{path}: its unpacked size", "use a shorter period")
            return archive.read(names[0])
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError, EOFError, OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be unpacked ({error}); unpack it yourself, and name the file in it") from None
