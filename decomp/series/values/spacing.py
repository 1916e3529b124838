"""Put readings on even steps."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from decomp.core.arrays import Indices, ranges
from decomp.series.readings import Reading
from decomp.series.request import Request
from decomp.series.units import is_energy
from decomp.series.values import remedies
from decomp.series.values.timed import Timed
from decomp.series.zones import round_step, usual_step

STEADY_SECONDS, STEADY_READINGS = 12 * 3600, 12
"""A longer step that lasts so long is a change of the meter's step, and no run of gaps."""


def evenly_spaced(timed: Timed, request: Request) -> Reading:
    """With NaN for each step that has no reading."""
    timed, averaged = _one_at_a_time(timed, request)
    step, moves = usual_step(timed.instants), np.diff(timed.instants)
    if step is None:
        return replace(timed.reading, start=int(timed.instants[0]))
    if (lengths := _changing_steps(timed)) is not None:
        timed, step = _split(timed, lengths, request)
    elif 2 * (moves == step).sum() < len(moves) and ((moves % step).any() or step < _least_step(request)):
        return _from_uneven(timed, request)
    instants, moves = timed.instants, np.diff(timed.instants)
    if (is_off := moves % step > 0).any():
        at = int(is_off.argmax()) + 1
        problem = f"{timed.when(at)} is off the file's steps of {step / 60:g} minutes"
        raise timed.table.error(timed.rows[at], f"{problem}; correct the time, or remove the row")
    if (moves > step).any():
        remedies.judge_gaps(timed, request, np.flatnonzero(moves > step), step)
    slots = (instants - instants[0]) // step
    timed.require_few(slots[-1])
    values = np.full(slots[-1] + 1, np.nan)
    values[slots] = timed.values
    return timed.on_steps(instants[0], step, values, averaged)


def filled(reading: Reading, rule: str | None) -> Reading:
    values = pd.Series(reading.values)
    missing = int(values.isna().sum())
    if rule == "linear":
        values = values.interpolate()
    values = values.fillna(0.0) if rule == "zero" else values.ffill().bfill()
    return replace(reading, values=values.to_numpy(), filled=reading.filled + missing)


def without_repeats(timed: Timed, request: Request) -> tuple[Timed, int]:
    """One reading for each time and register, and how many are means of several."""
    timed = timed.keeping(np.lexsort((timed.registers, timed.instants)))
    is_new = np.r_[True, (np.diff(timed.instants) != 0) | (np.diff(timed.registers) != 0)]
    if is_new.all():
        return timed, 0
    remedies.judge_repeats(timed, request, np.flatnonzero(~is_new))
    groups = np.cumsum(is_new)
    means = pd.Series(timed.values).groupby(groups).mean().to_numpy()
    return timed.keeping(is_new, means), len(np.unique(groups[~is_new]))


def step_for_uneven(timed: Timed, request: Request) -> int:
    """The series' own step, or the case's, or else a round one that suits the readings."""
    step = round(60 * (request.spec.step_minutes or 0)) or request.step or round_step(timed.instants)
    timed.table.notes.append(f"readings at uneven times were put on steps of {step / 60:g} minutes")
    return step


def _one_at_a_time(timed: Timed, request: Request) -> tuple[Timed, int]:
    """Registers that share a time are added."""
    timed, averaged = without_repeats(timed, request)
    is_new = np.r_[True, np.diff(timed.instants) != 0]
    if is_new.all():
        return timed, averaged
    values = pd.Series(timed.values).groupby(timed.instants)
    if request.role == "price" and values.count().max() > 1:
        at = int(is_new.argmin())
        raise timed.table.error(timed.rows[at], f"{timed.when(at)} has two prices; keep one value in `where`")
    timed.table.notes.append("the rows that `where` keeps were added where they share a time")
    sums = values.sum(min_count=1)
    if timed.table.sheet.unit:  # a gap in one meter is a gap in the sum
        sums = sums.where(values.count() == values.size())
    return timed.keeping(is_new, sums.to_numpy()), averaged


def _changing_steps(timed: Timed) -> Indices | None:
    """The length of each reading's step, where the file goes from one step to another. Else None."""
    moves = pd.Series(np.diff(timed.instants))
    runs = moves.groupby((moves != moves.shift()).cumsum()).transform("size")
    is_long = (runs >= STEADY_READINGS) & (runs * moves >= STEADY_SECONDS) & (moves <= 3600)
    is_steady = is_long | ((runs >= 4) & (moves == moves[runs >= 4].min()))
    if not is_long.any() or moves[is_steady].nunique() < 2:
        return None
    lengths = np.minimum(moves.where(is_steady).ffill().bfill(), moves).to_numpy(np.int64)
    return np.r_[lengths[0], lengths] if timed.shift else np.r_[lengths, lengths[-1]]


def _split(timed: Timed, lengths: Indices, request: Request) -> tuple[Timed, int]:
    step = math.gcd(*np.unique(lengths).tolist())
    pieces = lengths // step
    timed.require_few(pieces.sum())
    which = np.repeat(np.arange(len(pieces)), pieces)
    within = ranges(0 * pieces, pieces)
    begins = timed.instants + timed.shift - lengths if timed.shift else timed.instants
    change = int(np.flatnonzero(np.diff(lengths))[0]) + 1
    timed.table.notes.append(
        f"the step changes from {lengths[0] / 60:g} to {lengths[change] / 60:g} minutes at "
        f"{timed.reading.when(begins[change])}, and the longer steps were split evenly"
    )
    values = timed.values / pieces if is_energy(request.spec.unit) else timed.values
    return replace(timed.keeping(which, values[which]), instants=begins[which] + step * within), step


def _least_step(request: Request) -> int:
    """Uneven stamps that are rounded to less than this all lie on a grid, whose empty steps are no gaps."""
    return 300 if is_energy(request.spec.unit) and request.spec.fill != "zero" else 60


def _from_uneven(timed: Timed, request: Request) -> Reading:
    """The mean over each step. An energy is spread over the time to the next stamp, or since the last."""
    spec = request.spec
    if spec.fill not in ("linear", "previous"):
        problem = "the readings are at uneven times"
        if remedies.looks_like_totals(timed.values):
            raise timed.table.question(1, f"{problem} and keep rising; set `cumulative: true`", "cumulative", ["true"])
        remedy = "set `fill` to previous if each holds until the next, or to linear if they are samples"
        raise timed.table.question(timed.rows[1], f"{problem}; {remedy}", "fill", ["previous", "linear"])
    timed = timed.keeping(~np.isnan(timed.values))
    times, values, is_spread = timed.instants + timed.shift, timed.values, is_energy(spec.unit)
    if len(times) < 3:
        raise timed.too_short()
    step = step_for_uneven(timed, request)
    edges, moves = timed.edges(times[0], times[-1], step), np.diff(times)
    if spec.fill == "linear" and not is_spread:
        points = np.union1d(times, edges)
        levels = np.interp(points, times, values)
        times, amounts = points, np.diff(points) * (levels[1:] + levels[:-1]) / 2 / step
    else:
        amounts = (values[1:] if timed.shift else values[:-1]) * (1 if is_spread else moves / step)
    unread = int((np.diff(np.searchsorted(timed.instants + timed.shift, edges)) == 0).sum())
    return timed.on_steps(edges[0], step, np.diff(np.interp(edges, times, np.r_[0, np.cumsum(amounts)])), unread)
