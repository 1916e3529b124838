"""Find out why readings repeat, lack or stray, so that an error names the remedy that works.

`fill` is offered only where nothing else explains the fault, since it would hide any other cause.
"""

import datetime
import difflib
import re

import numpy as np

from decomp.core.arrays import Flags, Floats, Indices
from decomp.core.errors import InputError
from decomp.series.request import Request, Undecided, as_yaml
from decomp.series.sheets import cell_at
from decomp.series.sheets.cells import is_missing
from decomp.series.sheets.meanings import Meaning, are_registers, likeliest_load, meaning
from decomp.series.tables import Table
from decomp.series.tables.stacks import offering_rows
from decomp.series.times.columns import time_columns
from decomp.series.values.selection import Selection, value_columns
from decomp.series.values.timed import Timed
from decomp.series.zones import DAY, usual_step, zones_that_change

MOST_LABELS = 40
_ONE_ROW = "if a column holds finer times or numbers the intervals, name it in `time_column`, or else keep one row each"


def looks_like_totals(values: Floats) -> bool:
    """Whether readings often rise and hardly ever fall, as a meter's running total does."""
    moves = np.diff(values[~np.isnan(values)])
    return bool((moves > 0).sum() >= max(12, 20 * (moves < 0).sum()))


def no_numbers(selection: Selection) -> InputError:
    table = selection.table
    if any(re.match(r"[-+]?\d[\d.,]*\s*[^\W\d]", cell) for cell in table.sample(selection.columns[0])):
        return table.error(
            0, f"`{selection.name}` holds words beside its numbers; write all in one unit, and set `unit`"
        )
    return InputError(f"{table.path}: `{selection.name}` holds no numbers; set `column` to one that does")


def no_number(selection: Selection, request: Request, lacking: Flags, timed: Timed | None) -> InputError:
    table, row = selection.table, int(lacking.argmax())
    cell = next(
        (cell for at in selection.columns if (cell := cell_at(table.rows[row], at)) and not _is_figure(cell)), ""
    )
    place = f" at {timed.when(int((timed.rows == row).argmax()))}" if timed else ""
    problem = f"`{selection.name or 'the reading'}`{place} " + (f"holds `{cell[:60]}`" if cell else "is empty")
    if re.search(r"\d", cell) and not is_missing(cell):
        return table.error(row, f"{problem}; write it as a plain number")
    if lacking.sum() > 24 and (lacking[row:].all() or not lacking[lacking.sum() :].any()):
        return table.error(row, f"{problem}, as are all {lacking.sum():,} rows at that end of the file; remove them")
    for other in (table.names[at] for at in value_columns(table, request.spec) if selection.name):
        if are_registers([selection.name, other]) and not request.spec.cumulative:
            return table.error(
                row, f"{problem}; add the other register with `column: {as_yaml([selection.name, other])}`"
            )
    is_hour = timed is not None and lacking[row : row + 400].sum() * (usual_step(timed.instants) or 0) == 3600
    if timed and is_hour and (zones := _clock_change(timed, timed.instants[timed.rows == row][0] + 1)):
        return table.question(row, f"{problem}; {_set_zone(zones)}", "timezone", zones)
    return table.question(row, f"{problem}; put a number there, or {_set_fill(request)}", "fill", _rules(request))


