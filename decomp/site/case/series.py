"""Read the config's series, convert their units and put them on one time axis."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from decomp.core.arrays import Floats
from decomp.core.errors import InputError
from decomp.series.column import read_column
from decomp.series.keys import SeriesFile
from decomp.series.readings import Reading
from decomp.series.request import Request
from decomp.series.units import Units, factor, is_energy
from decomp.site.case.alignment import aligned
from decomp.site.case.keys import is_load, is_profile, price_keys, series_specs, under
from decomp.site.case.schema import Config, Tariff
from decomp.site.case.tariff.calendar import Calendar

_ANY_MIDNIGHT = "2001-01-01"


@dataclass(frozen=True)
class AlignedSeries:
    series: dict[str, Floats]
    step_minutes: float
    times: pd.DatetimeIndex | None
    clock: pd.DatetimeIndex | None
    sources: dict[str, dict[str, Any]]
    load_step_minutes: float | None


def read_series(config: Config, folder: Path, warnings: list[str]) -> AlignedSeries:
    specs, readings = series_specs(config), {}
    for key, spec in specs.items():
        with under(key):
            if isinstance(spec, SeriesFile):
                readings[key] = _with_step(read_column(_request(key, spec, config, folder)), spec)
            elif isinstance(spec, tuple):
                readings[key] = Reading(np.array(spec))
    if not readings:
        raise InputError("load: every series is a single number, which gives no period; make one a list or a file")
    step = 60 * config.step_minutes if config.step_minutes else _default_step(config, readings)
    for key, reading in readings.items():
        if isinstance(specs[key], SeriesFile):
            with under(key):
                readings[key] = _converted(key, reading, specs[key], config, step, warnings)
    series, times, clock = aligned(config, readings, step, warnings)
    count = len(next(iter(series.values())))
    for key, spec in specs.items():
        if isinstance(spec, Tariff):
            with under(key):
                series[key] = _tariff(spec, config, clock, step / 60, count)
        elif key not in series:
            series[key] = np.full(count, spec)
        elif isinstance(spec, SeriesFile) and (key.startswith("renewables.") or is_profile(key)):
            _require_no_draw(key, spec, series[key])
    sources = {
        key: {"file": specs[key].file, "column": found.column, "filled": found.filled, "notes": found.notes}
        for key, found in readings.items()
        if isinstance(specs[key], SeriesFile)
    }
    load_step = readings["load"].step if "load" in readings else None
    return AlignedSeries(
        {key: series[key] for key in specs}, step / 60, times, clock, sources, load_step and load_step / 60
    )


def _require_no_draw(key: str, spec: SeriesFile, output: Floats) -> None:
    if output.min() < 0:
        is_reversed = output.sum() < 0
        remedy = "reverse the sign of `scale`, which is 1 by default" if is_reversed else "set `at_least: 0`"
        cause = "the file counts output as negative" if is_reversed else "that is an inverter's own draw"
        raise InputError(
            f"{key}: step {output.argmin()} is {output.min():g} in {spec.file}, and an output must be 0 or more; "
            f"if {cause}, {remedy}"
        )


def _request(key: str, spec: SeriesFile, config: Config, folder: Path) -> Request:
    zoned = spec.model_copy(update={"timezone": spec.timezone or config.timezone})
    step = round(60 * config.step_minutes) if config.step_minutes else None
    return Request(zoned, folder, "load" if is_load(key) else "price" if key in price_keys(config) else "power", step)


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

    unit = _unit(key, reading, spec, config, warnings)
    used = factor_of(unit) if unit else 1.0
    if reading.stated_unit and spec.scale == 1:
        stated, place = reading.stated_unit
        try:
            differs = not np.isclose(factor_of(stated), used, atol=0)
        except InputError:
            differs = True
        if differs:
            read_as = unit or "the case's own unit"
            called = f"the column is called `{reading.column}`"
            says = called if reading.column and reading.column in place else f"the file says {stated} {place},"
            warnings.append(f"{key}: {says} but is read in {read_as}; check `unit`.")
    warnings += [f"{key}: {warning.rstrip('.')}." for warning in reading.warnings]
    if reading.filled:
        share, rule = reading.filled / len(reading.values), "linear" if spec.cumulative else spec.fill
        warnings.append(
            f"{key}: {reading.filled:,} of {len(reading.values):,} steps ({share:.1%}) were filled ({rule})."
        )
    if reading.step and reading.step != step:
        reading.notes.append(f"resampled from steps of {reading.step / 60:g} minutes")
        if key == "load" and reading.step > max(3600, step) and not reading.unit:
            warnings.append(
                f"{key}: each reading covers {reading.step / 3600:g} h, so the shorter steps show no peaks."
            )
    values = reading.values * used * spec.scale
    if spec.at_least is not None and (raised := int((values < spec.at_least).sum())):
        values = np.maximum(values, spec.at_least)
        reading.notes.append(f"{raised:,} readings were raised to {spec.at_least:g} (`at_least`)")
    return replace(reading, values=values)


def _unit(key: str, reading: Reading, spec: SeriesFile, config: Config, warnings: list[str]) -> str | None:
    """None stands for the case's own."""
    if reading.unit:
        if spec.cumulative:
            raise InputError("cumulative: this format holds each step's energy, and no running total; remove the key")
        if spec.unit and spec.unit.strip().lower() != reading.unit.lower():
            warnings.append(f"{key}: the file states its own units, so `unit: {spec.unit}` was not used; remove it.")
        return reading.unit
    if spec.cumulative and spec.unit and not is_energy(spec.unit):
        raise InputError(f"unit: a running total is an energy, and `{spec.unit}` is none; use Wh, kWh or MWh")
    return spec.unit or (f"{'kW' if is_profile(key) else config.units.power}h" if spec.cumulative else None)


def _tariff(tariff: Tariff, config: Config, clock: pd.DatetimeIndex | None, step_minutes: float, count: int) -> Floats:
    region = config.grid.holidays if config.grid and clock is not None else None
    if clock is None:
        if any(rate.months or rate.days for rate in tariff.rates):
            raise InputError("rates by month or day need a calendar; use a load whose dates have years, or set `start`")
        clock = pd.date_range(_ANY_MIDNIGHT, periods=count, freq=pd.Timedelta(minutes=step_minutes))
    return tariff.conversion(config.units) * Calendar(clock, region).prices(tariff, step_minutes)
