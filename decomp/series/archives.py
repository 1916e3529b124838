"""A ZIP archive that holds one data file, as meter portals send them."""

import io
import lzma
import zipfile
import zlib
from pathlib import Path

from decomp.core import limits
from decomp.core.errors import InputError

_IN_WORKBOOKS = {"[Content_Types].xml", "mimetype"}
_BESIDE_DATA = (".xslt", ".xsl", ".html", ".pdf", ".DS_Store")


def unpacked(path: Path, data: bytes) -> bytes:
    """Any other file, a workbook included, is returned as it is."""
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
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        RuntimeError,
        NotImplementedError,
        EOFError,
        OSError,
    ) as error:
        raise InputError(f"{path}: cannot be unpacked ({error}); unpack it yourself, and name the file in it") from None
