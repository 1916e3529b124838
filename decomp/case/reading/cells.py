"""What one cell looks like, and names without their spelling."""

import re
import unicodedata

_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)"
    r"|\d\d?(?:st|nd|rd|th)?[-. ]+[^\W\d]{3,9}\.?[-, ]+(?:\d{4}|\d\d)|[^\W\d]{3,9}\.? \d\d?(?:st|nd|rd|th)?,? \d{4}"
    r"|(?:19|20)\d\d[01]\d[0-3]\d"
)
_CLOCK = r"\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?m\.?)?|\d\d?\s*[ap]\.?m\.?"
_ZONE = r"Z|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|\(?(?:UTC|[A-Z]{2,3}T)\)?"
_END = r"\s*(?:[-–—/]|to|bis)\s*[\d\w].*"
STAMP = re.compile(
    rf"(?:[^\W\d]{{2,10}}\.?,? )??(?P<date>{_DATE})"
    rf"(?:(?:,?\s+|[T_:]|(?<=\d{{8}}))(?P<clock>{_CLOCK}|\d\d\.\d\d(?:\.\d\d)?|\d{{4}}(?:\d\d)?)(?: Uhr)?"
    rf"\s*(?P<zone>{_ZONE})?(?P<end>{_END})?)?",
    re.IGNORECASE,
)
TIME_OF_DAY = re.compile(rf"(?P<clock>{_CLOCK})(?: Uhr)?(?P<end>{_END})?", re.IGNORECASE)

_GROUPED = r"(?:[1-9]\d{0,2}(?:[%s]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})"
NUMBER = {
    point: re.compile(rf"[-+]?(?:(?:\d+|{_GROUPED % marks})(?:\{point}\d*)?|\{point}\d+)(?:[eE][-+]?\d+)?", re.ASCII)
    for point, marks in ((".", ", '"), (",", ". '"))
}
"""By decimal mark."""
_LOOKALIKES = str.maketrans("−–’\u00a0\u202f\u2009", "--'   ", "$€£¥\u200b")
_MISSING = re.compile(
    r"|-+|–|—|\?|\.|x|n/?[ae]|n\.a\.|nan|null|none|missing|inf|error|#.{2,7}[a!?]|#n/?[av]", re.IGNORECASE
)


def plain(name: str) -> str:
    """A name without case, spacing or punctuation between words."""
    return re.sub(r"[\s_\-\u200b]+", "", unicodedata.normalize("NFKC", name).casefold())


def bare_number(cell: str) -> str:
    """Without a currency sign, and with an accountant's minus moved to the front."""
    cell = cell.translate(_LOOKALIKES).strip().removeprefix("'")
    if cell[-1:] == ")" and cell[0] == "(":
        return "-" + cell[1:-1].strip()
    return "-" + cell[:-1] if cell[-1:] == "-" and len(cell) > 1 else cell


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(bare_number(cell)) for pattern in NUMBER.values())


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def kind(cell: str) -> str:
    """`number`, `time`, `missing` or `text`."""
    if len(cell) > 80:
        return "text"
    if is_missing(cell):
        return "missing"
    if is_number(cell):
        return "number"
    return "time" if STAMP.fullmatch(cell) or TIME_OF_DAY.fullmatch(cell) else "text"
