"""The energy in each step, from a meter's running total."""

import numpy as np
import pandas as pd

from decomp.core.arrays import Flags, Floats, Indices
from decomp.series.readings import Reading
from decomp.series.request import Request
from decomp.series.values import remedies
from decomp.series.values.spacing import step_for_uneven, without_repeats
from decomp.series.values.timed import Timed
from decomp.series.zones import JITTER, usual_step

MOST_STRAYS = 8
"""So many readings in a row may be too high. After more, a fall is a reset."""
GAP = 1.5
"""Readings that lie more steps apart than this leave a gap."""


def from_totals(timed: Timed, request: Request) -> Reading:
    """The total is taken to rise evenly between readings, so a gap loses no energy."""
    timed = timed.keeping(~np.isnan(timed.values))
    is_copy = pd.DataFrame({"at": timed.instants, "of": timed.registers, "total": timed.values}).duplicated()
    timed, _ = without_repeats(timed.keeping(~is_copy.to_numpy()), request)
    meters = [timed.keeping(timed.registers == register) for register in np.unique(timed.registers)]
    if min(len(meter.instants) for meter in meters) < 2:
        raise timed.too_short()
    edges, step = _steps(timed, request)
    energy, is_filled = np.zeros(len(edges) - 1), np.zeros(len(edges) - 1, dtype=bool)
    for meter in meters:
        for at, verb in ((0, "begin"), (-1, "end")):
            if abs(meter.instants[at] - timed.instants[at]) > GAP * step:
                problem = f"this register's totals {verb} here, and another's do not"
                raise meter.table.error(meter.rows[at], f"{problem}; keep only the period that all of them cover")
        is_gap = np.diff(meter.instants) > GAP * step
        if is_gap.any():
            remedies.judge_gaps(meter, request, np.flatnonzero(is_gap), step)
        totals, is_guessed = _without_resets(meter, request)
        is_guessed |= is_gap
        energy += np.diff(np.interp(edges, meter.instants, totals))
        is_filled |= _overlaps(edges, meter.instants[:-1][is_guessed], meter.instants[1:][is_guessed])
    timed.table.notes.append("each step's energy is the rise of the running total")
    return timed.on_steps(edges[0], step, energy, int(is_filled.sum()))


def _steps(timed: Timed, request: Request) -> tuple[Indices, int]:
    """The edges of the steps, and their length. Even readings keep their own."""
    times = np.unique(timed.instants)
    step, phase = usual_step(times) or 1, None
    if 2 * (np.diff(times) == step).sum() > len(times) - 1:
        own = int(pd.Series(times % step).mode()[0])
        phase = own if min(own, step - own) > min(60, JITTER * step) else None
    else:
        step = step_for_uneven(timed, request)
    return timed.edges(times[0], times[-1], step, phase), step


def _overlaps(edges: Indices, begins: Indices, ends: Indices) -> Flags:
    """Which steps share time with any of the spans, which are in order."""
    return np.searchsorted(begins, edges[1:]) > np.searchsorted(ends, edges[:-1], "right")


def _without_resets(meter: Timed, request: Request) -> tuple[Floats, Flags]:
    """A total that never falls, and between which readings its rise is a guess."""
    totals = meter.values.copy()
    falls = np.flatnonzero(np.diff(totals) < 0) + 1
    are_many = 5 * len(falls) > len(totals)
    if len(falls) and (are_many or not request.spec.fill):
        at = falls[0]
        row, problem = meter.rows[at], f"the total falls from {totals[at - 1]:.12g} to {totals[at]:.12g}"
        if are_many:
            problem += f", and {len(falls):,} times in all, so it is none"
            raise meter.table.error(row, f"{problem}; remove `cumulative`")
        remedy = "correct it, or if the meter was reset or misread, set `fill: linear`"
        raise meter.table.question(row, f"{problem}; {remedy}", "fill", ["linear"])
    changes = np.flatnonzero(np.diff(totals)) + 1
    for at in falls:  # a stray reading is one after which the total goes on from where it was
        later = changes[np.searchsorted(changes, at, "right") :][:1]
        if len(later) and meter.values[later[0]] >= meter.values[at - 1]:
            totals[at : later[0]] = np.nan
        else:
            before = np.arange(max(0, int(at) - MOST_STRAYS - 1), at)
            if len(sound := before[(meter.values[before] <= meter.values[at]) & (meter.values[before] > 0)]):
                totals[sound[-1] + 1 : at] = np.nan
    is_stray = np.isnan(totals)
    rises = np.diff(np.interp(meter.instants, meter.instants[~is_stray], totals[~is_stray]))
    # Across a reset, the meter is taken to have run as it did before and after.
    rates = pd.Series(np.where(rises < 0, np.nan, rises / np.diff(meter.instants))).interpolate().bfill().fillna(0)
    mended = np.where(rises < 0, rates * np.diff(meter.instants), rises)
    return np.r_[0, np.cumsum(mended)], (rises < 0) | is_stray[1:] | is_stray[:-1]
