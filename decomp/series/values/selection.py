"""Pick the rows and the columns of a table that hold the series."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from decomp.core.arrays import Indices
from decomp.core.errors import InputError
from decomp.core.validation import suggest
from decomp.series.formats import read_sheet
from decomp.series.keys import SeriesFile
from decomp.series.layouts import as_plain_table
from decomp.series.request import Request, Undecided, as_yaml
from decomp.series.sheets.meanings import Meaning, meaning, words
from decomp.series.tables import BY_POSITION, Table
from decomp.series.tables.framing import find_table
from decomp.series.tables.stacks import judge_tables_above, offering_rows, within_rows
from decomp.series.times.clocks import with_plain_ranges
from decomp.series.times.columns import time_columns
from decomp.series.times.parsing import read_stamps
from decomp.series.times.stamps import Stamps
from decomp.series.times.wide import unfold_days, unfold_times
from decomp.series.units import is_bare_unit, unit_in

_WITH_UNIT = re.compile(r"([-+]?\d[\d.,]*)\s*([kMG]?Wh?)", re.IGNORECASE)
_UNIT_LABEL = re.compile(
    r"\b(units?|uom|unit[eé]|einheit|eenheid|unidad|enhe[td]|måleenhed)\b|единиц|単位|单位|단위", re.I
)


@dataclass(frozen=True)
class Selection:
    whole: Table
    table: Table
    """The rows that `where` keeps."""
    columns: list[int]
    """Those that add up to the series."""
    stamps: Stamps | None

    @property
    def name(self) -> str:
        return " + ".join(map(self.table.label, self.columns))


def open_table(request: Request) -> Table:
    spec = request.spec
    wanted = [*spec.columns, *spec.where, *(value for values in spec.kept.values() for value in values)]
    sheet = within_rows(read_sheet(spec, request.folder, wanted), spec)
    named = next((name for name in spec.columns if not BY_POSITION.fullmatch(name)), None)
    with offering_rows(sheet, spec):
        table = find_table(as_plain_table(sheet, request), named)
    judge_tables_above(sheet, table, request)
    return with_plain_ranges(_with_units_as_captions(table))


def select(whole: Table, request: Request) -> Selection:
    spec, table = request.spec, _rows_where(whole, request.spec)
    with offering_rows(whole.sheet, spec):
        if spec.columns:
            columns = list(dict.fromkeys(table.find(name, "column") for name in spec.columns))
        elif unfolded := unfold_times(table, spec):
            return Selection(whole, unfolded[0], [len(unfolded[0].names) - 1], unfolded[1])
        elif by_day := unfold_days(table):
            table, columns = by_day, [len(by_day.names) - 1]
        else:
            columns = _default_columns(table, request)
        if table.sheet.unit and "meter" in table.names:
            table = _chosen_meters(table, columns, spec)
        return Selection(whole, table, columns, read_stamps(table, spec))


def value_columns(table: Table, spec: SeriesFile) -> list[int]:
    taken = {*time_columns(table).all, *(table.find(name, "where") for name in spec.where)}
    taken |= {table.find(spec.time_column, "time_column")} if spec.time_column else set()
    taken |= {table.names.index("meter")} if table.sheet.unit and "meter" in table.names else set()
    return [at for at in table.columns if at not in taken and table.kind(at) == "number"]


def registers(table: Table, spec: SeriesFile) -> Indices:
    """For each row, which of the values that `where` lists it has."""
    listed = [table.cells(table.find(name, "where")) for name, values in spec.kept.items() if len(values) > 1]
    if not listed:
        return np.zeros(len(table.rows), dtype=np.int64)
    return pd.factorize(np.array(["\n".join(cells).casefold() for cells in zip(*listed, strict=True)], dtype=object))[0]


def stated_units(table: Table, columns: Sequence[int]) -> list[tuple[str, str] | None]:
    """For each column, the unit that the table states, and where. The place nearest to the values counts."""
    samples = {at: table.sample(at) for at in table.columns}
    labels = [cells[0] for at, cells in samples.items() if len(set(cells)) == 1 and _may_hold_unit(table, at, cells[0])]
    shared = {
        "in a column of units": [cell for at, cells in samples.items() if _holds_units(table, at) for cell in cells],
        "in a column of labels": labels,
        "above the table": _units_above(table, labelled=True) or _units_above(table),
    }

    def stated(own: int) -> tuple[str, str] | None:
        name = table.names[own]
        places = {f"in the name `{name}`": [name], "in the header": table.captions[own : own + 1]} | shared
        for place, texts in places.items():
            if units := {unit for text in set(texts) if (unit := unit_in(text))}:
                return (units.pop(), place) if len(units) == 1 else None
        return None

    return list(map(stated, columns))


def require_one_unit(table: Table) -> None:
    for column in table.columns:
        if _holds_units(table, column):
            sample = table.sample(column)
            cells = [cell.lower() for cell in table.cells(column)]
            others = [row for row, cell in enumerate(cells) if cell != sample[0].lower() and is_bare_unit(cell)]
            if others and not _repeats_times(table):  # where it does, `where` is the remedy
                raise table.error(others[0], f"its unit is not {sample[0]}, as above; convert the rows to one unit")


def _holds_units(table: Table, column: int) -> bool:
    cells = set(table.sample(column))
    return all(map(is_bare_unit, cells)) and any(_may_hold_unit(table, column, cell) for cell in cells)


def _may_hold_unit(table: Table, column: int, cell: str) -> bool:
    name = table.names[column]
    if re.search(r"status|flag", words(name)):
        return not (is_bare_unit(cell) or _is_letter(cell))
    is_status = is_bare_unit(cell) and meaning(name) == Meaning.OTHER
    return bool(_UNIT_LABEL.search(words(name))) or not (is_status or _is_letter(cell))


def _is_letter(cell: str) -> bool:
    """Whether the unit in a cell is a lone letter, which may as well be a status, a phase or a wing of a building."""
    return cell.upper() == "J" or (unit_in(cell) == "W" and not re.search(r"(?i)[(\[]W[)\]]|\bin W\b|watt|вт", cell))


def _repeats_times(table: Table) -> bool:
    times = zip(*map(table.cells, time_columns(table).all), strict=True)
    return 0 < len(set(times)) < 0.9 * len(table.rows)


def _with_units_as_captions(table: Table) -> Table:
    """Where all of a column's figures are followed by one unit, as in `0.5 kWh`, the unit moves to its header."""
    for column in (at for at in table.columns if table.kind(at) == "text"):
        if not all(map(_WITH_UNIT.fullmatch, table.sample(column)[:3])):
            continue
        found = list(filter(None, map(_WITH_UNIT.fullmatch, table.cells(column))))
        if len(units := {match[2] for match in found}) == 1:
            captions = [*table.captions[:column], units.pop(), *table.captions[column + 1 :]]
            table = replace(table.rewritten(column, {match[0]: match[1] for match in found}), captions=captions)
    return table


