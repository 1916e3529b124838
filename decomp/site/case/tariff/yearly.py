"""Demand charges that are not on a month's own peak: a year's peak, and the hours of the system's peaks."""

import numpy as np
import pandas as pd
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.core.errors import InputError
from decomp.site.case.case import Case
from decomp.site.case.schema import DAYS_A_YEAR, DemandCharge
from decomp.site.case.tariff.billing import Intervals, Peak, demand_intervals, months_of, require_calendar
from decomp.site.case.tariff.calendar import Calendar

HOUR = np.timedelta64(1, "h")


def yearly_peaks(case: Case) -> list[Peak]:
    """Each scenario pays for its own."""
    grid, found = case.config.grid, list[Peak]()
    for number, charge in enumerate(grid.yearly_peaks if grid else ()):
        windows, within = (charge, *charge.also), np.ones(case.load.shape, dtype=bool)
        intervals = Intervals(sparse.eye_array(case.steps, format="csr"), np.arange(case.steps), within)
        if case.demand_minutes > case.step_minutes or any(own.months or own.days or own.hours for own in windows):
            require_calendar(case, "grid.demand_charges")
            assert grid and case.clock is not None
            calendar = Calendar(case.clock[case.positions.ravel()], grid.holidays)
            within = np.any([calendar.within(window) for window in windows], axis=0).reshape(within.shape)
            intervals = demand_intervals(case, calendar.clock)
        counts = within[:, intervals.own_steps] & intervals.occurs
        if len(used := np.flatnonzero(counts.any(axis=0))):
            price = (charge.price or 0.0) * case.days / DAYS_A_YEAR
            found.append(Peak(number, intervals.means[used], counts[:, used], price, month=0))
    return found


def coincident_prices(case: Case) -> Floats | float:
    """A charge on the mean import of given hours is a price of energy in them. This is their sum in each step."""
    grid = case.config.grid
    return sum((_as_price(case, charge) for charge in (grid.coincident_charges if grid else ())), 0.0)


def _as_price(case: Case, charge: DemandCharge) -> Floats:
    require_calendar(case, "grid.demand_charges")
    overlap = sum(hours_within(case, time) for time in set(charge.at)) * (case.weights[:, None] > 0)
    prices = np.zeros(case.load.shape)
    months, shares = months_of(case)
    if charge.per == "year":
        months, shares = 0 * months, case.weights[:, None] * case.step_hours / 24 / DAYS_A_YEAR + 0 * shares
    payers = np.flatnonzero(case.weights)[:, None] if case.has_outcomes else [np.flatnonzero(case.weights)]
    for payer in payers:
        if not overlap[payer].any():
            where = f"scenario {payer[0]}" if case.has_outcomes and case.scenarios > 1 else "the case"
            raise InputError(f"grid.demand_charges: none of the hours of `at` lies in {where}; add one that does")
        for month in np.unique(months[payer][overlap[payer] > 0]):
            own = overlap[payer] * (months[payer] == month)
            part = shares[payer][months[payer] == month].sum()
            prices[payer] += part * own / own.sum() / case.weights[payer, None]
    return (charge.price or 0.0) * prices / case.step_hours


def hours_within(case: Case, begins: object) -> Floats:
    """For each scenario and step, how much of it lies in the hour that `begins` at a local time."""
    assert case.clock is not None
    since = (case.clock.to_numpy()[case.positions] - pd.Timestamp(begins).to_datetime64()) / HOUR
    return np.maximum(np.minimum(since + case.step_hours, 1.0) - np.maximum(since, 0.0), 0.0)
