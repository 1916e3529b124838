"""Find out why readings repeat, lack or stray, so that an error names the remedy that works.

`fill` is offered only where nothing else explains the fault, since it would hide any other cause.
"""

import datetime
import difflib
import re

import numpy as np

from decomp.core.arrays import Flags, Floats, Indices
from decomp.core.errors import InputError
from decomp.series.request import Request, as_yaml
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


def require_numbers(selection: Selection, request: Request, lacking: Flags, timed: Timed | None) -> None:
    if request.spec.fill or not lacking.any():
        return
    table, row = selection.table, int(lacking.argmax())
    cells = [cell_at(table.rows[row], at) for at in selection.columns]
    cell = next((cell for cell in cells if cell and not re.fullmatch(r"-?\d{1,15}([.,]\d*)?", cell)), "")
    place = f" at {timed.when(int((timed.rows == row).argmax()))}" if timed else ""
    problem = f"`{selection.name or 'the reading'}`{place} " + (f"holds `{cell[:60]}`" if cell else "is empty")
    if re.search(r"\d", cell) and not is_missing(cell):
        raise table.error(row, f"{problem}; write it as a plain number")
    if lacking.sum() > 24 and (lacking[row:].all() or not lacking[lacking.sum() :].any()):
        raise table.error(row, f"{problem}, as are all {lacking.sum():,} rows at that end of the file; remove them")
    for other in value_columns(table, request.spec):
        both = [selection.name, table.names[other]]
        if selection.name and are_registers(both) and not request.spec.cumulative:
            raise table.error(row, f"{problem}; add the other register with `column: {as_yaml(both)}`")
    is_hour = timed is not None and lacking[row : row + 400].sum() * (usual_step(timed.instants) or 0) == 3600
    if timed and is_hour and (zones := _clock_change(timed, timed.instants[timed.rows == row][0] + 1)):
        raise table.question(row, f"{problem}; {_set_zone(zones)}", "timezone", zones)
    rules, set_fill = _fill_rules(request)
    raise table.question(row, f"{problem}; put a number there, or {set_fill}", "fill", rules)


def judge_repeats(timed: Timed, request: Request, repeats: Indices) -> None:
    """Raise an error, unless `fill` is set and a mean of the repeated readings makes sense."""
    table, at, fill = timed.table, int(repeats[0]), request.spec.fill
    twin = table.lines[timed.rows[at - 1]]
    row = timed.rows[at]
    problem = f"{timed.when(at)} is also in row {twin}" if twin else f"{timed.when(at)} is repeated"
    are_few = 3 * len(repeats) <= len(timed.rows)
    # A flag for summer time tells the two hours apart too, but they are one series.
    some = repeats[:: 1 + len(repeats) // 9]
    is_autumn = are_few and all(_clock_change(timed, timed.instants[one] + 1) for one in some)
    if not is_autumn and (column := _label_column(timed, repeats)) is not None:
        labels = sorted(set(table.cells(column)), key=lambda label: (meaning(label), label))
        are_flows = Meaning.SUPPLY in map(meaning, labels) or are_registers(labels)
        if not (fill and are_few) or are_flows:
            name, likeliest = table.label(column), (request.role == "load" and likeliest_load(labels)) or labels[:1]
            remedy = f"pick one series with `where: {{{as_yaml(name)}: {as_yaml(likeliest)}}}`"
            if others := ", ".join(label for label in labels[:12] if label not in likeliest):
                remedy += f" (others: {others})"
            raise table.question(row, f"{problem}; {remedy}", "where", labels, name)
    if (zones := _clock_change(timed, timed.instants[at] + 1)) and are_few:
        if not fill or request.is_strict:
            raise table.question(row, f"{problem}; {_set_zone(zones)}", "timezone", zones)
        table.sheet.warnings.append(f"`fill` may hide another fault: {problem}; {_set_zone(zones)}")
    elif not are_few and not (timed.instants % DAY).any():
        raise table.error(row, f"{problem}, and no time of day was found; name its column in `time_column`")
    elif not are_few:
        with offering_rows(table.sheet, request.spec):
            raise table.error(row, f"{problem}, and {len(repeats):,} rows repeat a time; {_ONE_ROW}")
    elif not fill:
        remedy = f"{_other_clock(timed, at)}remove one, or set `fill` to take their mean"
        raise table.question(row, f"{problem}; {remedy}", "fill", _fill_rules(request)[0])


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
        rules, set_fill = _fill_rules(request)
        error = table.question(row, f"{problem}; {_other_clock(timed, at)}add them, or {set_fill}", "fill", rules)
    else:
        return
    if not fill or request.is_strict:
        raise error
    table.sheet.warnings.append(f"`fill` may hide another fault: {error}")


def judge_middles(table: Table, request: Request) -> None:
    problem = "its stamps lie halfway between round times"
    if request.is_strict:
        raise table.question(0, f"{problem}; set `stamps`", "stamps", ["middle", "start", "end"])
    remedy = "set `stamps: middle` if they mark the middles of their steps, or else `stamps: start`"
    table.sheet.warnings.append(f"{problem}, and were read as starts; {remedy}")


def _fill_rules(request: Request) -> tuple[list[str], str]:
    """Those that suit the series, and the words that offer them."""
    if request.spec.cumulative:
        return ["linear"], "set `fill: linear`"
    return ["linear", "previous", "zero"], "set `fill` to linear, previous or zero"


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
    for column in (at for at in table.columns if at not in skipped):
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
    kept, times = set(table.fields(columns)), whole.fields(columns)
    for name, values in request.spec.kept.items():
        labels = whole.cells(whole.find(name, "where"))
        clash = {label for label, time in zip(labels, times, strict=True) if time in kept}
        free = [label for label in dict.fromkeys(labels) if label not in clash and meaning(label) == meaning(values[0])]
        siblings = [label for label in free if are_registers([values[0], label])]
        if found := siblings or difflib.get_close_matches(values[0], free, 1, 0):
            return f"{as_yaml(name)}: {as_yaml([*values, *found])}"
    return None
