"""One series from a file: evenly spaced values, with no gap that the user has not asked to fill."""

import datetime
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from decomp.arrays import Floats, Indices
from decomp.case import limits
from decomp.case.reading.cells import plain
from decomp.case.reading.formats import read_sheet
from decomp.case.reading.numbers import read_numbers
from decomp.case.reading.stamps import Stamps, part_columns, read_stamps, time_columns
from decomp.case.reading.tables import Table, find_table
from decomp.case.reading.wide import unfold
from decomp.case.reading.zones import as_times, starts, time_zone, usual_step
from decomp.case.schema import SeriesFile
from decomp.errors import InputError
from decomp.validation import suggest

FILL_REMEDY = "or set `fill` to linear, previous or zero"


@dataclass(frozen=True)
class Reading:
    values: Floats
    column: str = ""
    step: int | None = None
    """In seconds."""
    start: int | None = None
    """In seconds since 1970: UTC if `is_absolute`, else on the file's own clock."""
    zone: datetime.tzinfo | None = None
    ahead: Indices | None = None
    """For each step, how far the file's own stamps say that its clock is ahead of UTC."""
    filled: int = 0
    notes: list[str] = field(default_factory=list)

    @property
    def is_absolute(self) -> bool:
        return self.zone is not None or self.ahead is not None

    @property
    def end(self) -> int:
        return (self.start or 0) + len(self.values) * (self.step or 0)

    def when(self, seconds: int) -> str:
        time = as_times(np.array([seconds + (0 if self.zone or self.ahead is None else self.ahead[0])]))
        return f"{(time.tz_localize('UTC').tz_convert(self.zone) if self.zone else time)[0]:%Y-%m-%d %H:%M}"


def open_table(spec: SeriesFile, folder: Path) -> Table:
    wanted = filter(None, [spec.column, *spec.where, *spec.where.values()])
    table = find_table(read_sheet(spec, folder, wanted), spec.column)
    for name, value in spec.where.items():
        cells = table.cells(table.find(name, "where"))
        matching = {cell for cell in set(cells) if cell.casefold().split() == value.casefold().split()}
        if not matching:
            raise InputError(f"{table.path}: no row has `{value}` in `{name}`; {suggest(value, sorted(set(cells)))}")
        table = table.keeping(row for row, cell in enumerate(cells) if cell in matching)
    return table


def value_columns(table: Table, spec: SeriesFile) -> list[int]:
    taken = {*time_columns(table), *(table.find(name, "where") for name in spec.where)}
    return [at for at in range(len(table.names)) if at not in taken and table.kind(at) == "number"]


def read_column(spec: SeriesFile, folder: Path) -> Reading:
    table = open_table(spec, folder)
    stamps: Stamps | None
    if spec.column is None and (unfolded := unfold(table, spec)):
        (table, cells, stamps), name = unfolded, ""
    else:
        columns = [table.find(spec.column, "column")] if spec.column else value_columns(table, spec)
        if len(columns) != 1:
            names = [table.names[at] for at in columns] or table.names
            raise InputError(f"{table.path}: set `column` to the one that holds the series; {suggest('', names)}")
        name, stamps = table.names[columns[0]], read_stamps(table, spec)
        table = table if stamps else _by_index(table, columns[0])
        cells = table.cells(columns[0])
    values = read_numbers(table, cells, spec.decimal)
    zone = time_zone(spec.timezone) if spec.timezone else None
    instants, counts = starts(table, stamps, values, zone) if stamps else (np.arange(len(values)), values != np.inf)
    for row in np.flatnonzero(np.isnan(values) & counts)[: 0 if spec.fill else 1]:
        place = (
            f" at {Reading(values, zone=zone).when(instants[row])}" if stamps and stamps.midnight is not None else ""
        )
        held = f"holds `{cells[row][:60]}`" if cells[row] else "is empty"
        raise table.error(row, f"`{name or 'the reading'}`{place} {held}; put a number there, {FILL_REMEDY}")
    if np.isnan(values).all():
        raise InputError(f"{table.path}: `{name}` holds no numbers; set `column` to one that does")

    reading = Reading(values, name, notes=table.notes)
    if stamps is None:
        return _filled(reading, spec)
    rows = np.flatnonzero(counts)[np.argsort(instants[counts], kind="stable")]
    if stamps.midnight is not None:
        ahead = None if stamps.ahead is None else stamps.ahead[rows]
        reading = replace(reading, start=int(instants[rows[0]]), zone=zone, ahead=ahead)
    return _filled(_evenly_spaced(replace(reading, values=values[rows]), table, rows, instants[rows], spec), spec)


