"""MSCONS, the EDIFACT message in which German-speaking grid operators send load profiles."""

import datetime
import math
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from decomp.core.arrays import Indices
from decomp.core.errors import InputError
from decomp.series.keys import TableFile
from decomp.series.sheets import Sheet
from decomp.series.sheets.channels import Interval, channel_sheet, in_kwh
from decomp.series.sheets.text import marked_encoding, opening

_OBIS = re.compile(r"1-\d+:(?P<flow>[12])\.(?P<kind>29|9|5)\.(?P<tariff>\d+)\b.*")
"""Electricity that was drawn (1) or fed in (2), as each interval's energy (29, 9) or its mean power (5)."""
_UNITS = {"KWT": "kW", "MAW": "MW", "WHR": "Wh", "WTT": "W"}
"""EDIFACT's codes, where they differ from the symbols."""
_UNUSABLE, _ESTIMATED = "20", ("67", "187", "201", "Z18")
_BEGIN, _END, _WRITTEN = "163", "164", "137"


@dataclass(frozen=True)
class _Quantity:
    segment: int
    meter: str
    code: str
    written: str
    quality: str
    value: str
    unit: str
    times: dict[str, str] = field(default_factory=dict)


def recognises(data: bytes) -> bool:
    return bool(re.match(r"\s*(UNA[^\w\s]{3}.{3}\s*UNB|UNB\+UNO|UNH\+[^+]*\+[A-Z]{6}:)", opening(data), re.DOTALL))


def read(path: Path, data: bytes, spec: TableFile) -> Sheet:
    """One column for each OBIS code of real energy."""
    quantities = list(_quantities(path, data))
    codes = {code: _OBIS.fullmatch(code) for code in sorted({found.code for found in quantities})}
    others = ", ".join(code or "no code" for code, obis in codes.items() if not obis)
    kept = [found for found in quantities if codes[found.code]]
    if not kept:
        problem = "holds no load profile of real energy" + (f" (only {others})" if others else "")
        raise InputError(f"{path}: {problem}; ask for the one with the OBIS code 1-1:1.29.0")
    intervals, offsets = zip(*(_interval(path, found) for found in kept), strict=True)
    starts, firsts = np.unique([found.start for found in intervals], return_index=True)

    def ahead(instants: Indices) -> Indices:
        return np.array(offsets)[firsts][np.searchsorted(starts, instants, "right") - 1]

    notes = ["read as MSCONS"]
    if others:
        notes.append(f"left out channels that are no profile of real energy: {others}")
    tariffs = {code: obis["tariff"] for code, obis in codes.items() if obis and obis["flow"] == "1"}
    load = [code for code, tariff in tariffs.items() if tariff == "0"] or list(tariffs)  # 0 is the sum of all
    is_settled = len({tariffs[code] for code in load}) == len(load)
    return channel_sheet(path, intervals, "kWh", load if is_settled else [], ahead, notes)


def _segments(path: Path, data: bytes) -> list[tuple[str, list[list[str]]]]:
    """Each segment's tag, and the components of its elements."""
    from pydifact.exceptions import EDISyntaxError
    from pydifact.parser import Parser

    # Line breaks mean nothing in EDIFACT, and may fall anywhere.
    text = re.sub(r"[\r\n]", "", data.decode(marked_encoding(data) or "latin-1", "replace")).strip(" \t\x1a\0\ufeff")
    try:
        with warnings.catch_warnings(action="ignore"):  # of each segment that it has no schema for
            interchanges = filter(None, re.split(r"(?=UNA.{6}UNB)", text))  # of files that were joined
            parsed = [segment for own in interchanges for segment in Parser().parse(own)]
    except (EDISyntaxError, ValueError, IndexError, TypeError) as error:
        raise InputError(f"{path}: is faulty EDIFACT ({error}); ask for the file again") from None
    tags = [segment.tag for segment in parsed]
    if "UNT" not in tags or tags.count("UNH") != tags.count("UNT"):
        raise InputError(f"{path}: breaks off within a message; ask for the file again")
    return [(s.tag, [part if isinstance(part, list) else [part or ""] for part in s.elements]) for s in parsed]


def _quantities(path: Path, data: bytes) -> Iterator[_Quantity]:
    """A quantity belongs to the place and the product above it. Its times follow it, and are added as they come."""
    meter, code, written, times = "1", "", "", dict[str, str]()
    for number, (tag, elements) in enumerate(_segments(path, data), start=1):
        first, second = ([*parts, "", ""] for parts in [*elements, [""], [""]][:2])
        if tag == "UNH" and second[0] != "MSCONS":
            raise InputError(f"{path}: is an EDIFACT message of the type {second[0]}; ask for the MSCONS file")
        if tag in ("UNH", "LOC", "LIN"):
            code, times = "", {}
        if tag == "LOC" and first[0] in ("172", "90"):
            meter = max(second, key=len) or meter
        elif tag == "PIA" and first[0] == "5":
            code = second[0]
        elif tag == "DTM" and first[0] == _WRITTEN:
            written = first[1][:12]
        elif tag == "DTM":
            times[first[0]] = first[1]
        elif tag == "QTY":
            times = {}
            yield _Quantity(number, meter, code, written, first[0], first[1], first[2], times)


def _interval(path: Path, found: _Quantity) -> tuple[Interval, int]:
    """And how far its clock is ahead of UTC."""
    place = f"{path}, segment {found.segment}"
    try:
        begin, end = (_time(found.times[which]) for which in (_BEGIN, _END))
    except (KeyError, ValueError):
        problem = "needs a start and an end with their offsets from UTC (DTM+163 and DTM+164 in the format 303)"
        raise InputError(f"{place}: {problem}; ask for such a file, or for a table") from None
    if (seconds := int((end - begin).total_seconds())) <= 0:
        raise InputError(f"{place}: does not end after it begins; correct its times")
    unit = _UNITS.get(found.unit, found.unit) or ("kW" if ".5." in found.code else "kWh")
    if not (factor := in_kwh(unit, seconds)):
        raise InputError(f"{place}: `{found.unit}` is no unit of real energy or power; correct it")
    if found.quality != _UNUSABLE and not re.fullmatch(r"-?\d+([.,]\d*)?", found.value):
        raise InputError(f"{place}: `{found.value[:40]}` is no number; correct it")
    energy = math.nan if found.quality == _UNUSABLE else factor * float(found.value.replace(",", "."))
    start, is_estimated = int(begin.timestamp()), found.quality in _ESTIMATED
    interval = Interval(found.meter, found.code, start, seconds, energy, 0, found.written, is_estimated=is_estimated)
    return interval, int((begin.utcoffset() or datetime.timedelta()).total_seconds())


def _time(text: str) -> datetime.datetime:
    if not re.fullmatch(r"(19|20)\d{10}(\d\d)?[-+]\d\d(\d\d)?", text):
        raise ValueError(text)
    return datetime.datetime.fromisoformat(f"{text[:8]}T{text[8:]}")
