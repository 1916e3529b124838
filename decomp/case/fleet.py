"""The generators of a case, from a list or a table."""

from collections import Counter
from pathlib import Path

from decomp.case.document import parse
from decomp.case.schema import Config, Generator, GeneratorFile
from decomp.case.tables import read_table
from decomp.errors import InputError
from decomp.validation import validate


def read_fleet(config: Config, folder: Path) -> tuple[Generator, ...]:
    fleet = config.generators
    if isinstance(fleet, GeneratorFile):
        try:
            fleet = _read_table(folder / fleet.file)
        except InputError as error:
            raise InputError(f"generators: {error}") from None
    for name, count in Counter(unit.name for unit in fleet).items():
        if count > 1:
            raise InputError(f"generators: {count} units have the name `{name}`; give each its own")
    return fleet


def _read_table(path: Path) -> tuple[Generator, ...]:
    units = []
    for line, row in read_table(path).iterrows():
        place = f"{path}, row {line}"
        cells = {key: parse(cell, place) if cell.startswith("[") else cell for key, cell in row.items() if cell}
        units.append(validate(Generator, cells, place))
    return tuple(units)
