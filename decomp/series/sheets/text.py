"""A text file as a sheet, whatever its encoding and its separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from decomp.core import limits
from decomp.core.errors import InputError
from decomp.series.keys import TableFile
from decomp.series.sheets import Row, Sheet
from decomp.series.sheets.cells import is_number, kind, plain
from decomp.series.sheets.meanings import telling_letters

_WORD = re.compile(r'"[^"]*"|\S+(?: \d\d?:\d\d\S*(?: [AaPp][Mm]\b)?)?(?: [(\[][^)\]]*[)\]])?')
"""A cell between spaces. A time stays with its date, and a bracketed unit with its name."""
CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gb18030", "cp949", "big5hkscs",
    "euc_jis_2004", "koi8_r", "cp866", "cp1255", "cp1256", "cp874", "mac_roman", "cp850",
)  # fmt: skip
SURE = 0.05
"""Below this confidence, chardet often takes a few short names for another script's."""
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4}|(?<![A-Za-z])[À-ÿ]{2,}(?![A-Za-z])|[a-z][¡-¶¸-¿][a-z]|[\ufffdƒ†‡ˆ‹›˜]")
_GARBLED = re.compile(
    r"[^\x00-\x7fÀ-ÖØ-öø-ÿŠšŽžŒœŸ°€£µ²³ºª–—‘’“”„«»·\xa0]|[^\x00-\x7f]{3}|[A-Za-z][‘“”„«»£][a-z]"
    r"|[a-z][À-ÞŠŽŒŸ]|[A-Z][À-ÞŠŽŒŸ][a-zß-ÿ]|(?<![A-Za-z])[À-ÞŠŽŒŸ][^\x00-\x7f]?(?![^\W\d_])"
)
"""What no Western name holds: a rare sign, a run of accents, a mark or a capital within a word, or a lone capital."""


def read_text(path: Path, data: bytes, spec: TableFile, wanted: Iterable[str]) -> Sheet:
    """`wanted` are names that the file should hold, which tell one code page from another."""
    text, notes, warnings = decode(path, data, spec.encoding, list(wanted))
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    limits.require_within(text.count("\n"), limits.STEPS, f"{path}: the number of rows", "use a shorter period")
    if "\0" in text:
        raise InputError(f"{path}: is neither text nor a workbook; save it as CSV or Excel")
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    separator = declared[1] if declared else _separator(text)
    cells = text.count("\n") + (text.count(separator) if separator else 0)
    limits.require_within(cells, limits.TABLE_CELLS, f"{path}: the number of cells", "keep only the columns needed")
    return Sheet(path, _split(path, text, separator), separator, notes, warnings)


