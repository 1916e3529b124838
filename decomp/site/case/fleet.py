"""The generators of a case, from a list or a table."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from decomp.core.document import parse
from decomp.core.errors import InputError
from decomp.core.validation import suggest, validate
from decomp.series.formats import read_sheet
from decomp.series.keys import TableFile
from decomp.series.sheets import some_rows
from decomp.series.sheets.cells import plain
from decomp.series.tables import Table, read_numbers
from decomp.series.tables.framing import find_table
from decomp.site.case.keys import under
from decomp.site.case.schema import Config, Generator

_REMARKS = r"(note|comment|remark|description)s?"


def read_fleet(config: Config, folder: Path, warnings: list[str]) -> tuple[Generator, ...]:
    fleet = config.generators
    if isinstance(fleet, TableFile):
        with under("generators"):
            table = find_table(read_sheet(fleet, folder, ()), "max_power", is_series=False)
            fleet, defaults = _units(table, fleet.decimal)
            warnings += [
                f"generators: {table.path.name}: {note}." for note in table.notes + table.sheet.warnings + defaults
            ]
    for name, count in Counter(unit.name for unit in fleet).items():
        if count > 1:
            raise InputError(f"generators: {count} units have the name `{name}`; give each its own")
    return fleet


def _units(table: Table, decimal: str | None) -> tuple[tuple[Generator, ...], list[str]]:
    """The units, and a note on each column with empty cells."""
    defaults = []
    keys = {plain(key): key for key in Generator.model_fields}
    units: list[dict[str, Any]] = [{} for _ in table.rows]
    for column, name in enumerate(table.names):
        cells = table.cells(column)
        if (re.fullmatch(r"column \d+", name) and not any(cells)) or re.fullmatch(_REMARKS, plain(name)):
            continue
        if plain(name) not in keys:
            raise InputError(f"{table.path}: the column `{name}` is no key; {suggest(name, list(keys.values()))}")
        if list(map(plain, table.names)).count(plain(name)) > 1:
            raise InputError(f"{table.path}: the column `{name}` is repeated; keep one")
        key = keys[plain(name)]
        if empty := [line for line, cell in zip(table.lines, cells, strict=True) if not cell]:
            defaults.append(_default_taken(key, empty))
        numbers = np.full(len(cells), np.nan) if key in ("name", "bus") else read_numbers(table, cells, decimal)
        for unit, line, cell, number in zip(units, table.lines, cells, numbers.tolist(), strict=True):
            if cell.startswith("[") and key != "name":
                unit[key] = parse(cell, f"{table.path}, row {line}")
            elif cell:
                unit[key] = cell if np.isnan(number) else number
    rows = zip(units, table.lines, strict=True)
    return tuple(validate(Generator, unit, f"{table.path}, row {line}") for unit, line in rows), defaults


def _default_taken(key: str, lines: list[int]) -> str:
    default = Generator.model_fields[key].default
    value = f"{default:g}" if isinstance(default, float) else "false" if default is False else "none"
    rows = "rows" if len(lines) > 1 else "row"
    return f"`{key}` is empty in {rows} {some_rows(lines)}, so the default ({value}) was taken"
