"""A time axis, and readings resampled to it."""

import datetime
from dataclasses import dataclass

import numpy as np
import pandas as pd

from decomp.core import limits
from decomp.core.arrays import Floats, Indices
from decomp.core.errors import InputError
from decomp.series.readings import Reading
from decomp.series.zones import as_seconds, as_times


@dataclass(frozen=True)
class Axis:
    """In seconds, as a `Reading` is."""

    start: int
    step: float
    count: int

    @property
    def starts(self) -> Indices:
        return self.start + np.rint(self.step * np.arange(self.count)).astype(np.int64)


def common_axis(dated: dict[str, Reading], step: float, overlap: bool, warnings: list[str]) -> Axis:
    """The period of the first series, which the others must cover; or on request what they all cover."""
    (first, leader), *others = dated.items()
    start, end = leader.start or 0, leader.end
    for key, reading in others:
        if reading.is_absolute != leader.is_absolute:
            zoned, bare = (key, first) if reading.is_absolute else (first, key)
            raise InputError(f"{bare}: its stamps have no time zone, and those of {zoned} have; set its `timezone`")
        low, high = max(start, reading.start or 0), min(end, reading.end)
        if (low, high) != (start, end) and not (overlap and low < high):
            remedy = (
                "set `align: overlap` to use only what all series cover"
                if low < high
                else "set its `any_year: true` to match them by month and day"
            )
            if reading.has_empty_ends:
                remedy = f"set its `fill` to keep the empty rows at its ends, or {remedy}"
            raise InputError(
                f"{key}: runs from {reading.when(reading.start or 0)} to {reading.when(reading.end)}, and {first} from "
                f"{leader.when(start)} to {leader.when(end)}; give it that period, or {remedy}"
            )
        start, end = low, high
    count = int((end - start) / step + 1e-9)
    limits.require_within(count, limits.STEPS, "step_minutes: the number of steps", "use longer ones")
    if not count:
        raise InputError(f"step_minutes: the series are only {(end - start) / 60:g} minutes long; use a shorter step")
    if lost := leader.end - (leader.start or 0) - round(count * step):
        warnings.append(
            f"{first}: {lost / 3600:g} h lie outside the whole steps that all series cover, and are left out."
        )
    return Axis(start, step, count)


def resampled(reading: Reading, axis: Axis) -> Floats:
    """The mean over each step of the axis, which conserves energy."""
    values = reading.values
    edges = (axis.start - (reading.start or 0) + axis.step * np.arange(axis.count + 1)) / (reading.step or axis.step)
    first = np.minimum(np.floor(edges[:-1] + 1e-9).astype(int), len(values) - 1)
    energy = np.interp(edges, np.arange(len(values) + 1), np.r_[0.0, np.cumsum(values)])
    means = np.clip(np.diff(energy) / np.diff(edges), values.min(), values.max())
    return np.where(edges[1:] <= first + 1 + 1e-9, values[first], means)  # exact where a step lies within one


def calendar_of(axis: Axis, leader: Reading, zone: datetime.tzinfo | None) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """The start of each step as an instant, and on the site's clock."""
    times = as_times(axis.starts)
    if not leader.is_absolute:
        return times, times
    if zone := zone or leader.zone:
        times = times.tz_localize("UTC").tz_convert(zone)
        return times, times.tz_localize(None)
    assert leader.ahead is not None and leader.step
    ahead = leader.ahead[(axis.starts - (leader.start or 0)) // leader.step]
    first = datetime.timezone(datetime.timedelta(seconds=int(ahead[0])))
    return times.tz_localize("UTC").tz_convert(first), as_times(as_seconds(times) + ahead)