def _separator(text: str) -> str:
    """The mark that splits most rows of figures. Empty for a single column."""
    lines = [line for line in text[:200_000].split("\n")[:2000] if line.strip()]
    bare = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in lines if re.search(r"\d", line)]
    marks = [mark for mark in "\t;|," if 2 * sum(mark in line for line in bare) > len(bare)]
    if "\t" in marks:
        return "\t"
    if marks and marks != [","]:  # one of them may stand inside a cell
        return max(marks, key=lambda mark: _understood(lines[:: 1 + len(lines) // 50], mark))
    first = next((at for at, line in enumerate(lines) if is_number(line.strip('" '))), 0)
    header, numbers = lines[first - 1] if first else "", sum(is_number(line.strip('" ')) for line in lines[first:])
    records = sum(line.count(",") > 2 and _understood([line], ",") > 0 for line in lines[:first])
    if 2 * numbers > len(lines) - first and numbers > records:
        # Each row reads as one number, so a comma or a space is a separator only if the header has one too.
        split_by_comma = all("," in line for line in lines[first:] if is_number(line)) and "," in header
        split_by_space = all(" " in line.strip() for line in lines[first:]) and len(_WORD.findall(header)) > 1
        return "," if split_by_comma else " " if split_by_space else ""
    if marks:
        return ","
    return " " if 2 * sum(" " in line for line in bare) > len(bare) else ","


def _understood(lines: list[str], mark: str) -> int:
    """How many characters of the lines lie in numbers and times, once they are split at `mark`."""
    cells = (cell.strip('" ') for line in lines for cell in re.findall(rf'(?:"[^"]*"|[^{mark}])+', line[:2000]))
    return sum(len(cell) for cell in cells if kind(cell) in ("number", "time"))


def _split(path: Path, text: str, separator: str) -> list[Row]:
    if not separator:
        return [[line.strip().strip('"').strip()] for line in text.split("\n")]
    if separator == " ":
        return [[cell.strip('"') for cell in _WORD.findall(line)] for line in text.split("\n")]
    reader, rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True), list[Row]()
    try:
        for row in reader:
            if reader.line_num - len(rows) > 5:
                raise csv.Error("a quotation mark is not closed")
            rows.append([cell.strip() for cell in row])
            rows += [[]] * (reader.line_num - len(rows))  # a quoted line break must not shift the row numbers
    except csv.Error as error:
        raise InputError(f"{path}, row {len(rows) + 1}: {error}; mend that row") from None
    return rows


class Decoded(NamedTuple):
    text: str
    notes: list[str]
    warnings: list[str]


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte order mark shows, or the zero bytes of UTF-16."""
    known = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not known and data[:400].count(0) > len(data[:400]) / 4:
        return "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    return known


def opening(data: bytes) -> str:
    """Enough of a file's text to tell its format."""
    return data[:1000].decode(marked_encoding(data) or "latin-1", "ignore")


def decode(path: Path, data: bytes, encoding: str | None, wanted: Sequence[str] = ()) -> Decoded:
    """`wanted` are names that the file should hold, which tell one code page from another."""
    known = encoding or marked_encoding(data)
    try:
        return Decoded(data.decode(known or "utf-8"), [], [])
    except (LookupError, UnicodeError) as error:
        if known:
            raise InputError(f"{path}: cannot be read as {known} ({error}); correct `encoding`") from None
    # Figures say nothing of the script, and would drown the few names.
    names = b"\n".join(
        list(dict.fromkeys(re.findall(rb"[^\r\n\t,;\d]*[\x80-\xff][^\r\n\t,;\d]*", data[:50_000])))[:200]
    )
    page, is_sure = _code_page(names or re.sub(rb"[\x00-\x7f]+", b" ", data)[:2000], wanted, b"\n" not in data)
    text = data.decode(page, "replace")
    if is_sure:
        return Decoded(text, [f"not UTF-8, so read as {page} (`encoding` overrides)"], [])
    example = names.partition(b"\n")[0].decode(page, "replace").strip(' "')[:40]
    return Decoded(text, [], [f"read as {page}, which gives `{example}`; if that is garbled, set `encoding`"])


def _code_page(names: bytes, wanted: Sequence[str], has_mac_lines: bool) -> tuple[str, bool]:
    """And whether it is sure. Old Macs end their lines with a carriage return alone."""
    texts = {page: names.decode(page, "replace") for page in CODE_PAGES}
    for evidence in (
        lambda text: sum(plain(word) in plain(text) for word in wanted if not word.isascii()),
        lambda text: 0 if "\ufffd" in text else telling_letters(text),
    ):
        scores = {page: evidence(text) for page, text in texts.items()}
        if any(scores.values()):
            return max(scores, key=scores.__getitem__), True
    if not _GARBLED.search(texts["mac_roman"]) and (has_mac_lines or _GARBLED.search(texts["cp1252"])):
        return "mac_roman", has_mac_lines
    if not _NOT_WESTERN.search(texts["cp1252"]):
        return "cp1252", True
    import chardet

    found = chardet.detect(names, include_encodings=CODE_PAGES)
    if found["confidence"] < SURE and re.search(r"[A-Za-z]{2}[À-ÿ]{1,2}[a-z]|[A-Z][ß-ÿ][a-z]", texts["cp1252"]):
        return "cp1252", False
    return codecs.lookup(found["encoding"] or "cp1252").name, found["confidence"] >= SURE
