"""EnergyPlus weather files (EPW), which would pass for a table of readings."""

import re
from pathlib import Path

from decomp.core.errors import InputError
from decomp.series.keys import TableFile
from decomp.series.sheets import Sheet
from decomp.series.sheets.text import opening


def recognises(data: bytes) -> bool:
    return bool(re.match(r'\W*LOCATION\W.*[\r\n]+"?DESIGN CONDITIONS\W', opening(data), re.IGNORECASE))


def read(path: Path, data: bytes, spec: TableFile) -> Sheet:
    raise InputError(
        f"{path}: is an EPW weather file, which holds no power or price; "
        "simulate the plant or the building with it, as in SAM or EnergyPlus, and name the file of the results"
    )
