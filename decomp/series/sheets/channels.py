"""The channels of a standard meter format, as one sheet with a column of energies for each."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from decomp.core import limits
from decomp.core.arrays import Flags, Indices
from decomp.core.errors import InputError
from decomp.series.sheets import Row, Sheet
from decomp.series.zones import DAY

_KWH = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3}
_PLACE = ["meter", "channel", "start"]


class Interval(NamedTuple):
    meter: str
    channel: str
    start: int
    """In seconds since 1970, UTC."""
    seconds: int
    energy: float
    """NaN if the file marks it as missing."""
    line: int = 0
    revised: str = ""
    """When the file says that it was last changed, in a form that sorts."""
    device: str = ""
    """What measured it, where one device may take another's place in a meter."""
    is_estimated: bool = False


def in_kwh(unit: str, seconds: int) -> float:
    """The energy that a reading of 1 stands for. Zero if the unit is none of real energy or power."""
    return _KWH.get(unit.lower()) or _KWH.get(f"{unit.lower()}h", 0) * seconds / 3600


def channel_sheet(
    path: Path,
    intervals: Sequence[Interval],
    unit: str,
    load: Sequence[str],
    ahead: Callable[[Indices], Indices],
    notes: list[str],
    warnings: Sequence[str] = (),
) -> Sheet:
    """`load` names the channels that add up to the import. `ahead` gives the clock's offsets from UTC."""
    given, warnings = pd.DataFrame(intervals), list(warnings)
    if estimated := given.is_estimated.sum():
        notes.append(f"the file marks {estimated:,} readings as estimated or substituted")
    step = math.gcd(*given.seconds.unique())
    pieces = given.seconds.to_numpy() // step
    limits.require_within(pieces.sum(), limits.STEPS, f"{path}: the number of readings", "use a shorter period")
    if pieces.max() > 1:
        notes.append(f"longer intervals were spread evenly over steps of {step / 60:g} minutes")
    split = given.assign(energy=given.energy / pieces).loc[given.index.repeat(pieces)]
    split["start"] += step * split.groupby(level=0).cumcount()
    unique = _without_repeats(split, notes, warnings)
    for (meter, channel), long in unique[unique.seconds > 3600].groupby(["meter", "channel"]):
        warnings.append(
            f"for {len(long) * step / DAY:.3g} days, `{channel}` of meter {meter} has one reading in about "
            f"{long.seconds.median() / 3600:.0f} h, which hides its peaks; ask for readings by the hour or finer"
        )
    energies = _side_by_side(unique, load, notes)
    if not len(energies.dropna(how="all")):
        raise InputError(f"{path}: all its readings are marked as missing; export another period")
    lines = unique.groupby(["meter", "start"]).line.min().reindex(energies.index, fill_value=0)
    meters, starts = (energies.index.get_level_values(level) for level in ("meter", "start"))
    columns = [_stamps(starts.to_numpy(), ahead), list(meters), *(_figures(energies[name]) for name in energies)]
    rows: list[Row] = [["start", "meter", *energies.columns], *map(list, zip(*columns, strict=True))]
    return Sheet(path, rows, ",", notes, warnings, [0, *lines.tolist()], unit, tuple(load))


def _without_repeats(split: pd.DataFrame, notes: list[str], warnings: list[str]) -> pd.DataFrame:
    """The latest revision counts, then the finer reading, and then the later in the file."""
    if not split.duplicated(_PLACE).any():
        return split
    # Within one revision, a null only says that the reading is in the other row.
    split = split.assign(is_null=split.energy.isna() & (split.revised != ""))
    ranked = split.sort_values(["revised", "is_null", "seconds"], ascending=[True, False, False], kind="stable")
    # On the day that a device is changed, each gives nulls or zeros for the other's time.
    latest = ranked.drop_duplicates([*_PLACE, "device"], keep="last")
    latest = latest.iloc[np.argsort(np.sign(latest.energy.abs()).fillna(-1).to_numpy(), kind="stable")]
    unique = latest.drop_duplicates(_PLACE, keep="last")
    notes.append(f"{len(split) - len(unique):,} readings were given twice, and the newer or else the finer one counts")
    pairs = ranked.merge(unique, on=_PLACE, suffixes=("", "_kept"))
    is_peer = (pairs.revised == pairs.revised_kept) & (pairs.seconds == pairs.seconds_kept)
    is_rival = np.where(pairs.device == pairs.device_kept, is_peer, pairs.energy != 0)
    if rivals := int(((abs(pairs.energy - pairs.energy_kept) > 0) & is_rival).sum()):
        warnings.append(
            f"{rivals:,} intervals have two different readings, and nothing says which is right; the newer or else "
            "the later in the file was taken, so remove it if it is wrong"
        )
    return unique


def _side_by_side(unique: pd.DataFrame, load: Sequence[str], notes: list[str]) -> pd.DataFrame:
    """A row for each meter and time, and a column for each channel."""
    meters, times = {}, np.unique(unique.start)
    for meter, own in unique.groupby("meter"):
        # Where only other meters have readings this one has a gap, which their sum must not hide.
        starts = times[(times >= own.start.min()) & (times <= own.start.max())]
        energies = own.pivot(index="start", columns="channel", values="energy").reindex(starts)
        for name in load if len(load) > 1 and own.channel.isin(load).any() else ():
            given = own[own.channel == name]
            if given.empty:
                energies[name] = 0.0
            elif (is_outside := _outside(given, starts)).any():
                energies.loc[is_outside, name] = 0.0  # a channel that was added or removed drew nothing before or after
                notes.append(f"`{name}` covers only a part of the period, and counts as zero outside it")
        meters[meter] = energies
    return pd.concat(meters, names=["meter", "start"]).sort_index(axis="columns")


def _outside(given: pd.DataFrame, starts: Indices) -> Flags:
    """The times before a channel was added and after it was removed, which on that day are written as nulls."""
    first, last, read = given.start.min(), given.start.max(), given.start[given.energy.notna()]
    if first > starts[0] and read.min() < first + DAY:
        first = read.min()
    if last < starts[-1] and read.max() > last - DAY:
        last = read.max()
    return np.asarray((starts < first) | (starts > last))


def _figures(values: pd.Series) -> list[str]:
    return ["" if math.isnan(value) else f"{value:.12g}" for value in values.tolist()]


def _stamps(starts: Indices, ahead: Callable[[Indices], Indices]) -> list[str]:
    offsets = ahead(starts)
    zones = {
        at: f"{'-' if at < 0 else '+'}{abs(at) // 3600:02}:{abs(at) // 60 % 60:02}" for at in set(offsets.tolist())
    }
    clocks = np.datetime_as_string((starts + offsets).astype("datetime64[s]")).tolist()
    return [clock + zones[offset] for clock, offset in zip(clocks, offsets.tolist(), strict=True)]
