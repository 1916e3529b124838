"""Find the columns that tell the time."""

import re
from dataclasses import dataclass

from decomp.series.readings import UnreadDates
from decomp.series.sheets.cells import INTEGER, MONTH, NO_YEAR, STAMP, TIME_OF_DAY, plain
from decomp.series.sheets.meanings import words
from decomp.series.tables import Table

_PARTS = {
    "year": r"year|yr|yyyy|jahr|jaar|ann[eé]e|a[nñ]n?o|год|年|년",
    "month": r"month|mon?|monat|maand|mois|mese?|месяц|月|월",
    "day": r"day|dy|dd|dayofmonth|tag|dag|jour|d[ií]a|giorno|день|日|일",
    "hour": r"(opr|delivery|trading)?(hour|hr)(end(ing)?|beg(inning)?|start(ing)?|ofday)?"
    r"|h[ebh]?|stunde|heure|h?ora|uur|час|時|时|시|(settlement|trading)?(period|interval)",
    "minute": r"minutes?|min|minuto|分",
    "interval": r"(opr|delivery)?interval",
}
_TIME_NAME = re.compile(
    r"(date|time|datetime|timestamp|stamp|datum|zeit|zeitstempel|epoch|unix\w*)(\W?\w{1,5}\W?)?|uhrzeit|hhmm"
)
_END_NAME = re.compile(
    r"(?<![a-z])(end|ending|ende|bis|to|until|fin|he|till?|hasta|eind)(?![a-z])|(hour|interval|period|time)end|endtime"
)
_START_NAME = re.compile(r"start|begin|(?<![a-z])(from|von|van|fra|d[eé]but|desde|inizio)(?![a-z])")
_BOOKKEEPING = re.compile(r"revis|updat|creat|modif|publi|insert|download|export|bill|invoice")
UTC_NAME = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])( ?[-+]\d\d?(?::\d\d)?)?")
_MONTH_NAME = re.compile(MONTH, re.IGNORECASE)
_LIKE_A_DATE = re.compile(
    r".*(\b(19|20)\d\d\b\D{1,3}\d|\d\D{1,12}(19|20)\d\d\b|\d[-/.]\d\d?[-/.]\d\d\b).*|\d{4}-?W\d\d.*", re.IGNORECASE
)


@dataclass(frozen=True)
class TimeColumns:
    """Each list begins with the column to use."""

    dated: list[int]
    clocks: list[int]
    parts: dict[str, int]
    others: list[int]
    """Those that are named for time and hold something else, such as Unix time."""

    @property
    def all(self) -> set[int]:
        return {*self.dated, *self.clocks, *self.parts.values(), *self.others}


def time_columns(table: Table, chosen: str | None = None) -> TimeColumns:
    """`chosen` names the column of stamps, or that of the times of day beside a column of dates."""
    parts = _part_columns(table)
    named = [at for at in table.columns if _TIME_NAME.fullmatch(plain(table.names[at]))]
    clocks = [at for at in table.columns if _holds_clocks(table, at)]
    hinted = {*named, *parts.values()}
    dated = [at for at in table.columns if at not in clocks and _holds_dates(table, at, is_named=at in hinted)]
    if not dated and (clocks or "hour" in parts or len(table.names) > 20):
        dated = [at for at in table.columns if _holds_bare_dates(table, at, is_named=at in named)][:1]
    if chosen:
        own = table.find(chosen, "time_column")
        if own in clocks:
            clocks = [own]
        elif _holds(table, own, INTEGER) and own not in (parts.get("day"), parts.get("month")):
            clocks, parts = [], parts | {"hour": own}
        else:
            dated = [own] if _holds(table, own, STAMP) or _holds(table, own, NO_YEAR) else []
            named = [own]
            parts = {part: at for part, at in parts.items() if part not in ("year", "month", "day")}
    days = dated[0] if dated else parts.get("day")
    if days is not None and not clocks and "hour" not in parts:
        parts |= _counter(table, days, parts)
    clocks.sort(key=lambda at: _rank(table, at))
    if len(dated) > 1:
        counts = {at: _distinct_times(table, at, clocks[0] if clocks else parts.get("hour")) for at in dated}
        dated.sort(key=lambda at: (counts[at] < 0.9 * max(counts.values()), *_rank(table, at)))
        # Beside an end in UTC, a column that does not say which it is may hold ends too.
        ends = [at for at in dated if says_end(table.names[at]) and UTC_NAME.search(words(table.names[at]))]
        if ends and not says_start(table.names[dated[0]]) and not UTC_NAME.search(words(table.names[dated[0]])):
            dated, named = ends[:1], [*named, *dated]
    return TimeColumns(dated, clocks, parts, [at for at in named if at not in (*dated, *clocks, *parts.values())])


def says_end(name: str) -> bool:
    return bool(_END_NAME.search(words(name)))


def says_start(name: str) -> bool:
    return bool(_START_NAME.search(words(name)))


