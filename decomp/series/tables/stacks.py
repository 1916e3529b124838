"""A sheet that stacks several tables, of which `rows` picks one."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from decomp.core.errors import InputError
from decomp.series.keys import SeriesFile
from decomp.series.request import Request, Undecided
from decomp.series.sheets import Row, Sheet
from decomp.series.sheets.cells import kind, plain
from decomp.series.tables import Table
from decomp.series.tables.framing import is_total

MOST_TABLES = 12
"""More than these are rather the pages or the days of one table."""
LONG = 20
"""A table of so many rows could be a series, and a shorter one is a summary."""


class _Part(NamedTuple):
    heading: list[int]
    """Its titles and its header."""
    body: list[int]


def within_rows(sheet: Sheet, spec: SeriesFile) -> Sheet:
    if not spec.rows:
        return sheet
    if sheet.unit:
        raise InputError(f"{sheet.path}: this format has no rows; remove `rows`")
    first, last = spec.rows.split("-")
    kept = range(len(sheet.rows))[int(first) - 1 : int(last) if last else None]
    if not any(any(sheet.rows[at]) for at in kept):
        raise InputError(f"{sheet.path}: holds nothing in rows {spec.rows}; correct `rows`")
    if any(map(_is_data, sheet.rows[kept.stop : kept.stop + 1])):
        sheet.warnings.append(f"the figures go on below row {last}, where `rows` ends")
    return replace(sheet, rows=[sheet.rows[at] for at in kept], lines=list(map(sheet.line, kept)))


@contextmanager
def offering_rows(sheet: Sheet, spec: SeriesFile) -> Iterator[None]:
    """Where a sheet that cannot be read as one table holds several, the error says how to pick one."""
    try:
        yield
    except InputError as error:
        if (isinstance(error, Undecided) and error.key != "column") or not (question := _question(sheet, spec)):
            raise
        if isinstance(error, Undecided):  # the column may be in another table than the one that was found
            raise Undecided(f"{error} (if it is in another table: {question})", "column", error.options) from None
        raise Undecided(f"{question} (as one table: {error})", "rows", question.options) from None


def judge_tables_above(sheet: Sheet, table: Table, request: Request) -> None:
    """Unless a column is named, nothing says that the table which was found is the one that was meant."""
    is_hidden = not request.spec.columns and sum(map(_is_data, table.preamble)) >= LONG
    if is_hidden and (question := _question(sheet, request.spec)):
        if request.is_strict:
            raise question
        table.sheet.warnings.append(f"the table in row {table.lines[0]} and below was read, but {question}")


def _question(sheet: Sheet, spec: SeriesFile) -> Undecided | None:
    parts = [] if sheet.unit else _parts(sheet.rows)
    if not 2 <= len(parts) <= MOST_TABLES:
        return None

    def span(part: _Part) -> str:
        return f"{sheet.line((part.heading or part.body)[0])}-{sheet.line(part.body[-1])}"

    def words(part: _Part) -> list[str]:
        return [cell for at in part.heading for cell in sheet.rows[at] if cell]

    listed = ", ".join(f"{span(part)} ({' '.join(words(part))[:50].replace(';', ',')})" for part in parts)
    wanted = set(map(plain, spec.columns))
    parts.sort(key=lambda part: (not wanted <= set(map(plain, words(part))), len(part.body) < LONG))
    message = f"{sheet.path}: stacks {len(parts)} tables, in rows {listed}; pick one, as with `rows: {span(parts[0])}`"
    return Undecided(message, "rows", list(map(span, parts)))


def _parts(rows: list[Row]) -> list[_Part]:
    """A table begins at each header, or at the titles right above it."""
    parts, heading = [_Part([], [])], list[int]()
    for holds_data, group in groupby(range(len(rows)), lambda at: _is_data(rows[at])):
        run = list(group)
        if not holds_data:
            paragraphs = [list(lines) for is_filled, lines in groupby(run, lambda at: any(rows[at])) if is_filled]
            heading = [at for lines in paragraphs[-1:] for at in lines if not is_total(rows[at])]
            continue
        names = min(2, sum(map(bool, rows[run[0]])))
        if any(sum(kind(cell) == "text" for cell in rows[at]) >= names for at in heading):
            parts.append(_Part(heading, []))
        parts[-1].body.extend(run)
    return [part for part in parts if len(part.body) > 1]


def _is_data(row: Row) -> bool:
    kinds = [kind(cell) for cell in row[:8] if cell]
    return kinds[:1] in (["time"], ["number"]) or {"time", "number"} <= set(kinds)
