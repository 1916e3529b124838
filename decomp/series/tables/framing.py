"""Find the table in a sheet: its header, and its rows without titles, totals and notes."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from decomp.core.errors import InputError
from decomp.series.sheets import Row, Sheet, cell_at, some_rows
from decomp.series.sheets.cells import is_missing, kind, plain
from decomp.series.tables import Table
from decomp.series.units import is_bare_unit, unit_in

HEAD = 1000
"""The header must lie within so many rows."""
MOST_TOTALS, MOST_NOTES = 8, 20
"""More rows of figures than these below a table are rather data that was not understood."""
MOST_IN_TITLES = 50
"""By so many figures, the rows above a table may outnumber it."""
_TOTAL = re.compile(
    r"((grand|sub|daily|monthly) ?)?(totals?|totaal|totale|totaux|sum|summe|suma|somme|gesamt\w*|tagessumme|average|avg"
    r"|mean|mittelwert|moyenne|m(in|ax)(imum)?|итого|всего|合計|合计|합계)\b.*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Frame:
    """Where the data lie in a sheet."""

    first: int
    """The first row of the usual shape."""
    key: int
    """The first column of times or, without one, of numbers."""
    is_stamped: bool
    figures: list[int]
    """The other columns of numbers."""
    header: int
    """Or −1."""


def find_table(sheet: Sheet, name: str | None, *, is_series: bool = True) -> Table:
    """`name` is a column that the header should hold. Only a series has times: a generator may be called 1-2."""
    frame = find_frame(sheet, name, is_series=is_series)
    start, kept = _body(sheet, frame)
    names, captions = _names(sheet.rows, frame, start, name)
    skipped = sorted({at for at in range(start, len(sheet.rows)) if any(sheet.rows[at])} - set(kept))
    _require_most_kept(sheet, frame, kept, skipped)
    if name is None:
        _require_short_preamble(sheet, frame, kept)
    listed = some_rows(list(map(sheet.line, skipped)))
    notes = sheet.notes + ([f"left out as totals or notes: row {listed}"] if skipped else [])
    rows, preamble = [sheet.rows[at] for at in kept], sheet.rows[: max(0, frame.header)]
    table = Table(sheet, names, rows, list(map(sheet.line, kept)), notes, captions, preamble)
    for at, row in enumerate(rows):
        if len(row) > len(names) and any(row[len(names) :]):
            raise table.error(at, f"has {len(row)} cells under {len(names)} names; quote decimal commas, or mend it")
    return table


def find_frame(sheet: Sheet, name: str | None, *, is_series: bool = True) -> Frame:
    rows = sheet.rows
    named = [at for at, row in enumerate(rows[:HEAD]) if name and plain(name) in map(plain, row)]
    if name and kind(name) == "number":  # which a row of data may hold too
        top = next((at for at, row in enumerate(rows) if _shape(row)), 0)
        named = [at for at in named if at == top or {"text", "time"} & set(map(kind, rows[at])) == {"text"}][:1]
    after = named[0] + 1 if named else 0
    shapes = [_shape(row) for row in rows[after : after + HEAD]]
    if not is_series:
        shapes = [tuple(cell for cell in shape if cell[1] == "number") for shape in shapes]
    counts = Counter(filter(None, shapes))
    if not counts:
        raise InputError(f"{sheet.path}: holds no rows of figures; it needs a header and at least one row below")
    usual = max(counts, key=lambda shape: counts[shape] * len(shape))
    first = after + shapes.index(usual)
    key = next((column for column, found in usual if found == "time"), usual[0][0])
    named = [at for at in named if at < first and kind(cell_at(rows[at], key)) != "time"] or named[:1]
    figures = [column for column, found in usual if found == "number" and column != key]
    return Frame(first, key, (key, "time") in usual, figures, named[-1] if named else _header_above(rows, first, key))


def is_total(row: Row) -> bool:
    """Or a comment."""
    label = next(filter(None, row), "")
    return (label.startswith(("#", "```")) and not is_missing(label)) or bool(_TOTAL.fullmatch(label))


def is_units(row: Row, key: int) -> bool:
    """Whether a row gives units, and no name for the column `key`."""
    is_bracketed = any(row) and all(re.fullmatch(r"|[(\[]\D*[)\]]", cell) for cell in row)
    is_bare = any(map(is_bare_unit, row))
    return (is_bracketed or is_bare or (not cell_at(row, key) and any(map(unit_in, row)))) and not _shape(row)


def _shape(row: Row) -> tuple[tuple[int, str], ...]:
    return tuple((at, found) for at, cell in enumerate(row[:200]) if (found := kind(cell)) in ("number", "time"))


def _are_names(row: Row, width: int) -> bool:
    return sum(map(bool, row)) >= max(2, width) and not _shape(row)


def _header_above(rows: list[Row], first: int, key: int) -> int:
    """The nearest row of names above the first usual row, or −1."""
    for at in range(first - 1, -1, -1):
        row, above = rows[at], rows[at - 1] if at else []
        if _shape(row):  # names may be numbers, but a row right below a full header is a faulty reading
            is_named = kind(cell_at(row, key)) == "text" and len(row) > _shape(rows[first])[-1][0] and len(row) > 2
            if is_named and not _are_names(above, sum(map(bool, row))):
                return at
        elif len(row) < len(rows[first]) and not any(row[1:]) and len(_shape(rows[first])) > 2:
            continue  # a title above a table without a header
        elif "text" in map(kind, row):
            is_second = is_units(row, key) and len(above) == len(row) and _are_names(above, 2)
            if not (is_second and not re.match(r"[^(\[]", cell_at(row, key))):
                return at
    return -1


def _names(rows: list[Row], frame: Frame, start: int, wanted: str | None) -> tuple[list[str], list[str]]:
    """The names and the captions. A name that is empty or repeated is taken from the header's other rows."""
    width = max([frame.key, *frame.figures, *(at for at, _ in _shape(rows[frame.first]))]) + 1
    own = rows[frame.header] if frame.header >= 0 else [""] * width
    above = rows[frame.header - 1] if frame.header > 0 else []
    others = rows[frame.header + 1 : start] + ([above] if len(above) == len(own) and not _shape(above) else [])
    names, captions = [], []
    for at, name in enumerate(own):
        texts = [cell for row in others if (cell := cell_at(row, at)).strip("-=")]
        if texts and (not name or (own.count(name) > 1 and name != wanted)):
            name, texts = texts[0], [name, *texts[1:]]
        names.append(" ".join(name.split()) or f"column {at + 1}")
        captions.append(" ".join(texts))
    return names, captions


