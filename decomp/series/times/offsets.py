"""What a table says of its time zone: in its stamps, its names or its titles."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decomp.series.keys import SeriesFile
from decomp.series.sheets.meanings import words
from decomp.series.tables import Table
from decomp.series.times.columns import UTC_NAME
from decomp.series.times.dates import each_distinct
from decomp.series.times.stamps import Stamps
from decomp.series.zones import ZONES, as_times, seconds_ahead, standard_offset, time_zone

_TITLED_UTC = re.compile(r"(time ?zone|zeitzone)\W*UTC$|\btime(s|stamps)? (is |are )?in UTC\b", re.IGNORECASE)


def with_named_zone(table: Table, stamps: Stamps, columns: Sequence[int], spec: SeriesFile) -> Stamps:
    """`columns` are those from which the stamps were read."""
    names = " | ".join(words(table.names[at]) for at in columns)
    if stamps.ahead is not None:
        return stamps
    if named := UTC_NAME.search(names):
        return replace(stamps, ahead=np.full(len(stamps.clock), seconds_ahead(named[0]) or 0))
    if "local" not in names and _says_utc(table):
        if spec.timezone:
            table.notes.append("the file says that its stamps are in UTC, so they were converted")
            return replace(stamps, ahead=0 * stamps.clock)
        table.sheet.warnings.append("the file says that its stamps are in UTC; set `timezone` to the site's")
    elif spec.timezone and stamps.midnight is not None:
        _warn_of_another_zone(table, names, int(stamps.wall[0]), spec.timezone)
    return stamps


def with_stamped_zones(table: Table, stamps: Stamps, zones: Sequence[str], spec: SeriesFile) -> Stamps:
    """A mark such as DST, or CST, which several zones share, is left to `timezone`."""
    known = {zone: zone[-1:].isdigit() or seconds_ahead(zone) is not None for zone in set(zones)}
    is_marked = np.array([known[zone] for zone in zones])
    offsets = [zone if known[zone] else "Z" for zone in zones]
    ahead = each_distinct(table, offsets, seconds_ahead, "an offset from UTC such as +01:00")
    if is_marked.all():
        return replace(stamps, ahead=ahead)
    if not spec.timezone:
        row = next(row for row, zone in enumerate(zones) if zone)
        message = f"`{zones[row]}` does not settle the zone of all rows; set `timezone`, such as Europe/Berlin"
        raise table.question(row, message, "timezone", ZONES)
    return replace(stamps, ahead=ahead, is_marked=is_marked)


def _says_utc(table: Table) -> bool:
    """In a column, or above the table."""
    is_titled = any(_TITLED_UTC.search(" ".join(row).strip()) for row in table.preamble)
    return is_titled or any(set(table.sample(at)) == {"UTC"} for at in table.columns)


def _warn_of_another_zone(table: Table, names: str, wall: int, zone: str) -> None:
    """A name's CET may or may not include summer time, so it is only checked against `timezone`."""
    named = {word: ahead for word in re.findall(r"\b[a-z]{3,4}\b", names) if (ahead := seconds_ahead(word)) is not None}
    if not named:
        return
    word, first, own = min(named, key=named.__getitem__), as_times(np.array([wall]))[0], time_zone(zone)
    offset = (own.utcoffset(first.to_pydatetime()) or datetime.timedelta()).total_seconds()
    has_summer = len(named) > 1 or word in ("cet", "mez", "eet", "wet")
    if named[word] != (standard_offset(own, first.year) if has_summer else offset):
        problem = f"a column's name says {word.upper()}, but the stamps were read in {zone}"
        table.sheet.warnings.append(f"{problem}; if the name is right, give this series its own `timezone`")
