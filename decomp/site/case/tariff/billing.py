"""The peaks on which demand charges are billed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.core.errors import InputError
from decomp.site.case.case import Case
from decomp.site.case.schema import DemandCharge, Grid, tiers_of
from decomp.site.case.tariff.calendar import Calendar
from decomp.site.case.tariff.tiers import Kink, kinks_of

YEAR = range(1, 13)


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

    charge: int
    """Its number."""
    means: sparse.csr_array
    """The intervals whose mean import sets it, as in `Intervals`."""
    counts: Flags
    """Which of them do so in each scenario."""
    price: float
    """Per unit of power, for the part of the month that one scenario stands for. The kinks' rises are too."""
    month: int
    kinks: tuple[Kink, ...] = ()
    ratchet: float = 0.0
    looks_back_at: tuple[int, ...] = ()
    """The numbers of the peaks of which it is billed on at least the share `ratchet`."""
    sets_tiers: bool = False
    """Whether it is the demand by which the month's energy tiers are measured."""


def demand_intervals(case: Case, clock: pd.DatetimeIndex) -> Intervals:
    step, length = 60 * case.step_minutes, 60 * case.demand_minutes
    phases = np.zeros(case.positions.shape)
    if length > step:
        phases = ((clock - clock.normalize()).total_seconds().to_numpy() % length).reshape(phases.shape)
    # `np.unique` would take seconds over rows as long as a year.
    by_phase = {phase.tobytes(): phase for phase in phases}
    patterns = sorted(by_phase.values(), key=np.ndarray.tolist)
    numbers = {phase.tobytes(): number for number, phase in enumerate(patterns)}
    pattern_of = np.array([numbers[phase.tobytes()] for phase in phases])
    means, own_steps = zip(*(_shares(phase, step, length) for phase in patterns), strict=True)
    owner = np.repeat(np.arange(len(patterns)), list(map(len, own_steps)))
    return Intervals(sparse.vstack(means, format="csr"), np.concatenate(own_steps), pattern_of.reshape(-1, 1) == owner)


def _shares(phase: Floats, step: float, length: float) -> tuple[sparse.csr_array, Indices]:
    """`phase` is how far into its interval each step begins. A step across an interval's end counts in both."""
    if length == step:
        return sparse.eye_array(len(phase), format="csr"), np.arange(len(phase))
    inside = np.minimum(step, length - phase)
    interval, steps = np.r_[0, np.cumsum((phase[1:] <= phase[:-1]) | (inside[:-1] < step))], np.arange(len(phase))
    seconds = np.r_[inside, step - inside]
    places = np.r_[interval, interval + 1][seconds > 1e-6], np.r_[steps, steps][seconds > 1e-6]
    overlap = sparse.csr_array((seconds[seconds > 1e-6], places), shape=(places[0].max() + 1, len(steps)))
    own_steps = np.minimum(np.searchsorted(interval, np.arange(overlap.shape[0])), len(steps) - 1)
    return (sparse.diags_array(1 / overlap.sum(axis=1)) @ overlap).tocsr(), own_steps


def months_of(case: Case) -> tuple[Indices, Floats]:
    """For each scenario and step: its month, as 12·year + month − 1, and the weighted share of the month that it is."""
    assert case.clock is not None
    clock, shape = case.clock[case.positions.ravel()], case.positions.shape
    share = case.weights[:, None] * case.step_hours / (24 * clock.days_in_month.to_numpy().reshape(shape))
    return (12 * clock.year + clock.month - 1).to_numpy().reshape(shape), share


def require_calendar(case: Case, key: str) -> None:
    if case.clock is None:
        raise InputError(f"{key}: months need a calendar; use a load whose dates have years, or set `start`")