def _units_above(table: Table, *, labelled: bool = False) -> list[str]:
    """Those beside or below a label such as `Unit`, or else in titles. A row with a figure is about something else."""
    found = []
    for above, row in zip([[], *table.preamble], table.preamble, strict=False):
        for at, cell in enumerate(row):
            has_label = any(map(_UNIT_LABEL.search, [cell, *row[max(0, at - 1) : at], *above[at : at + 1]]))
            if unit_in(cell) and (has_label if labelled else not (_is_letter(cell) or re.search(r"\d", "".join(row)))):
                found.append(cell)
    return found


def _rows_where(table: Table, spec: SeriesFile) -> Table:
    for name, values in spec.kept.items():
        cells = table.cells(table.find(name, "where"))
        distinct, matching = set(cells), set()
        for value in values:
            found = {cell for cell in distinct if cell.casefold().split() == value.casefold().split()}
            if not found:
                raise InputError(f"{table.path}: no row has `{value}` in `{name}`; {suggest(value, sorted(distinct))}")
            matching |= found
        table = table.keeping(row for row, cell in enumerate(cells) if cell in matching)
    return table


def _default_columns(table: Table, request: Request) -> list[int]:
    columns = value_columns(table, request.spec)
    if table.sheet.unit and request.role == "load":
        imports = [at for at in columns if table.names[at] in table.sheet.load]
        if imports:
            taken = " + ".join(f"`{table.names[at]}`" for at in imports)
            table.notes.append(f"the load is the energy drawn from the grid, {taken} (`column` overrides)")
            return imports
        problem = "holds no import, or rival ones, so set `column` to the flow that is the load"
    elif len(columns) == 1:
        return columns
    else:
        problem = "set `column` to the one that holds the series"
    names = sorted(map(table.label, columns), key=meaning) or table.names
    raise Undecided(f"{table.path}: {problem}; {suggest('', names)}", "column", names)


def _chosen_meters(table: Table, columns: Sequence[int], spec: SeriesFile) -> Table:
    """Meters that follow one another form one series. Of those that run side by side, `where` must name some."""
    meters = table.cells(table.names.index("meter"))
    if len(set(meters)) == 1:
        return table
    read = sorted({meter for at in columns for meter, cell in zip(meters, table.cells(at), strict=True) if cell})
    if idle := sorted(set(meters) - set(read)):
        table.notes.append(f"left out meters that have no such readings: {', '.join(idle)}")
    table = table.keeping(row for row, meter in enumerate(meters) if meter in read or not read)
    counts = pd.Series(table.cells(table.names.index("start"))).value_counts()
    if len(read) < 2:
        return table
    if counts.max() == 1:
        table.notes.append(f"the meters {', '.join(read)} follow one another, and were joined")
    elif not any(table.names[table.find(name, "where")] == "meter" for name in spec.where):
        one, every = (f"`where: {{meter: {as_yaml(names)}}}`" for names in (read[:1], read))
        message = f"{table.path}: holds the meters {', '.join(read)}; pick one with {one}, or add them with {every}"
        raise Undecided(message, "where", read, "meter")
    elif counts.min() < len(read):
        table.sheet.warnings.append("the meters cover different periods, and each counts as zero outside its own")
    return table