def judge_repeats(timed: Timed, request: Request, repeats: Indices) -> None:
    """Raise an error, unless `fill` is set and a mean of the repeated readings makes sense."""
    table, at, fill = timed.table, int(repeats[0]), request.spec.fill
    twin = table.lines[timed.rows[at - 1]]
    row, problem = (
        timed.rows[at],
        f"{timed.when(at)} is also in row {twin}" if twin else f"{timed.when(at)} is repeated",
    )
    are_few = 3 * len(repeats) <= len(timed.rows)
    # A flag for summer time tells the two hours apart too, but they are one series.
    is_autumn = are_few and all(
        _clock_change(timed, timed.instants[one] + 1) for one in repeats[:: 1 + len(repeats) // 9]
    )
    if not is_autumn and (column := _label_column(timed, repeats)) is not None:
        labels = sorted(set(table.cells(column)), key=lambda label: (meaning(label), label))
        are_flows = Meaning.SUPPLY in map(meaning, labels) or are_registers(labels)
        if not (fill and are_few) or are_flows:
            name, likeliest = table.label(column), (request.role == "load" and likeliest_load(labels)) or labels[:1]
            remedy = f"pick one series with `where: {{{as_yaml(name)}: {as_yaml(likeliest)}}}`"
            others = ", ".join(label for label in labels[:12] if label not in likeliest)
            raise table.question(
                row, f"{problem}; {remedy}" + f" (others: {others})" * bool(others), "where", labels, name
            )
    if (zones := _clock_change(timed, timed.instants[at] + 1)) and are_few:
        if not fill or request.is_strict:
            raise table.question(row, f"{problem}; {_set_zone(zones)}", "timezone", zones)
        timed.reading.warnings.append(f"`fill` may hide another fault: {problem}; {_set_zone(zones)}")
    elif not are_few and not (timed.instants % DAY).any():
        raise table.error(row, f"{problem}, and no time of day was found; name its column in `time_column`")
    elif not are_few:
        with offering_rows(table.sheet, request.spec):
            raise table.error(row, f"{problem}, and {len(repeats):,} rows repeat a time; {_ONE_ROW}")
    elif not fill:
        remedy = f"{_other_clock(timed, at)}remove one, or set `fill` to take their mean"
        raise table.question(row, f"{problem}; {remedy}", "fill", _rules(request))


def judge_gaps(timed: Timed, request: Request, gaps: Indices, step: int) -> None:
    """Raise an error unless `fill` is set, and then warn if the gaps have another cause. Each follows that reading."""
    table, fill = timed.table, request.spec.fill
    lengths = timed.instants[gaps + 1] - timed.instants[gaps] - step
    hours = gaps[lengths == 3600][:200]
    changes = [(gap, zones) for gap in hours if (zones := _clock_change(timed, timed.instants[gap] + step + 1))]
    at = changes[0][0] if changes else gaps[0]
    begin, end, row = timed.instants[at] + step, timed.instants[at + 1], timed.rows[at + 1]
    problem = f"there are no readings from {timed.reading.when(begin)} until {timed.when(at + 1)}"
    error: InputError
    if not table.sheet.unit and (wider := _other_register(timed, request)):
        error = table.error(row, f"{problem}, which other rows hold; keep those too, with `where: {{{wider}}}`")
    elif changes:
        error = table.question(row, f"{problem}; {_set_zone(changes[0][1])}", "timezone", changes[0][1])
    elif end - begin > 180 * DAY and len(gaps) > 3 and not request.spec.any_year:
        error = table.error(row, f"{problem}; if the file is a typical year, set `any_year: true`")
    elif not fill and lengths.sum() > max(DAY, step * len(timed.instants)):
        error = table.error(row, f"{problem}, and most of the period is missing; correct the dates, or `date_order`")
    elif not fill:
        remedy = f"{_other_clock(timed, at)}add them, or {_set_fill(request)}"
        error = table.question(row, f"{problem}; {remedy}", "fill", _rules(request))
    else:
        return
    if not fill or request.is_strict:
        raise error
    timed.reading.warnings.append(f"`fill` may hide another fault: {error}")


def judge_middles(table: Table, request: Request, warnings: list[str]) -> None:
    problem = "its stamps lie halfway between round times"
    if request.is_strict:
        raise table.question(0, f"{problem}; set `stamps`", "stamps", ["middle", "start", "end"])
    remedy = "set `stamps: middle` if they mark the middles of their steps, or else `stamps: start`"
    warnings.append(f"{problem}, and were read as starts; {remedy}")


def off_step(timed: Timed, at: int, step: int) -> InputError:
    message = f"{timed.when(at)} is off the file's steps of {step / 60:g} minutes; correct the time, or remove the row"
    return timed.table.error(timed.rows[at], message)


def uneven(timed: Timed) -> Undecided:
    problem = "the readings are at uneven times"
    if looks_like_totals(timed.values):
        return timed.table.question(1, f"{problem} and keep rising; set `cumulative: true`", "cumulative", ["true"])
    remedy = "set `fill` to previous if each holds until the next, or to linear if they are samples"
    return timed.table.question(timed.rows[1], f"{problem}; {remedy}", "fill", ["previous", "linear"])


def too_short(timed: Timed) -> InputError:
    return InputError(f"{timed.table.path}: its readings cover no whole step; give more, or a shorter `step_minutes`")


def falling_total(meter: Timed, falls: Indices) -> InputError:
    at = int(falls[0])
    row, problem = meter.rows[at], f"the total falls from {meter.values[at - 1]:.12g} to {meter.values[at]:.12g}"
    if 5 * len(falls) > len(meter.rows):
        return meter.table.error(row, f"{problem}, and {len(falls):,} times in all, so it is none; remove `cumulative`")
    remedy = "correct it, or if the meter was reset or misread, set `fill: linear`"
    return meter.table.question(row, f"{problem}; {remedy}", "fill", ["linear"])


def _is_figure(cell: str) -> bool:
    return bool(re.fullmatch(r"-?\d{1,15}([.,]\d*)?", cell))


def _rules(request: Request) -> list[str]:
    return ["linear"] if request.spec.cumulative else ["linear", "previous", "zero"]


def _set_fill(request: Request) -> str:
    return "set `fill: linear`" if request.spec.cumulative else "set `fill` to linear, previous or zero"


def _clock_change(timed: Timed, wall: int) -> list[str]:
    """Zones that would explain a fault at that time, in a file that has no zone yet."""
    stamps = timed.selection.stamps
    if timed.reading.is_absolute or stamps is None or stamps.midnight is None or not stamps.has_year:
        return []
    # Some meters label the hour after the change as the skipped one, and numbered hours run short at the day's end.
    return zones_that_change(wall - (DAY if stamps.count_step else 3600), wall + timed.shift)


def _other_clock(timed: Timed, at: int) -> str:
    """The first remedy for a fault near a clock change of the zone that was given."""
    if (zone := timed.reading.zone) is None or timed.reading.ahead is not None:
        return ""
    around = [datetime.datetime.fromtimestamp(timed.instants[at] + 3600 * hours, zone) for hours in (-4, 4)]
    if around[0].utcoffset() == around[1].utcoffset():
        return ""
    return f"if the file is not on the clock of {zone}, give this series its own `timezone`; otherwise "


def _set_zone(zones: list[str]) -> str:
    return f"the clocks changed then, so set `timezone` to the site's, such as {' or '.join(zones[:2])}"


def _label_column(timed: Timed, repeats: Indices) -> int | None:
    """The column, of few values, that tells most of the repeated rows apart."""
    table, pairs = timed.table, repeats[:: 1 + len(repeats) // 200]
    counts, skipped = {}, {*time_columns(table).all, *timed.selection.columns}
    for column in (at for at in range(len(table.names)) if at not in skipped):
        cells = table.cells(column)
        distinct = set(cells)
        is_figure = table.kind(column) == "number" and not all(cell.isdecimal() for cell in distinct)
        # A column of readings may have few values too, but a label's each come back.
        are_labels = table.kind(column) != "number" or 2 * len(distinct) <= len(cells)
        if not is_figure and are_labels and (len(distinct) <= MOST_LABELS or 20 * len(distinct) < len(cells)):
            differing = sum(cells[timed.rows[at]] != cells[timed.rows[at - 1]] for at in pairs)
            if 2 * differing >= len(pairs):
                counts[column] = round(differing / len(pairs), 1), Meaning.SUPPLY in map(meaning, distinct)
    return max(counts, key=counts.__getitem__, default=None)


def _other_register(timed: Timed, request: Request) -> str | None:
    """A wider `where` whose further rows lie only at times that the kept ones lack."""
    whole, table = timed.selection.whole, timed.table
    if not request.spec.where or whole.names != table.names:
        return None
    columns = sorted(time_columns(table).all)
    kept = {tuple(cell_at(row, at) for at in columns) for row in table.rows}
    for name, values in request.spec.kept.items():
        column = whole.find(name, "where")
        own, labels = set(table.cells(column)), whole.cells(column)
        clash = {
            label
            for label, row in zip(labels, whole.rows, strict=True)
            if tuple(cell_at(row, at) for at in columns) in kept
        }
        free = [
            label
            for label in dict.fromkeys(labels)
            if label not in clash | own and meaning(label) == meaning(values[0])
        ]
        if found := [label for label in free if are_registers([values[0], label])] or difflib.get_close_matches(
            values[0], free, 1, 0
        ):
            return f"{as_yaml(name)}: {as_yaml([*values, *found])}"
    return None
