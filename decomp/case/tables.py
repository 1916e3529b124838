"""Read a CSV file into a table of text cells, indexed by line number."""

import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd

from decomp.arrays import Floats
from decomp.case.document import read_bytes
from decomp.errors import InputError


def read_table(path: Path) -> pd.DataFrame:
    try:
        text = read_bytes(path).decode("utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path}: is not UTF-8 text; save it as CSV in UTF-8") from None
    rows = dict(enumerate(csv.reader(io.StringIO(text.rstrip())), start=1))
    if len(rows) < 2:
        raise InputError(f"{path}: has no data; it needs a header and at least one row")
    width = len(rows[len(rows)])
    header = next(line for line, row in rows.items() if len(row) == width)  # titles above it are narrower
    body = {line: row for line, row in rows.items() if line > header}
    for line, row in body.items():
        if len(row) != width:
            raise InputError(f"{path}, row {line}: has {len(row)} cells, not {width}; complete or remove it")
    return pd.DataFrame(list(body.values()), index=list(body), columns=[c.strip() for c in rows[header]])


def numbers(cells: pd.Series, path: Path) -> Floats:
    values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    if not np.isfinite(values).all():
        line = cells.index[~np.isfinite(values)][0]
        raise InputError(f"{path}, row {line}: `{cells.name}` holds {cells[line]!r}; put a number there")
    return values
