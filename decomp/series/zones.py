"""Time zones, and the arithmetic of times in seconds."""

import datetime
import re
import zoneinfo

import numpy as np
import pandas as pd

from decomp.core.arrays import Indices
from decomp.core.errors import InputError

DAY = 86_400
ZONES = (
    "Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Chicago", "America/Denver",
    "America/Los_Angeles", "Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland", "America/Santiago",
    "Asia/Jerusalem",
)  # fmt: skip
"""One for each of the common rules of summer time, to suggest."""
ROUND_STEPS = (1, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, DAY)
JITTER = 0.1
"""The share of a step by which a stamp may miss it."""
_HOURS_AHEAD = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_HOURS_AHEAD |= {"mez": 1, "mesz": 2}
_HOURS_AHEAD |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11}


def seconds_ahead(zone: str) -> int | None:
    """How far a stamp's zone, such as +01:00 or CEST, is ahead of UTC."""
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([-+])(\d\d?):?(\d\d)?", zone, re.IGNORECASE):
        seconds = 3600 * int(offset[2]) + 60 * int(offset[3] or 0)
        return None if seconds > 14 * 3600 else -seconds if offset[1] == "-" else seconds
    hours = _HOURS_AHEAD.get(zone.lower().strip("()"))
    return None if hours is None else 3600 * hours


def time_zone(name: str) -> datetime.tzinfo:
    if name[-1:].isdigit() and (ahead := seconds_ahead(name)) is not None:
        return datetime.timezone(datetime.timedelta(seconds=ahead))
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"timezone: `{name}` is unknown; use a name such as Europe/Berlin, or UTC+1") from None


def as_times(seconds: Indices) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(seconds).astype("datetime64[s]"))


def as_seconds(times: pd.DatetimeIndex) -> Indices:
    return times.as_unit("s").asi8


def on_clock(instants: Indices, zone: datetime.tzinfo) -> Indices:
    """What a zone's clocks show at instants in UTC."""
    return as_seconds(as_times(instants).tz_localize("UTC").tz_convert(zone).tz_localize(None))


def usual_step(seconds: Indices) -> int | None:
    steps, counts = np.unique(np.diff(np.unique(seconds)), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else None


def round_step(seconds: Indices, share: float = 0.9) -> int:
    """The shortest of the customary steps that is about as long as that share of the moves, or longer."""
    move = np.quantile(np.diff(np.unique(seconds)), share, method="lower")
    return next((step for step in ROUND_STEPS if step >= (1 - JITTER) * move), DAY)


def zones_that_change(first: int, last: int) -> list[str]:
    """The `ZONES` whose clocks skip or repeat a time from `first` to `last`."""
    times = as_times(np.r_[np.arange(first, last, 1800), last])
    return [name for name in ZONES if times.tz_localize(name, ambiguous="NaT", nonexistent="NaT").hasnans]


def standard_offset(zone: datetime.tzinfo, year: int) -> int:
    """How far a zone is ahead of UTC in its winter."""
    offsets = [zone.utcoffset(datetime.datetime(year, month, 15)) or datetime.timedelta() for month in (1, 7)]
    return int(min(offsets).total_seconds())
