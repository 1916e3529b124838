"""The peaks on which demand charges are billed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from decomp.arrays import Flags, Floats, Indices
from decomp.case.calendar import within
from decomp.case.case import Case
from decomp.errors import InputError


@dataclass(frozen=True)
class Intervals:
    """The meter's demand intervals. Scenarios that lie alike on the clock have the same ones."""

    means: sparse.csr_array
    """One row an interval, with each step's share in its mean."""
    own_steps: Indices
    """The first step that begins in each."""
    occurs: Flags
    """By scenario and interval."""


@dataclass(frozen=True)
class Peak:
    """One demand charge in one calendar month."""

    means: sparse.csr_array
    """The intervals whose mean import sets it, as in `Intervals`."""
    counts: Flags
    """Which of them do so in each scenario."""
    price: float
    """Per unit of power, for the part of the month that one scenario stands for."""


def demand_minutes(case: Case) -> float:
    """The interval over which demand is averaged. Nothing finer than a step can be seen."""
    stated = case.config.grid and case.config.grid.demand_minutes
    return max(stated or case.load_step_minutes or 0.0, case.step_minutes)


def identity(case: Case) -> str:
    """The fingerprint, and the one input that it leaves out: a demand interval that the load's file implies."""
    grid = case.config.grid
    is_implied = grid and grid.demand_charges and not grid.demand_minutes and demand_minutes(case) > case.step_minutes
    return case.fingerprint() + (f" {demand_minutes(case):g}" if is_implied else "")


def _intervals(case: Case, clock: pd.DatetimeIndex) -> Intervals:
    step, length = 60 * case.step_minutes, 60 * demand_minutes(case)
    phases = np.zeros(case.positions.shape)
    if length > step:
        phases = ((clock - clock.normalize()).total_seconds().to_numpy() % length).reshape(phases.shape)
    patterns, pattern_of = np.unique(phases, axis=0, return_inverse=True)
    means, own_steps = zip(*(_shares(phase, step, length) for phase in patterns), strict=True)
    owner = np.repeat(np.arange(len(patterns)), list(map(len, own_steps)))
    return Intervals(sparse.vstack(means, format="csr"), np.concatenate(own_steps), pattern_of.reshape(-1, 1) == owner)


def _shares(phase: Floats, step: float, length: float) -> tuple[sparse.csr_array, Indices]:
    """`phase` is how far into its interval each step begins. A step across an interval's end counts in both."""
    inside = np.minimum(step, length - phase)
    interval, steps = np.r_[0, np.cumsum(phase[1:] <= phase[:-1])], np.arange(len(phase))
    seconds = np.r_[inside, step - inside]
    places = np.r_[interval, interval + 1][seconds > 1e-6], np.r_[steps, steps][seconds > 1e-6]
    overlap = sparse.csr_array((seconds[seconds > 1e-6], places), shape=(places[0].max() + 1, len(steps)))
    own_steps = np.minimum(np.searchsorted(interval, np.arange(overlap.shape[0])), len(steps) - 1)
    return (sparse.diags_array(1 / overlap.sum(axis=1)) @ overlap).tocsr(), own_steps


def peaks(case: Case) -> Iterator[Peak]:
    """A month that the case covers in part pays that share, as the battery does."""
    grid = case.config.grid
    if grid is None or not grid.demand_charges:
        return
    if case.clock is None:
        raise InputError("grid.demand_charges: months need a calendar; use a load with time stamps, or set `start`")
    if case.scenarios > 1 and (case.shared_commitment or case.config.scenarios.draw):
        raise InputError(
            "grid.demand_charges: a month's peak needs real days, so it cannot be combined with "
            "scenarios.commitment: shared or scenarios.draw; remove one"
        )
    if case.scenarios > 1 and grid.import_limit is None:
        raise InputError("grid.demand_charges: with scenarios, set grid.import_limit too; any true limit will do")
    clock, shape = case.clock[case.positions.ravel()], case.positions.shape
    months = (12 * clock.year + clock.month).to_numpy().reshape(shape)
    share = case.weights[:, None] * case.step_hours / (24 * clock.days_in_month.to_numpy().reshape(shape))
    intervals = _intervals(case, clock)
    # An interval belongs to the month and the window in which its own first step begins.
    own = intervals.own_steps
    for charge in grid.demand_charges:
        applies = within(charge, clock).reshape(shape)[:, own] & intervals.occurs
        for month in np.unique(months[:, own][applies]):
            counts = applies & (months[:, own] == month)
            used = np.flatnonzero(counts.any(axis=0))
            yield Peak(intervals.means[used], counts[:, used], charge.price * float(share[months == month].sum()))