def _by_index(table: Table, own: int) -> Table:
    """Without dates, a column that numbers each row once still gives the order and shows gaps."""
    parts = part_columns(table)
    cells = table.cells(parts["hour"]) if list(parts) == ["hour"] and parts["hour"] != own else []
    if not cells or len(set(cells)) < len(cells) or not all(cell.isdecimal() and len(cell) < 9 for cell in cells):
        return table
    numbers = np.array(list(map(int, cells)))
    order = np.argsort(numbers)
    if (np.diff(numbers) < 0).sum() == 1 and len(numbers) > 2 and numbers[0] > numbers[-1]:
        return table  # a day that begins at another hour than midnight
    for at in np.flatnonzero(np.diff(numbers[order]) != (usual_step(numbers) or 1))[:1]:
        raise table.error(order[at + 1], f"`{table.names[parts['hour']]}` skips ahead; add the missing rows")
    return table.keeping(order.tolist())


def _evenly_spaced(reading: Reading, table: Table, rows: Indices, instants: Indices, spec: SeriesFile) -> Reading:
    step, moves = usual_step(instants), np.diff(instants)
    clocks = "" if reading.is_absolute else " If the clocks changed then, set `timezone`."
    repeats = np.flatnonzero(moves == 0)
    if len(repeats) and (not spec.fill or 3 * len(repeats) > len(rows)):
        one, other = (table.rows[rows[repeats[0] + at]] for at in (0, 1))
        differing = [
            n for n, a, b in zip(table.names, one, other, strict=False) if a != b and plain(n) != plain(reading.column)
        ]
        remedy = f"pick one series with `where: {{{differing[0]}: ...}}`" if differing else "remove one"
        remedy += ", or set `fill` to take their mean" * (3 * len(repeats) <= len(rows))
        twin = table.lines[rows[repeats[0]]]
        raise table.error(
            rows[repeats[0] + 1], f"{reading.when(instants[repeats[0]])} is also in row {twin}; {remedy}.{clocks}"
        )
    if step is None:
        return replace(reading, values=reading.values[:1])
    for at in np.flatnonzero(moves % step)[:1]:
        when = reading.when(instants[at + 1])
        raise table.error(
            rows[at + 1], f"{when} is off the file's steps of {step / 60:g} minutes; use one step throughout"
        )
    for at in np.flatnonzero(moves > step)[: 0 if spec.fill else 1]:
        missing = f"{reading.when(instants[at] + step)} until {reading.when(instants[at + 1])}"
        raise table.error(rows[at + 1], f"there are no readings from {missing}; add them, {FILL_REMEDY}.{clocks}")
    slots = (instants - instants[0]) // step
    limits.require_within(slots[-1], limits.STEPS, f"{table.path}: the number of steps", "look for a stray date")
    grid = np.arange(slots[-1] + 1)
    values = pd.Series(reading.values).groupby(slots).mean().reindex(grid).to_numpy()
    ahead = None if reading.ahead is None else reading.ahead[np.searchsorted(slots, grid, "right") - 1]
    return replace(reading, values=values, step=step, ahead=ahead, filled=len(np.unique(slots[repeats])))


def _filled(reading: Reading, spec: SeriesFile) -> Reading:
    values = pd.Series(reading.values)
    missing = int(values.isna().sum())
    if spec.fill == "linear":
        values = values.interpolate()
    values = values.fillna(0.0) if spec.fill == "zero" else values.ffill().bfill()
    return replace(reading, values=values.to_numpy(), filled=reading.filled + missing)
