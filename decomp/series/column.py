"""One series from a file: evenly spaced values, with no gap that the user has not asked to fill."""

import re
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
from decomp.series.values.instants import starts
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
    is_dated = stamps is not None and stamps.midnight is not None
    reading = Reading(
        _values(selection, request),
        selection.name,
        notes=table.notes,
        warnings=table.sheet.warnings,
        unit=table.sheet.unit,
        stated_unit=stated_units(table, selection.columns[:1])[0],
        has_year=stamps is None or stamps.has_year,
        unread_dates=None if is_dated else unread_dates(table),
    )
    in_order, lacking = np.arange(len(table.rows)), np.isnan(reading.values)
    timed = Timed(selection, reading, in_order, in_order, registers(table, spec))
    if stamps is None:
        remedies.require_numbers(selection, request, lacking, None)
        if spec.cumulative:
            return replace(from_totals(timed, replace(request, step=None)), start=None, step=None)
        return filled(reading, spec.fill)

    zone = time_zone(spec.timezone) if spec.timezone and is_dated and stamps.has_year else None
    timed = replace(timed, shift=(usual_step(stamps.wall) or 0) if stamps.are_ends else 0)
    instants, counts = starts(timed, stamps, zone)
    if stamps.may_be_middles and not table.sheet.unit:
        remedies.judge_middles(table, request)
    if is_dated and (ends := _empty_ends(selection, request, instants, counts)).any():
        counts, reading = counts & ~ends, replace(reading, has_empty_ends=True)
    # An idle register may be empty while another holds the reading. In a standard format, empty means missing.
    if timed.registers.any() and not spec.cumulative and not table.sheet.unit:
        is_empty = np.array([not cell for cell in table.cells(selection.columns[0])])
        lacking &= ~(is_empty & np.isin(instants, instants[~lacking]))
    reading = replace(reading, zone=zone, ahead=stamps.all_ahead)
    order = np.flatnonzero(counts)[np.argsort(instants[counts], kind="stable")]
    timed = replace(timed, reading=reading, instants=instants).keeping(order)
    remedies.require_numbers(selection, request, lacking & counts, timed if is_dated else None)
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
    if not np.isnan(values).all():
        return values
    if any(re.match(r"[-+]?\d[\d.,]*\s*[^\W\d]", cell) for cell in table.sample(selection.columns[0])):
        problem = f"`{selection.name}` holds words beside its numbers"
        raise table.error(0, f"{problem}; write all in one unit, and set `unit`")
    raise InputError(f"{table.path}: `{selection.name}` holds no numbers; set `column` to one that does")


def _empty_ends(selection: Selection, request: Request, instants: Indices, counts: Flags) -> Flags:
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
        found += f" (row {some_rows(lines)})" if lines else ""
        if not request.spec.fill:
            table.sheet.warnings.append(f"{found} were left out; set `fill` to keep their time")
        elif request.role == "load" and request.spec.fill != "zero" and not request.spec.cumulative:
            remedy = "remove them if the meter did not run then"
            table.sheet.warnings.append(f"{found} repeat the nearest reading; {remedy}")
    return ends & (not request.spec.fill)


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
    if len(skips := order[1:][np.diff(numbers[order]) != (usual_step(numbers) or 1)]):
        raise table.error(skips[0], f"`{table.names[parts['hour']]}` skips ahead; add the missing rows")
    return table.keeping(order.tolist())
