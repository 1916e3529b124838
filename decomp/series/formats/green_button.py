"""Green Button XML (NAESB's ESPI): an Atom feed whose entries describe meters and hold blocks of readings."""

import calendar
import datetime
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from decomp.core.arrays import Indices
from decomp.core.errors import InputError
from decomp.series.keys import SeriesFile, TableFile
from decomp.series.sheets import Sheet
from decomp.series.sheets.channels import Interval, channel_sheet
from decomp.series.sheets.text import decode, opening
from decomp.series.zones import seconds_ahead

_FLOWS = {"1": "import", "19": "export", "4": "net"}
_WATTS, _WATT_HOURS = "38", "72"
_OWN_INTERVALS = ("0", "4", "12")
"""The kinds of accumulation in which a value belongs to its interval, and is no register's total."""
_EXTREMES = ("8", "9")
_LATEST = 7e9
_NO_RULE = 0xFFFFFFFF
_NORTH_AMERICA = ("360E2000", "B40E2000")


class _Item(NamedTuple):
    position: int
    content: Element
    address: str
    above: str
    related: list[str]

    def lies_under(self, other: "_Item") -> bool:
        places = filter(None, (other.address, *other.related))
        return any(f"{own}/".startswith(f"{place}/") for place in places for own in (self.address, self.above))


def recognises(data: bytes) -> bool:
    return bool(re.match(r"\s*<(\?xml|!DOCTYPE|!--|(\w+:)?(feed|entry)\b)", opening(data)))


def read(path: Path, data: bytes, spec: TableFile) -> Sheet:
    """The columns are `import`, `export` and `net`, as far as the file has them."""
    root = _parsed(path, data, spec)
    entries, doubts = list(_entries(root)), list[str]()
    if not any(entry.content.tag == "IntervalBlock" for entry in entries):
        raise InputError(f"{path}: is XML or HTML with no Green Button readings in it; save the data as CSV")
    try:
        intervals = _told_apart(_series(path, entries))
        ahead = _clock(root, doubts)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: holds a faulty figure ({error}); download the file again") from None
    if not intervals:
        raise InputError(f"{path}: holds no intervals of electric energy or power; download the electricity's data")
    flows = {interval.channel for interval in intervals}
    load = [flow for flow in ("import", "net") if flow in flows][:1]
    has_zone = isinstance(spec, SeriesFile) and spec.timezone
    return channel_sheet(path, intervals, "Wh", load, ahead, ["read as Green Button XML"], [] if has_zone else doubts)


