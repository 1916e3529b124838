"""What the three files have in common: lines of fields under section headers, in free or fixed format."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

from decomp.case.document import read_bytes
from decomp.errors import InputError
from decomp.settings import LARGEST
from decomp.smps import limits
from decomp.validation import suggest

Parsed = TypeVar("Parsed")
MOST_SUGGESTED = 20_000
"""Among more names than this, looking for the nearest takes too long."""
_NUMBER = re.compile(r"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?|inf|infinity)", re.ASCII | re.IGNORECASE)
_FIXED = re.compile(r" (.{2}) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})")
_WORDY_HEADERS = ("NAME", "TIME", "STOCH", "PERIODS", "INDEP", "BLOCKS", "SCENARIOS")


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
            remedy = ", or write 1e30 for no limit" * may_be_infinite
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
    end, last = None, 1
    for number, text in enumerate(texts, start=1):
        fields = split(text)
        if "$" in fields:
            fields = fields[: fields.index("$")]
        if not fields or text[0] == "*" or fields[0] == "*":
            continue
        line, word, last = Line(path, number, fields, None), fields[0].upper(), number
        if end:
            raise line.error("there is more after ENDATA; remove it, or move it into its section")
        if word == "ENDATA" and len(fields) == 1:
            end = line._replace(header=word)
        elif text[0].isspace():
            yield line
        elif word in headers and (len(fields) <= 2 or word in _WORDY_HEADERS):
            yield line._replace(header=word)
        else:  # free format need not indent its data
            yield line
    if end is None:
        raise Line(path, last, [], None).error("the file ends without ENDATA; check that it is whole, and add that")
    yield end
