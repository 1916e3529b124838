"""Read the config's series, convert their units and put them on one time axis."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decomp.arrays import Floats
from decomp.case import limits
from decomp.case.alignment import Axis, calendar_of, common_axis, in_other_year, resampled
from decomp.case.calendar import Calendar
from decomp.case.keys import is_profile, price_keys, series_specs
from decomp.case.reading.column import Reading, read_column
from decomp.case.reading.zones import time_zone
from decomp.case.schema import Config, SeriesFile, Tariff, Units
from decomp.case.units import factor, unit_in
from decomp.errors import InputError

_ANY_MIDNIGHT = "2001-01-01"


@dataclass(frozen=True)
class Timeline:
    series: dict[str, Floats]
    step_minutes: float
    times: pd.DatetimeIndex | None
    clock: pd.DatetimeIndex | None
    sources: dict[str, dict[str, Any]]
    load_step_minutes: float | None


@contextmanager
def under(key: str) -> Iterator[None]:
    """Name the config key in any error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def read_timeline(config: Config, folder: Path, warnings: list[str]) -> Timeline:
    specs, readings = series_specs(config), {}
    for key, spec in specs.items():
        with under(key):
            if isinstance(spec, SeriesFile):
                zoned = spec.model_copy(update={"timezone": spec.timezone or config.timezone})
                readings[key] = _with_step(read_column(zoned, folder), spec)
            elif isinstance(spec, tuple):
                readings[key] = Reading(np.array(spec))
    if not readings:
        raise InputError("load: every series is a single number, which gives no period; make one a list or a file")
    step = 60 * config.step_minutes if config.step_minutes else _default_step(config, readings)
    for key, reading in readings.items():
        if isinstance(specs[key], SeriesFile):
            with under(key):
                readings[key] = _converted(key, reading, specs[key], config, step, warnings)
    series, times, clock = _aligned(config, readings, step, warnings)
    count = len(next(iter(series.values())))
    for key, spec in specs.items():
        if isinstance(spec, Tariff):
            with under(key):
                series[key] = _tariff(spec, config, clock, step / 60, count)
        elif key not in series:
            series[key] = np.full(count, spec)
    sources = {
        key: {"file": specs[key].file, "column": found.column, "filled": found.filled, "notes": found.notes}
        for key, found in readings.items()
        if isinstance(specs[key], SeriesFile)
    }
    load_step = readings["load"].step if "load" in readings else None
    return Timeline({key: series[key] for key in specs}, step / 60, times, clock, sources, load_step and load_step / 60)


def _default_step(config: Config, readings: dict[str, Reading]) -> int:
    """The finest of the files' steps. One that straddled the meter's readings would smear the peaks that are billed."""
    steps = [reading.step for reading in readings.values() if reading.step]
    finest = min(steps, default=3600)
    if not (config.grid and config.grid.demand_charges) or len(steps) < len(readings):
        return finest
    metered = readings["load"].step if "load" in readings else None
    interval = round(60 * (config.grid.demand_minutes or 0))
    return math.gcd(finest, metered or 0, interval if interval > finest else 0)


def _with_step(reading: Reading, spec: SeriesFile) -> Reading:
    if spec.step_minutes and reading.step not in (None, round(60 * spec.step_minutes)):
        raise InputError(f"step_minutes: the stamps are {(reading.step or 0) / 60:g} minutes apart; remove the key")
    return replace(reading, step=round(60 * spec.step_minutes)) if spec.step_minutes else reading


def _converted(
    key: str, reading: Reading, spec: SeriesFile, config: Config, step: float, warnings: list[str]
) -> Reading:
    def factor_of(unit: str) -> float:
        units = Units(power="kW") if is_profile(key) else config.units
        return factor(unit, units, (reading.step or step) / 3600, is_price=key in price_keys(config))

    used = factor_of(spec.unit) if spec.unit else 1.0
    if (stated := unit_in(reading.column)) and spec.scale == 1:
        try:
            differs = not np.isclose(factor_of(stated), used, atol=0)
        except InputError:
            differs = True
        if differs:
            read_as = spec.unit or "the case's own unit"
            warnings.append(f"{key}: the column is called `{reading.column}` but is read in {read_as}; check `unit`.")
    if reading.filled:
        share = reading.filled / len(reading.values)
        warnings.append(
            f"{key}: {reading.filled:,} of {len(reading.values):,} steps ({share:.1%}) were filled ({spec.fill})."
        )
    if reading.step and reading.step != step:
        reading.notes.append(f"resampled from steps of {reading.step / 60:g} minutes")
    return replace(reading, values=reading.values * used * spec.scale)


def _aligned(
    config: Config, readings: dict[str, Reading], step: float, warnings: list[str]
) -> tuple[dict[str, Floats], pd.DatetimeIndex | None, pd.DatetimeIndex | None]:
    specs, zone = series_specs(config), time_zone(config.timezone) if config.timezone else None
    dated = {key: replace(r, step=r.step or round(step)) for key, r in readings.items() if r.start is not None}
    series, times, clock = {}, None, None
    if dated:
        if config.start:
            raise InputError(f"start: {next(iter(dated))} has its own time stamps; remove the key")
        leader = next(iter(dated.values()))
        fixed = {key: found for key, found in dated.items() if found is leader or not specs[key].any_year}
        axis = common_axis(fixed, step, config.align == "overlap", warnings)
        times, clock = calendar_of(axis, leader, zone)
        for key, reading in dated.items():
            with under(key):
                series[key] = resampled(reading if key in fixed else in_other_year(reading, axis, leader), axis)
            reading.notes.extend(["matched by month and day, whatever the year"] * (key not in fixed))
    for key in (key for key in readings if key not in dated):
        reading = readings[key]
        count = len(reading.values) * (reading.step or step) / step
        limits.require_within(count, limits.STEPS, f"{key}: the number of steps", "use longer ones")
        if abs(count - round(count)) > 1e-6 or count < 1:
            raise InputError(f"{key}: does not fill whole steps of {step / 60:g} minutes; change step_minutes")
        series[key] = resampled(reading, Axis(0, step, round(count)))
    lengths = {key: len(series[key]) for key in readings}
    if len(set(lengths.values())) > 1:
        found = ", ".join(f"{key} has {length} steps" for key, length in lengths.items())
        raise InputError(f"{found}; give series of one length, or stamp them all so that they are aligned by time")
    if config.start:
        start = pd.Timestamp(config.start).tz_localize(None).tz_localize(zone, True, "shift_forward")
        times = pd.date_range(start, periods=max(lengths.values()), freq=pd.Timedelta(seconds=step))
        clock = times.tz_localize(None)
    return series, times, clock


def _tariff(tariff: Tariff, config: Config, clock: pd.DatetimeIndex | None, step_minutes: float, count: int) -> Floats:
    region = config.grid.holidays if config.grid and clock is not None else None
    if clock is None:
        if any(rate.months or rate.days for rate in tariff.rates):
            raise InputError("rates by month or day need a calendar; use a load with time stamps, or set `start`")
        clock = pd.date_range(_ANY_MIDNIGHT, periods=count, freq=pd.Timedelta(minutes=step_minutes))
    conversion = factor(tariff.unit, config.units, 1.0, is_price=True) if tariff.unit else 1.0
    return conversion * Calendar(clock, region).prices(tariff, step_minutes)
