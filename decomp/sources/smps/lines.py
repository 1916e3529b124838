"""What the three files have in common: lines of fields under section headers, in free or fixed format."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

from decomp.core.document import read_bytes
from decomp.core.errors import InputError
from decomp.core.schema import LARGEST
from decomp.core.validation import suggest
from decomp.sources.smps import limits

Parsed = TypeVar("Parsed")
MOST_SUGGESTED = 20_000
"""Among more names than this, looking for the nearest takes too long."""
_NUMBER = re.compile(r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?|inf|infinity)", re.ASCII | re.IGNORECASE)
_FIXED = re.compile(r" (.{2}) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})")
_TITLES = ("NAME", "TIME", "STOCH")
_WORDY_HEADERS = (*_TITLES, "PERIODS", "INDEP", "BLOCKS", "SCENARIOS")


class LineError(InputError):
    number = 0


class Line(NamedTuple):
    path: Path
    number: int
    fields: list[str]
    header: str | None
    """The section that this line opens, if it does."""

    def error(self, text: str) -> LineError:
        error = LineError(f"{self.path}, line {self.number}: {text}")
        error.number = self.number
        return error

    def unknown(self, name: str, what: str, known: Collection[str]) -> LineError:
        hint = suggest(name[:100], list(known)) if 0 < len(known) <= MOST_SUGGESTED else "check its spelling"
        return self.error(f"`{name[:100]}` is no {what}; {hint}")

    def value(self, text: str, *, may_be_infinite: bool = False) -> float:
        if not _NUMBER.fullmatch(text):
            raise self.error(f"`{text[:40]}` is not a number; write one such as 2.5 or 1e-3, and check the fields")
        value = float(text.lower().replace("d", "e"))
        if may_be_infinite and abs(value) >= limits.INFINITY:
            return math.copysign(math.inf, value)
        if abs(value) >= LARGEST:
            remedy = ", or write 1e30 for no limit" if may_be_infinite else ""
            raise self.error(f"{text[:40]} is too large; keep figures below {LARGEST:g}{remedy}")
        return value


def read_lines(path: Path, limit: int) -> list[str]:
    data = read_bytes(path, limit, "split the problem, or state independent figures under INDEP or BLOCKS")
    if b"\0" in data:
        raise InputError(f"{path}: is not plain text; unpack it, or save it as UTF-8")
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:  # old files have accents in their comments
        text = data.decode("latin-1")
    return re.split(r"\r\n|\n|\r", text.rstrip("\x1a"))


def parse_file(path: Path, headers: Collection[str], parse: Callable[[Iterator[Line]], Parsed]) -> Parsed:
    """Free format reads fixed format too, unless names hold blanks. So that is tried second."""
    texts = read_lines(path, limits.FILE_BYTES)
    try:
        return parse(_lines(path, texts, headers, str.split))
    except LineError as as_free:
        try:
            return parse(_lines(path, texts, headers, _fixed_fields))
        except LineError as as_fixed:  # the format that got further is the file's
            raise (as_fixed if as_fixed.number > as_free.number else as_free) from None


def _fixed_fields(text: str) -> list[str]:
    found = "\t" not in text and _FIXED.fullmatch(text.rstrip().ljust(61))
    return [field.strip() for field in found.groups() if not field.isspace()] if found else text.split()


def _lines(path: Path, texts: list[str], headers: Collection[str], split: Callable[[str], list[str]]) -> Iterator[Line]:
    """All lines up to ENDATA, which comes last."""
    end, last, opened = None, None, set[str]()
    for number, text in enumerate(texts, start=1):
        words = _without_comment(text.split())
        if not words or text[0] == "*" or words[0] == "*":
            continue
        word = words[0].upper()
        as_header = Line(path, number, words, word)
        if end:
            raise as_header.error("there is more after ENDATA; remove it, or move it into its section")
        if word == "ENDATA" and len(words) == 1:
            end = as_header
            continue
        if word in headers and _is_header(words, text[0].isspace(), last, opened):
            opened.add(word)
            last = as_header
        else:
            last = Line(path, number, _without_comment(split(text)), None)
        yield last
    if end is None:
        last = last or Line(path, 1, [], None)
        raise last.error("the file ends without ENDATA; check that it is whole, and add that")
    yield end


def _without_comment(fields: list[str]) -> list[str]:
    return fields[: fields.index("$")] if "$" in fields else fields


def _is_header(words: list[str], is_indented: bool, last: Line | None, opened: set[str]) -> bool:
    """Whether a line that begins with a section's name opens it. A row, a column or a set may bear that name too."""
    word = words[0].upper()
    if not is_indented:  # free format need not indent its data
        return len(words) <= 2 or word in _WORDY_HEADERS
    if last and last.header == "OBJNAME" and len(last.fields) == 1:
        return False
    if word in _TITLES:
        return last is None
    # A time file's data are names alone. Elsewhere, data that begin with a name hold a number or a marker.
    if word == "PERIODS":
        return word not in opened
    if word in ("ROWS", "COLUMNS"):
        return len(words) == 1
    return not any(_NUMBER.fullmatch(other) or other.strip("'") == "MARKER" for other in words[1:])