def unread_dates(table: Table) -> UnreadDates | None:
    """In a table whose rows are taken in order, what looks like their dates all the same."""
    parts = _part_columns(table)
    if "month" in parts:
        fields = table.fields([parts[part] for part in ("month", "day") if part in parts])
        marks = ["-".join(cell.zfill(2) for cell in cells) for cells in fields]
        return UnreadDates(table.names[parts["month"]], marks)
    for column in (at for at in table.columns if table.kind(at) == "text" and len(set(table.sample(at))) > 1):
        if _holds(table, column, _LIKE_A_DATE) or _holds_bare_dates(table, column, is_named=False):
            return UnreadDates(table.names[column], table.cells(column))
    return None


def _holds(table: Table, column: int, pattern: re.Pattern[str]) -> bool:
    cells = table.sample(column)
    return 2 * sum(len(cell) <= 80 and bool(pattern.fullmatch(cell)) for cell in cells) > len(cells)


def _holds_dates(table: Table, column: int, *, is_named: bool) -> bool:
    """20240131 could be another number, so it counts only under a fitting name or where it runs on."""
    sample = table.sample(column)
    runs_on = len(set(sample)) > 1 and sample in (sorted(sample), sorted(sample, reverse=True))
    return _holds(table, column, STAMP) and (table.kind(column) != "number" or is_named or runs_on)


def _holds_bare_dates(table: Table, column: int, *, is_named: bool) -> bool:
    """Dates with neither a year nor a time."""
    is_named = is_named or bool(re.fullmatch(_PARTS["day"], plain(table.names[column])))
    is_plain = len(set(table.sample(column))) > 1 and not re.fullmatch(r"\d+[-.]\d+", table.sample(column)[0])
    return table.kind(column) == "text" and _holds(table, column, NO_YEAR) and (is_named or is_plain)


def _holds_clocks(table: Table, column: int) -> bool:
    """A label such as 1-2 is a range of hours only among many."""
    sample = table.sample(column)
    is_label = all(re.fullmatch(r"\d+ ?- ?\d+", cell) for cell in sample) and len(set(sample)) < min(len(sample), 12)
    return not is_label and _holds(table, column, TIME_OF_DAY)


def _part_columns(table: Table) -> dict[str, int]:
    """The columns that hold a year, month, day, hour or minute, or the interval within an hour."""
    names = [plain(re.sub(r"\(.*\)", "", name)) for name in table.names]
    parts: dict[str, int] = {}
    for part, pattern in _PARTS.items():
        for at in (at for at, name in enumerate(names) if re.fullmatch(pattern, name) and at not in parts.values()):
            is_word = _holds(table, at, _MONTH_NAME if part == "month" else INTEGER)
            if table.kind(at) == "number" or is_word:
                parts.setdefault(part, at)
    if not parts and all(name == f"column{at + 1}" for at, name in enumerate(names) if at):
        limits = [r"(19|20)\d\d", r"0?[1-9]|1[0-2]", r"[0-2]?\d|3[01]"]
        for at in range(min(len(names) - 3, 4)):  # without names, a date shows in three columns side by side
            samples = [table.sample(at + n) for n in range(3)]
            if all(cells and all(re.fullmatch(p, c) for c in cells) for p, cells in zip(limits, samples, strict=True)):
                return parts | {"year": at, "month": at + 1, "day": at + 2}
    return parts


def _counter(table: Table, days: int, parts: dict[str, int]) -> dict[str, int]:
    """As the part `hour`, any column that numbers the rows of each day, whatever its name."""
    if any(":" in cell for cell in table.sample(days)) or len(table.rows) < 20 * len(set(table.cells(days))):
        return {}
    for column in sorted(set(table.columns) - {days, *parts.values()}):
        numbers = sorted({int(cell) for cell in set(table.cells(column)) if re.fullmatch(r"[0-9]{1,3}", cell)})
        is_run = len(numbers) >= 23 and numbers[0] <= 1 and numbers[-1] - numbers[0] == len(numbers) - 1
        if is_run and _holds(table, column, INTEGER):
            return {"hour": column}
    return {}


def _distinct_times(table: Table, column: int, clock: int | None) -> int:
    """How many times a column of dates tells apart. One without times of day takes them from the column `clock`."""
    has_own = any(":" in re.sub(r"[ T]0?0:00(:00)?$", "", cell) for cell in table.sample(column))
    cells = table.cells(column)
    return len(set(cells if has_own or clock is None else zip(cells, table.cells(clock), strict=True)))


def _rank(table: Table, column: int) -> tuple[bool, ...]:
    """Of several columns, prefer one that is about the reading, varies, gives starts, and has its offset from UTC."""
    name, sample = words(table.names[column]), table.sample(column)
    is_absolute = UTC_NAME.search(name) or re.search(r":\d\d(Z|[-+]\d\d:?\d\d)$", sample[0])
    has_clock = any(":" in cell for cell in sample)
    return bool(_BOOKKEEPING.search(name)), len(set(sample)) == 1, says_end(name), not has_clock, not is_absolute