def _body(sheet: Sheet, frame: Frame) -> tuple[int, list[int]]:
    """Where the header ends, and the rows of data."""
    rows, key = sheet.rows, frame.key
    names = rows[frame.header] if frame.header >= 0 else None
    other_times = [at for at, found in _shape(rows[frame.first]) if found == "time" and at != key]

    def is_remark(row: Row) -> bool:
        if frame.is_stamped and cell_at(row, key)[:1].isdigit() and not next(filter(None, row)).startswith("#"):
            return any(_TOTAL.fullmatch(cell_at(row, at)) for at in other_times)  # a day's total, under its date
        return row == names or is_total(row)

    def is_note(row: Row) -> bool:
        """Below the table, where a single odd word could still be a reading gone wrong."""
        cell = cell_at(row, key)
        if frame.is_stamped:
            return kind(cell) != "time" and not (cell[:1].isdigit() and _shape(row))
        return kind(cell) != "number" and any(kind(text) == "text" and re.search(r"[ :*]", text) for text in row)

    def is_subtitle(row: Row) -> bool:
        if frame.is_stamped or (names is None and frame.figures):
            return not _shape(row) and not cell_at(row, key)[:1].isdigit()
        return is_units(row, key) or set("".join(row)) <= set("=*")

    start, end = frame.header + 1, len(rows)
    while start < end and is_subtitle(rows[start]):
        start += 1
    while end > start and (not any(rows[end - 1]) or is_remark(rows[end - 1]) or is_note(rows[end - 1])):
        end -= 1
    # In a lone column an empty line may be a missing reading, unless it follows every row.
    keep_empty = not sheet.separator and any(map(any, rows[start + 1 : end : 2]))
    kept = [at for at in range(start, end) if (not is_remark(rows[at]) if any(rows[at]) else keep_empty)]
    if not kept:
        raise InputError(f"{sheet.path}: has no rows below its header; add the data")
    return start, kept


def _require_short_preamble(sheet: Sheet, frame: Frame, kept: Sequence[int]) -> None:
    def count(rows: Iterable[Row]) -> int:
        return sum(len(re.findall(r"\d[\d.]*", cell)) for row in rows for cell in row)

    if count(sheet.rows[: max(0, frame.header)]) > MOST_IN_TITLES + count(sheet.rows[at] for at in kept[:HEAD]):
        raise InputError(
            f"{sheet.path}: most of its figures lie above row {sheet.line(kept[0])}, and form no table; "
            "save them with a header and one row for each time"
        )


def _require_most_kept(sheet: Sheet, frame: Frame, kept: Sequence[int], skipped: Sequence[int]) -> None:
    def count(rows: Sequence[int]) -> int:
        return sum(kind(cell) == "number" for at in rows for cell in sheet.rows[at])

    figured = [at for at in skipped if count([at]) and sheet.rows[at] != sheet.rows[frame.header]]
    totals = [at for at in figured if any(is_total([cell]) for cell in sheet.rows[at])]
    notes = sorted(set(figured) - set(totals))
    is_sliver = count(notes) > max(MOST_TOTALS, len(kept) * (1 + len(frame.figures)))
    if is_sliver or len(notes) > max(MOST_NOTES, len(kept) / 20) or len(totals) > max(MOST_TOTALS, len(kept)):
        raise InputError(
            f"{sheet.path}, row {sheet.line((notes or totals)[0])}: {len(figured)} rows of figures do not fit the "
            f"table of {len(kept)} that begins in row {sheet.line(kept[0])}; write them as its rows are, or remove them"
        )
