"""Read the config's series and put them on one time axis."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from decomp.arrays import Floats
from decomp.case.schema import Config, SeriesFile
from decomp.case.tables import numbers, read_table
from decomp.errors import InputError
from decomp.validation import suggest


@dataclass(frozen=True)
class Timeline:
    series: dict[str, Floats]
    step_minutes: float
    times: pd.DatetimeIndex | None


def series_specs(config: Config) -> dict[str, float | tuple[float, ...] | SeriesFile]:
    specs = {"load": config.load} | {f"renewables.{name}": spec for name, spec in config.renewables.items()}
    if grid := config.grid:
        specs["grid.price"] = grid.price
        if grid.schedule and grid.schedule.power != "mean":
            specs["grid.schedule.power"] = grid.schedule.power
    return specs


def read_timeline(config: Config, folder: Path) -> Timeline:
    specs = series_specs(config)
    series, times = {}, None
    for key, spec in specs.items():
        if isinstance(spec, SeriesFile):
            try:
                series[key], stamps = _read(spec, folder / spec.file)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
            if stamps is not None and times is not None and not stamps.equals(times):
                raise InputError(f"{key}: its time stamps differ from the other series'; use one period")
            times = times if stamps is None else stamps
        elif isinstance(spec, tuple):
            series[key] = np.array(spec)
    step = config.step_minutes or 60.0
    if times is not None:
        step = (times[1] - times[0]).total_seconds() / 60
        if config.step_minutes not in (None, step):
            raise InputError(f"step_minutes: the time stamps are {step:g} minutes apart; remove the key")
    lengths = {key: len(values) for key, values in series.items()}
    if len(set(lengths.values())) != 1:
        found = ", ".join(f"{key} has {length} steps" for key, length in lengths.items())
        raise InputError(f"{found or 'load: every series is a number'}; give series of one length")
    steps = max(lengths.values())
    return Timeline(
        {key: series.get(key, np.full(steps, specs[key] if key not in series else 0)) for key in specs},
        step,
        times,
    )


def _read(spec: SeriesFile, path: Path) -> tuple[Floats, pd.DatetimeIndex | None]:
    table = read_table(path)
    stamped = [name for name in table if table[name].str.match(r"\d{4}-\d\d-\d\d").all()]
    names = [name for name in table if name not in stamped]
    column = spec.column or (names[0] if len(names) == 1 else "")
    if column not in names:
        raise InputError(f"{path}: set `column` to one of its columns; {suggest(column, names)}")
    values = numbers(table[column], path) * spec.scale
    if not stamped or len(table) < 2:
        return values, None
    times = pd.DatetimeIndex(pd.to_datetime(table[stamped[0]], format="ISO8601", utc=True, errors="coerce"))
    uneven = np.flatnonzero(times[1:] - times[:-1] != abs(times[1] - times[0]))
    if len(uneven):
        line = table.index[uneven[0] + 1]
        raise InputError(f"{path}, row {line}: {table[stamped[0]][line]} breaks the even steps; mend it")
    return values, times