def _parsed(path: Path, data: bytes, spec: TableFile) -> Element:
    """Without namespaces, which utilities use loosely."""
    from defusedxml import DefusedXmlException, ElementTree

    text = re.sub(r"^\s*<\?xml[^>]*>", "", decode(path, data, spec.encoding).text).rstrip("\x1a\0")
    try:
        root = ElementTree.fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        problem = "has a DOCTYPE, which is unsafe to read"
        raise InputError(f"{path}: {problem}; remove it, or save the data as CSV") from None
    except ParseError as error:
        raise InputError(f"{path}: is not well-formed XML ({error}); download the file again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _entries(root: Element) -> Iterator[_Item]:
    for position, entry in enumerate(list(root.iter("entry")) or [root]):
        links = [(link.get("rel"), link.get("href", "").rstrip("/")) for link in entry.findall("link")]
        own, above = (next((href for rel, href in links if rel == kind), "") for kind in ("self", "up"))
        for content in entry.iter():
            if content.tag in ("UsagePoint", "MeterReading", "ReadingType", "IntervalBlock"):
                yield _Item(position, content, own or above, above, [href for rel, href in links if rel == "related"])


def _text(element: Element, field: str, default: str = "") -> str:
    return (element.findtext(field) or "").strip() or default


def _typed_blocks(path: Path, entries: list[_Item]) -> Iterator[tuple[_Item, Element]]:
    """Each block with its ReadingType: by the links of its MeterReading, or else by the order of the entries."""
    types, owners = ([e for e in entries if e.content.tag == tag] for tag in ("ReadingType", "MeterReading"))
    tags = [entry.content.tag for entry in entries if entry.content.tag in ("ReadingType", "IntervalBlock")]
    latest, is_in_order, unused = None, tags[-1] != "ReadingType", 0
    for entry in entries:
        if entry.content.tag == "ReadingType":
            latest, unused = entry, unused + 1
        elif entry.content.tag == "IntervalBlock":
            related = [href for owner in owners if entry.lies_under(owner) for href in owner.related]
            found = [kind for kind in types if kind.address in related] or types
            is_in_order, unused = is_in_order and unused <= 1, 0
            if len(found) != 1 and not (found and latest and is_in_order):
                raise InputError(
                    f"{path}: does not say which ReadingType, and so which unit, its readings have; use CSV"
                )
            yield entry, (latest if len(found) > 1 and latest else found[0]).content


def _series(path: Path, entries: list[_Item]) -> list[list[Interval]]:
    """The intervals of each MeterReading, by flow."""
    blocks = list(_typed_blocks(path, entries))
    points, owners = ([e for e in entries if e.content.tag == tag] for tag in ("UsagePoint", "MeterReading"))
    # Beside energies, a power is the demand within each interval, and not its mean.
    unit = _WATT_HOURS if any(_text(kind, "uom") == _WATT_HOURS for _, kind in blocks) else _WATTS
    series, seen = defaultdict[object, list[Interval]](list), Counter[object]()
    for block, kind in blocks:
        flow = _FLOWS.get(_text(kind, "flowDirection", "1").replace("0", "1"))
        is_gas = _text(kind, "commodity") in ("7", "8")  # which may be billed in Wh too
        if _text(kind, "uom") != unit or not flow or is_gas or _text(kind, "dataQualifier") in _EXTREMES:
            continue
        if _text(kind, "accumulationBehaviour", "4") not in _OWN_INTERVALS:
            continue
        owner = _parent(block, owners)
        point = _parent(owner or block, points)
        addresses = [address for entry in (block, owner, point) if entry for address in (entry.address, entry.above)]
        named = re.search(r"UsagePoint/([^/ ]+)", " ".join(addresses))
        meter = named[1] if named else str(points.index(point) + 1 if point else 1)
        intervals = list(_intervals(block.content, kind, meter, flow))
        key = meter, flow, owner and owner.position, point and point.position
        if intervals and sum(map(block.lies_under, owners)) > 1:  # links that coincide may hide another's block
            seen[key, intervals[0].start] += 1
            series[key, seen[key, intervals[0].start]] += intervals
        elif intervals:
            series[key] += intervals
    return list(series.values())


def _parent(entry: _Item, candidates: list[_Item]) -> _Item | None:
    """By the links. Where they fit several or none, the nearest above it in the file."""
    linked = [other for other in candidates if entry.lies_under(other)]
    earlier = [other for other in linked or candidates if other.position <= entry.position]
    return earlier[-1] if earlier else next(iter(linked), None)


def _intervals(block: Element, kind: Element, meter: str, flow: str) -> Iterator[Interval]:
    factor, is_power = 10.0 ** int(_text(kind, "powerOfTenMultiplier", "0")), _text(kind, "uom") == _WATTS
    for reading in block.iter("IntervalReading"):
        start = int(float(_text(reading, "timePeriod/start")))
        seconds = int(_text(reading, "timePeriod/duration", _text(kind, "intervalLength")))
        if not (0 < start < _LATEST and 0 < seconds < _LATEST):
            raise ValueError(f"a reading of {seconds} s at {start}")
        if seconds > 120:  # some meters are a second out
            start, seconds = 60 * round(start / 60), 60 * round(seconds / 60)
        energy = factor * float(_text(reading, "value", "nan")) * (seconds / 3600 if is_power else 1)
        yield Interval(meter, flow, start, seconds, energy)


def _told_apart(series: list[list[Interval]]) -> list[Interval]:
    """Two series of one name that cover the same time with different readings are two meters."""
    known, intervals = defaultdict[tuple[str, str], dict[tuple[int, int], float]](dict), list[Interval]()
    for own in series:
        energies = {(found.start, found.seconds): found.energy for found in own}
        for number in range(1, len(series) + 1):
            name = f"{own[0].meter} ({number})" if number > 1 else own[0].meter
            other = known[name, own[0].channel]
            shared = energies.keys() & other.keys()
            is_beside = 2 * len(shared) > min(len(energies), len(other))
            if not (is_beside and any(abs(energies[at] - other[at]) > 0 for at in shared)):
                break
        other.update(energies)
        intervals += [found._replace(meter=name) for found in own]
    return intervals


def _clock(root: Element, warnings: list[str]) -> Callable[[Indices], Indices]:
    """The offset from UTC at any instant. It is zero where the file does not say."""
    local = next(root.iter("LocalTimeParameters"), Element("none"))
    standard, summer = (int(_text(local, field, "0")) for field in ("tzOffset", "dstOffset"))
    if abs(standard) + abs(summer) > 14 * 3600:
        raise ValueError(f"a tzOffset of {standard} s")
    rules = [_text(local, field) for field in ("dstStartRule", "dstEndRule")]
    try:
        changes = _changes(rules, standard) if summer else []
    except ValueError:  # faulty rules leave the instants of the readings as they are
        is_american = all(rules) and summer == 3600 and -9 * 3600 <= standard <= -3.5 * 3600
        changes = _changes(_NORTH_AMERICA, standard) if is_american else []
        taken = "those of the US and Canada were taken" if is_american else "its clock stays on standard time"
        warnings.append(f"the file's rules for summer time cannot be read, so {taken}; set `timezone` to the site's")
    instants = np.sort(np.array(changes, dtype=np.int64) - standard - summer * (np.arange(len(changes)) % 2))
    is_southern = bool(changes) and changes[0] > changes[1]
    stated = {
        int(float(_text(period, "start"))): seconds_ahead(zone)
        for period in root.iter("timePeriod")
        if (zone := _text(period, "timezone"))
    }

    def ahead(starts: Indices) -> Indices:
        is_summer = (np.searchsorted(instants, starts, "right") + is_southern) % 2
        pairs = zip(starts.tolist(), standard + summer * is_summer, strict=True)
        return np.array([stated.get(start) or offset for start, offset in pairs])

    return ahead


def _changes(rules: Sequence[str], standard: int) -> list[int]:
    """When summer time begins and ends in each year. Each rule is packed into eight hexadecimal digits."""
    packed = [int(rule, 16) for rule in rules]
    if {0, _NO_RULE} & set(packed):
        return []
    begins, ends = (rule >> 28 for rule in packed)
    # No zone from New York's to Alaska's has a southern summer.
    if (ends - begins) % 12 < 2 or (begins > ends and -9 * 3600 <= standard <= -5 * 3600):
        raise ValueError("no such summer")
    return [_change(rule, year) for year in range(1970, 2200) for rule in packed]


def _change(rule: int, year: int) -> int:
    """In seconds since 1970 on the clock that is changed."""
    month, operator, day, weekday = rule >> 28, rule >> 25 & 7, rule >> 20 & 31, rule >> 17 & 7
    if operator:  # 1 is that weekday on or after `day`, 2 to 6 are its first to fifth, and 7 is its last
        days = [n for n, own in calendar.Calendar().itermonthdays2(year, month) if n and own + 1 == weekday]
        day = min(n for n in days if n >= day) if operator == 1 else max(days[: operator - 1])
    midnight = datetime.datetime(year, month, day, tzinfo=datetime.UTC)
    return int(midnight.timestamp()) + 3600 * (rule >> 12 & 31) + (rule & 0xFFF)
