"""A table that titles or further headers cut into blocks, as for each day or each direction of flow."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from decomp.core.errors import InputError
from decomp.core.validation import suggest
from decomp.series.request import Request, Undecided
from decomp.series.sheets import Row, Sheet, cell_at
from decomp.series.sheets.cells import STAMP, TIME_OF_DAY, kind, plain
from decomp.series.sheets.meanings import Meaning, likeliest_load, meaning
from decomp.series.tables.framing import Frame, find_frame, is_total, is_units


@dataclass(frozen=True)
class _Passage:
    opening: list[int]
    """The rows above its data."""
    header: int
    titles: list[int]
    rows: list[int]


def recognises(sheet: Sheet) -> bool:
    try:
        frame = find_frame(sheet, None)
    except InputError:
        return False
    blocks = list(_blocks(sheet, frame)) if frame.figures else []
    return len({tuple(sheet.rows[block.header]) for block in blocks}) > 1 or any(block.titles for block in blocks[1:])


def rearrange(sheet: Sheet, request: Request) -> Sheet:
    """One table of the blocks that share a header. Their titles become the columns `date` and `block`."""
    frame, notes = find_frame(sheet, None), list(sheet.notes)
    blocks = list(_blocks(sheet, frame))
    # The first block's title stands at the end of the file's preamble.
    blocks[0] = replace(blocks[0], titles=blocks[0].titles[-max(1, len(blocks[1].titles)) :])
    notes.append(f"the rows between the {len(blocks)} blocks were read as their titles")
    blocks = _of_one_series(sheet, frame, blocks, request, notes)
    titles = [_split_title(sheet, block) for block in blocks]
    added = {}
    if not _has_dates(sheet.rows[frame.first]) and any(date for date, _ in titles):
        added["date"] = [date for date, _ in titles]
    if len({label for _, label in titles}) > 1:
        added["block"] = [label for _, label in titles]

    first = blocks[0]
    header = [first.header] if first.header >= 0 else []
    width = max(len(sheet.rows[at]) for block in blocks for at in block.rows[:1] + header)
    order, rows = [], list[Row]()

    def add(at: int, cells: list[str]) -> None:
        row = sheet.rows[at]
        order.append(at)
        rows.append(row[:width] + [""] * (width - len(row)) + cells + row[width:] if cells else row)

    for at in dict.fromkeys([*first.opening, *header]):
        if at not in first.titles or not added:
            add(at, list(added) if at == first.header else [])
    for number, block in enumerate(blocks):
        for at in block.rows:
            add(at, [cells[number] for cells in added.values()])
    return replace(sheet, rows=rows, lines=list(map(sheet.line, order)), notes=notes)


def _has_dates(row: Row) -> bool:
    is_year = re.compile(r"(19|20)\d\d").fullmatch
    return any(STAMP.fullmatch(cell) and not TIME_OF_DAY.fullmatch(cell) for cell in row) or bool(is_year(row[0]))


def _blocks(sheet: Sheet, frame: Frame) -> Iterator[_Passage]:
    rows, usual = sheet.rows, sheet.rows[frame.first]
    is_dated, has_clock = _has_dates(usual), any(":" in cell for cell in usual)

    def is_data(at: int) -> bool:
        cell = cell_at(rows[at], frame.key)
        if at <= frame.header or not (
            (cell[:1].isdigit() and any(rows[at][frame.key + 1 :])) or kind(cell) in ("time", "number")
        ):
            return False
        is_title = not is_dated or (has_clock and ":" not in cell and sum(map(bool, rows[at])) == 1)
        return not (is_title and STAMP.fullmatch(cell) and not TIME_OF_DAY.fullmatch(cell))

    def is_header(at: int) -> bool:
        has_names = all(kind(cell_at(rows[at], column)) == "text" for column in (frame.key, *frame.figures))
        return rows[at] == rows[frame.header] or (has_names and not is_units(rows[at], frame.key) and frame.header >= 0)

    block = _Passage([], frame.header, [], [])
    for holds_data, group in groupby(range(len(rows)), is_data):
        run = list(group)
        texts = [at for at in run if not holds_data and any(rows[at]) and not is_total(rows[at])]
        header = frame.header if run[0] == 0 else max(filter(is_header, texts), default=None)
        titles = [at for at in texts if at != header and not is_units(rows[at], frame.key)]
        figured = [at for at in titles if any(kind(cell_at(rows[at], column)) == "number" for column in frame.figures)]
        # Below the header, a row with a figure is a reading whose time is faulty, and must not get lost.
        faulty = [at for at in figured if header is not None and at > header >= 0]
        titles = [at for at in titles if at not in faulty]
        has_date = not is_dated and any(STAMP.search(cell) for at in titles for cell in rows[at])
        opens = has_date or (frame.is_stamped and texts and (header is not None or not figured))
        if not holds_data and (run[0] == 0 or (opens and run[-1] < len(rows) - 1)):
            if block.rows:
                yield block
            block = _Passage(
                [at for at in run if at not in faulty], block.header if header is None else header, titles, faulty
            )
        else:
            block.rows.extend(run)
    if block.rows:
        yield block


def _of_one_series(
    sheet: Sheet, frame: Frame, blocks: list[_Passage], request: Request, notes: list[str]
) -> list[_Passage]:
    """Blocks under different headers hold different series."""
    spellings: dict[tuple[str, ...], str] = {}
    names = []
    for header in (sheet.rows[block.header] for block in blocks):
        own = [" ".join(cell_at(header, column).split()) for column in frame.figures]
        names.append(spellings.setdefault(tuple(map(plain, own)), own[0]))
    distinct, wanted = list(dict.fromkeys(names)), request.spec.columns
    if len(spellings) == 1:
        return blocks
    if wanted:
        held = {name: map(plain, sheet.rows[block.header]) for name, block in zip(names, blocks, strict=True)}
        chosen = [name for name in distinct if plain(wanted[0]) in held[name]]
    else:
        chosen = likeliest_load(distinct) if request.role == "load" else []
    if not chosen:
        hint = suggest(wanted[0] if wanted else "", distinct)
        raise Undecided(f"{sheet.path}: its blocks hold several series, so set `column`; {hint}", "column", distinct)
    kept = [block for name, block in zip(names, blocks, strict=True) if name == chosen[0]]
    times = set().union(*(_times(sheet, frame, block) for block in kept))
    for name, block in zip(names, blocks, strict=True):
        # Another series shares its times with this one. Blocks at other times go on with it, under another header.
        is_other = meaning(name) != meaning(chosen[0]) != Meaning.UNKNOWN != meaning(name)
        is_apart = name not in chosen and (is_other or times & _times(sheet, frame, block))
        if len(spellings) > len(distinct) or not (name == chosen[0] or is_apart):
            odd = next(b.header for b in blocks if sheet.rows[b.header] != sheet.rows[blocks[0].header])
            problem = f"differs from the header in row {sheet.line(blocks[0].header)}"
            raise InputError(f"{sheet.path}, row {sheet.line(odd)}: {problem}; make the two alike, or remove it")
    notes.append(f"left out the blocks of `{next(n for n in distinct if n not in chosen)}` (`column` overrides)")
    return kept


def _times(sheet: Sheet, frame: Frame, block: _Passage) -> set[tuple[str, ...]]:
    date = "" if _has_dates(sheet.rows[frame.first]) else _split_title(sheet, block)[0]
    return {(date, *sheet.rows[at][frame.key : max(frame.key + 1, frame.figures[0])]) for at in block.rows}


def _split_title(sheet: Sheet, block: _Passage) -> tuple[str, str]:
    """The date in a block's title, and its other words."""
    title = " ".join(cell for at in block.titles for cell in sheet.rows[at] if cell)
    dates = [found["date"] for found in STAMP.finditer(title)]
    for date in dates:
        title = title.replace(date, "")
    return dates[0] if dates else "", " ".join(title.split())
