"""Cut a series into weighted scenarios of equal length."""

import zlib

import numpy as np
import pandas as pd

from decomp.core import limits
from decomp.core.arrays import Floats, Indices
from decomp.core.errors import InputError
from decomp.site.case.keys import is_load
from decomp.site.case.schema import Draw, Scenarios
from decomp.site.case.series import AlignedSeries


def cut(spec: Scenarios, aligned: AlignedSeries, warnings: list[str]) -> tuple[Indices, Floats]:
    """The positions of each scenario's steps in the whole series, and the weights w_s."""
    total, hours = len(aligned.series["load"]), aligned.step_minutes / 60
    length = total if spec.hours is None else _length(spec.hours, total, aligned.step_minutes)
    count, left_over = divmod(total, length)
    lead = 0
    if aligned.clock is not None and spec.hours and spec.hours % 24 == 0:
        lead = _days_begin(aligned.clock, length, warnings)
    for end, steps in (("first", lead), ("last", left_over - lead)):
        if steps:
            warnings.append(
                f"scenarios.hours: the {end} {steps * hours:g} h of the series do not fill "
                f"a scenario of {spec.hours:g} h and are left out."
            )
    if spec.first and spec.first > count:
        raise InputError(f"scenarios.first: the series hold only {count} scenarios; use {count} or fewer")
    if spec.pick and max(spec.pick) >= count:
        raise InputError(f"scenarios.pick: there is no scenario {max(spec.pick)}; use 0 to {count - 1}")
    kept = np.array(spec.pick) if spec.pick else np.arange(spec.first or count)
    limits.require_within(
        len(kept) * length, limits.SCENARIO_STEPS, "scenarios.pick: scenarios times steps", "pick fewer"
    )
    limits.require_within(len(kept), limits.SCENARIOS, "scenarios.hours: the number of scenarios", "use longer ones")
    return lead + kept[:, None] * length + np.arange(length), weights_of(spec, kept, count)


def _days_begin(clock: pd.DatetimeIndex, length: int, warnings: list[str]) -> int:
    """The first midnight, unless waiting for it would cost a whole day."""
    midnights = np.flatnonzero(clock[: len(clock) % length + 1] == clock[: len(clock) % length + 1].normalize())
    lead = int(midnights[0]) if len(midnights) else 0
    begins = clock[lead : len(clock) - length + 1 : length]
    if len(odd := begins[begins != begins.normalize()]):
        begin = odd[0]
        cause = "the series does" if begin == begins[0] else "the clocks changed and all scenarios have one length"
        warnings.append(f"scenarios.hours: from {begin:%Y-%m-%d}, days begin at {begin:%H:%M}, because {cause}.")
    return lead


def _length(hours: float, total: int, step_minutes: float) -> int:
    steps = hours * 60 / step_minutes
    if steps > total + 1e-6:
        raise InputError(f"scenarios.hours: the series are only {total * step_minutes / 60:g} h long; use less")
    if abs(steps - round(steps)) > 1e-6 or round(steps) == 0:
        raise InputError(f"scenarios.hours: use a whole number of {step_minutes:g}-minute steps")
    return round(steps)


def weights_of(spec: Scenarios, kept: Indices, count: int) -> Floats:
    weights = np.ones(len(kept)) if spec.weights is None else np.array(spec.weights)
    if len(weights) != len(kept):
        if len(weights) != count:
            raise InputError(f"scenarios.weights: {len(weights)} weights for {len(kept)} scenarios; give one for each")
        weights = weights[kept]
    if not weights.any():
        raise InputError("scenarios.weights: all are zero; make at least one positive")
    return weights / weights.sum()


def drawn(spec: Draw, weights: Floats) -> Indices:
    """Which of the weighted scenarios each draw takes."""
    return np.random.default_rng([spec.seed, 0]).choice(len(weights), spec.count, p=weights)


def with_noise(spec: Draw, key: str, values: Floats, step_minutes: float, *, is_price: bool) -> Floats:
    """The series times one plus stationary first-order noise. It never changes sign."""
    noise = spec.noise
    spread = noise.renewables if key.startswith(("renewables.", "sized_renewables.")) else 0.0
    spread = noise.load if is_load(key) else noise.price if is_price else spread
    if not spread:
        return values
    # A stream for each series, so that noise on one does not change another's.
    # All prices share theirs, or noise alone would pay for importing in order to export.
    stream = zlib.crc32(("grid.price" if is_price else key).encode())
    shocks = np.random.default_rng([spec.seed, stream]).standard_normal(values.shape)
    memory = noise.correlation ** (step_minutes / 60)
    for step in range(1, values.shape[1]):
        shocks[:, step] = memory * shocks[:, step - 1] + np.sqrt(1 - memory**2) * shocks[:, step]
    return values * np.maximum(1 + spread * shocks, 0.0)
