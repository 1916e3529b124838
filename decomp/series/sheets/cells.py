"""What one cell looks like, and names without their spelling."""

import re
import unicodedata

MONTHS = (
    "jan|ene|gen", "f[eé][bv]", "m[aä]e?r|mrz|mrt", "a[pvb]r", "ma[iygj]|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckt]t", "nov", "d[eéi][cz]",
)  # fmt: skip
MONTH = (
    r"(?:(?:jan|feb)(?:r?uary?)?|mar(?:ch)?|märz?|mrz|apr(?:il)?|ma[yi]|jun[ei]?|jul[yi]?|aug(?:ust)?|sept?(?:ember)?"
    r"|o[ck]t(?:ober)?|(?:nov|de[cz])(?:ember)?)\.?"
)
"""Without a year beside it, only an exact name will do, or `Gen 1` would be a date."""
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_YEAR = r"(?:\d{4}|\d\d(?!:\d\d(?::\d\d)?(?:\s*[ap]m)?$))"
_PART = r"(?:0?[1-9]|[12]\d|3[01])"
NO_YEAR = re.compile(rf"{_PART}[-/.]{_PART}\.?|{_DAY}[-. ]+{MONTH}|{MONTH} +{_DAY}", re.IGNORECASE)
_DATE = (
    rf"\d{{4}}[-/.年년] ?\d\d?[-/.月월] ?\d\d?[.日일]?|\d\d?[-/.] ?\d\d?[-/.] ?{_YEAR}"
    rf"|{_DAY}[-. ]+[^\W\d]{{3,9}}\.?[-, ]+{_YEAR}|[^\W\d]{{3,9}}\.? {_DAY},? \d{{4}}|(?:19|20)\d\d[01]\d[0-3]\d"
    rf"|(?:{NO_YEAR.pattern})(?=,?[\sT]+\d\d?(?::| ?[ap]m))"  # by itself, 1/2 could be many things
)
_CLOCK = r"\d\d?[AB]?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?m\.?)?|\d\d?\s*[ap]\.?m\.?"
_OCLOCK = r"(?:kl[o.]?|kell|uhr|uur|hours?|hrs?\.?|heures?|horas?|ore|óra|godz\.?|hod\.?|saat|stunde|std\.?|час|ч\.?)"
"""A word for the hour, before or after a time. With any other, only the whole column can tell a time from a label."""
_HOURS = "|".join(
    rf"0?{hour}(?=h?\s*[-–]\s*0?(?:{hour + 1}|{(hour + 1) % 24})(?: ?h|\s?{_OCLOCK})?$)h?" for hour in range(24)
)
"""The first hour of a range such as 00 - 01."""
_EXCEL_MIDNIGHT = r"(?:1900-01-01|0?1[./]0?1[./]1900)(?:[ T](?:0?0:00(?::00)?|12:00(?::00)? AM))?"
_SUMMER_MARK = r"\(?(?:UTC|[A-Z]{2,3}T|MES?Z)\)?|\*|[AB]\b"
_ZONE = rf"Z|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|{_SUMMER_MARK}"
_END = r"\s*(?:[-–—/~～]|to|bis)\s*\w(?:[^,;|\t]|, )*"
STAMP = re.compile(
    rf"(?:[^\W\d]{{2,10}}\.?,? )??(?P<date>{_DATE})"
    rf"(?:(?:,?\s+|[T_:]|(?<=\d{{8}})|(?<=日))(?:{_OCLOCK}\s?)?"
    rf"(?P<clock>{_CLOCK}|\d\d\.\d\d(?:\.\d\d)?|\d{{4}}(?:\d\d)?|{_HOURS}|\d\d)"
    rf"(?:\s{_OCLOCK})?\s*(?P<zone>{_ZONE})?(?P<end>{_END})?)?",
    re.IGNORECASE,
)
TIME_OF_DAY = re.compile(
    rf"(?:{_OCLOCK}\s?)?(?P<clock>{_CLOCK}|{_HOURS}|{_EXCEL_MIDNIGHT})(?:\s{_OCLOCK})?"
    rf"(?:\s*(?:{_SUMMER_MARK}))?(?P<end>{_END})?",
    re.IGNORECASE,
)
INTEGER = re.compile(r"(?:HE?|P) ?(\d{1,3})|(\d{1,3})(?:[.,]0+|\*| ?[ABXabx]| ?\(?DST\)?|h)?")
"""An hour or a minute. The repeated hour of autumn often has a mark."""

_GROUPED = r"(?:[1-9]\d{0,2}(?:[%s]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})"
NUMBER = {
    point: re.compile(rf"[-+]?(?:(?:\d+|{_GROUPED % marks})(?:\{point}\d*)?|\{point}\d+)(?:[eE][-+]?\d+)?", re.ASCII)
    for point, marks in ((".", ", '"), (",", ". '"))
}
"""By decimal mark."""
_LOOKALIKES = str.maketrans("−–’\u00a0\u202f\u2009", "--'   ", "$€£¥\u200b")
_LOOKALIKES |= str.maketrans("０１２３４５６７８９．，－", "0123456789.,-")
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