def peaks(case: Case) -> list[Peak]:
    """Of a case whose scenarios are periods. A month that they cover in part pays that share, as the battery does."""
    grid = case.config.grid
    if grid is None or not (charges := [*grid.monthly_peaks, *_demand_of_tiers(grid)]):
        return []
    require_calendar(case, "grid.demand_charges")
    assert case.clock is not None
    calendar, (months, share) = Calendar(case.clock[case.positions.ravel()], grid.holidays), months_of(case)
    intervals, found = demand_intervals(case, calendar.clock), list[Peak]()
    # An interval belongs to the month and the window in which its own first step begins.
    own = intervals.own_steps
    for number, charge in enumerate(charges):
        billed, measured = (
            flags.reshape(months.shape)[:, own] & intervals.occurs for flags in _windows(charge, calendar)
        )
        listed, first = np.unique(months[:, own][billed | measured]).tolist(), len(found)
        watched = set(months[:, own][measured].tolist())
        for month in listed:
            counts = (billed | measured) & (months[:, own] == month)
            part = float(share[months == month].sum()) * bool((billed & counts).any())
            used, tiers = np.flatnonzero(counts.any(axis=0)), tiers_of(charge)
            kinks = tuple(kink.scaled(price=part) for kink in kinks_of(tiers) if part)
            peak = Peak(number, intervals.means[used], counts[:, used], tiers[0].price * part, month, kinks)
            if charge.ratchet and part and month % 12 + 1 in (charge.ratchet.during or YEAR):
                earlier = _months_before(case, month, charge.ratchet.months) & watched
                back = tuple(first + at for at, other in enumerate(listed) if other in earlier)
                peak = replace(peak, ratchet=charge.ratchet.share, looks_back_at=back)
            is_for_tiers = number >= len(grid.monthly_peaks) and bool((billed & counts).any())
            found.append(replace(peak, sets_tiers=is_for_tiers))
    return found


def metered_peaks(case: Case, imported: Floats) -> dict[int, float]:
    """By month, the highest mean import over a demand interval."""
    assert case.clock is not None
    intervals = demand_intervals(case, case.clock[case.positions.ravel()])
    months, means = months_of(case)[0][:, intervals.own_steps], imported @ intervals.means.T
    present = np.unique(months[intervals.occurs]).tolist()
    return {month: float(means[intervals.occurs & (months == month)].max()) for month in present}


def _windows(charge: DemandCharge, calendar: Calendar) -> tuple[Flags, Flags]:
    """The steps in which a charge is billed, and those whose peaks its ratchet looks back at."""
    windows = [charge, *charge.also]
    billed = np.any([calendar.within(window) for window in windows], axis=0)
    if not (charge.ratchet and charge.ratchet.among):
        return billed, billed
    months = {"months": charge.ratchet.among}
    return billed, np.any([calendar.within(window.model_copy(update=months)) for window in windows], axis=0)


def _months_before(case: Case, month: int, count: int) -> set[int]:
    """In a case of one year, the months that come later stand for those of the year before."""
    assert case.clock is not None
    first, last = case.clock[case.positions.min()], case.clock[case.positions.max()]
    span = 12 * (last.year - first.year) + last.month - first.month + 1
    is_year = span == 12 or (span == 13 and (last - first).days <= 366)
    return {month - lag + 12 * turn for lag in range(1, count + 1) for turn in range(1 + is_year)} - {month}


def _demand_of_tiers(grid: Grid) -> list[DemandCharge]:
    """Tiers for each unit of demand go by the peak at any hour, under the ratchet of the month's charge on it."""
    if not any(rate.is_per_demand for rate in grid.tiered_rates):
        return []
    found, left = [], set(YEAR)
    for charge in grid.monthly_peaks:
        windows = charge, *charge.also
        own = {month for window in windows if not (window.days or window.hours) for month in window.months or YEAR}
        if charge.ratchet and (lifted := own & left & set(charge.ratchet.during or YEAR)):
            ratchet = charge.ratchet.model_copy(update={"among": charge.ratchet.among or tuple(sorted(own))})
            found.append(DemandCharge(price=0, months=tuple(sorted(lifted)), ratchet=ratchet))
            left -= lifted
    return [*found, DemandCharge(price=0, months=tuple(sorted(left)))] if left else found
