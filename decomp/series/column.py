"""One series from a file: evenly spaced values, with no gap that the user has not asked to fill."""

from dataclasses import replace

import numpy as np

from decomp.core.arrays import Flags, Floats, Indices
from decomp.core.errors import InputError
from decomp.series.readings import Reading
from decomp.series.request import Request
from decomp.series.sheets import some_rows
from decomp.series.sheets.cells import is_missing
from decomp.series.tables import Table, read_numbers
from decomp.series.times.columns import time_columns, unread_dates
from decomp.series.values import remedies
from decomp.series.values.instants import Rows, end_shift, starts
from decomp.series.values.selection import Selection, open_table, registers, require_one_unit, select, stated_units
from decomp.series.values.spacing import evenly_spaced, filled
from decomp.series.values.timed import Timed
from decomp.series.values.totals import from_totals
from decomp.series.zones import time_zone, usual_step


def read_column(request: Request) -> Reading:
    return read_selection(select(open_table(request), request), request)


def read_selection(selection: Selection, request: Request) -> Reading:
    spec = request.spec
    if selection.stamps is None:
        selection = replace(selection, table=_by_index(selection))
    table, stamps = selection.table, selection.stamps
    rows = Rows(table, _values(selection, request), registers(table, spec))
    is_dated = stamps is not None and stamps.midnight is not None
    reading = Reading(
        rows.values,
        selection.name,
        notes=table.notes,
        warnings=list(table.sheet.warnings),
        unit=table.sheet.unit,
        stated_unit=stated_units(table, selection.columns[:1])[0],
        has_year=stamps is None or stamps.has_year,
        unread_dates=None if is_dated else unread_dates(table),
    )
    if stamps is None:
        _require_numbers(selection, request, np.isnan(rows.values), None)
        if spec.cumulative:
            timed = Timed(selection, reading, np.arange(len(rows.values)), np.arange(len(rows.values)), rows.registers)
            return replace(from_totals(timed, replace(request, step=None)), start=None, step=None)
        return filled(reading, spec.fill)

    zone = time_zone(spec.timezone) if spec.timezone and is_dated and stamps.has_year else None
    instants, counts = starts(rows, stamps, zone)
    if stamps.may_be_middles and not table.sheet.unit:
        remedies.judge_middles(table, request, reading.warnings)
    if is_dated and (ends := _empty_ends(selection, request, instants, counts, reading.warnings)).any():
        counts, reading = counts & ~ends, replace(reading, has_empty_ends=True)
    order = np.flatnonzero(counts)[np.argsort(instants[counts], kind="stable")]
    ahead = None if stamps.ahead is None or stamps.is_marked is not None else stamps.ahead[order]
    reading = replace(reading, values=rows.values[order], zone=zone, ahead=ahead)
    timed = Timed(selection, reading, order, instants[order], rows.registers[order], end_shift(stamps))
    lacking = np.isnan(rows.values) & counts
    # An idle register may be empty while another holds the reading. In a standard format, empty means missing.
    if rows.registers.any() and not spec.cumulative and not table.sheet.unit:
        is_empty = np.array([not cell for cell in table.cells(selection.columns[0])])
        lacking &= ~(is_empty & np.isin(instants, instants[~np.isnan(rows.values)]))
    _require_numbers(selection, request, lacking, timed if is_dated else None)
    reading = from_totals(timed, request) if spec.cumulative else filled(evenly_spaced(timed, request), spec.fill)
    return reading if is_dated else replace(reading, start=None, ahead=None)


def _values(selection: Selection, request: Request) -> Floats:
    """The sum of the columns. Of a day and a night column, one may be empty, unless they hold running totals."""
    table, spec = selection.table, request.spec
    if request.role == "price" and (spec.cumulative or len(selection.columns) > 1):
        raise InputError(
            f"{table.path}: a price is no sum and no running total; name one `column`, with no `cumulative`"
        )
    require_one_unit(table)
    columns = np.array([read_numbers(table, table.cells(at), spec.decimal) for at in selection.columns])
    is_idle = np.array([[not cell for cell in table.cells(at)] for at in selection.columns])
    is_idle &= ~is_idle.all(axis=0) & (not spec.cumulative and not table.sheet.unit)
    values = np.where(is_idle, 0.0, columns).sum(axis=0)
    if np.isnan(values).all():
        raise remedies.no_numbers(selection)
    return values


def _empty_ends(selection: Selection, request: Request, instants: Indices, counts: Flags, warnings: list[str]) -> Flags:
    """The rows to leave out before the first reading and after the last. Portals list the whole period asked for."""
    table, is_read = selection.table, np.zeros(len(instants), dtype=bool)
    for cells in map(table.cells, selection.columns):
        missing = set(filter(is_missing, set(cells)))
        is_read |= counts & np.array([cell not in missing for cell in cells])
    if not is_read.any():
        return is_read
    early, late = counts & (instants < instants[is_read].min()), counts & (instants > instants[is_read].max())
    if (ends := early | late).any():
        lines = list(dict.fromkeys(filter(None, (table.lines[row] for row in np.flatnonzero(ends)))))
        found = f"{early.sum():,} empty readings at the start and {late.sum():,} at the end"
        found += f" (row {some_rows(lines)})" * bool(lines)
        if not request.spec.fill:
            warnings.append(f"{found} were left out; set `fill` to keep their time")
        elif request.role == "load" and request.spec.fill != "zero" and not request.spec.cumulative:
            warnings.append(f"{found} repeat the nearest reading; remove them if the meter did not run then")
    return ends & (not request.spec.fill)


def _require_numbers(selection: Selection, request: Request, lacking: Flags, timed: Timed | None) -> None:
    if lacking.any() and not request.spec.fill:
        raise remedies.no_number(selection, request, lacking, timed)


def _by_index(selection: Selection) -> Table:
    """Without dates, a column that numbers each row once still gives the order and shows gaps."""
    table, parts = selection.table, time_columns(selection.table).parts
    cells = table.cells(parts["hour"]) if list(parts) == ["hour"] and parts["hour"] not in selection.columns else []
    if not cells or len(set(cells)) < len(cells) or not all(cell.isdecimal() and len(cell) < 9 for cell in cells):
        return table
    numbers = np.array(list(map(int, cells)))
    order = np.argsort(numbers)
    if (np.diff(numbers) < 0).sum() == 1 and len(numbers) > 2 and numbers[0] > numbers[-1]:
        return table  # a day that begins at another hour than midnight
    for at in np.flatnonzero(np.diff(numbers[order]) != (usual_step(numbers) or 1))[:1]:
        raise table.error(order[at + 1], f"`{table.names[parts['hour']]}` skips ahead; add the missing rows")
    return table.keeping(order.tolist())
