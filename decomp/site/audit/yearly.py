"""The charges that a bill adds to its months' own: for the year's peak, for given hours, and at the true-up."""

from collections import defaultdict

import numpy as np
import pandas as pd

from decomp.core.arrays import Floats
from decomp.site.audit.calendar import BillingCalendar
from decomp.site.case import Case
from decomp.site.case.schema import DAYS_A_YEAR, DemandCharge


def yearly_charges(case: Case, imported: Floats, exported: Floats) -> dict[str, Floats]:
    """By cost term, scenario and step."""
    grid = case.config.grid
    assert grid
    found: dict[str, Floats] = defaultdict(lambda: np.zeros(imported.shape))
    for charge in grid.yearly_peaks:
        daily = (charge.price or 0.0) * _peaks(case, charge, imported) / DAYS_A_YEAR
        found["yearly_peak"] += daily[:, None] * case.step_hours / 24
    for charge in grid.coincident_charges:
        found["coincident_charges"] += (charge.price or 0.0) * _shares(case, charge) * imported
    if (metering := grid.net_metering) and metering.surplus_share < 1:
        netted = case.step_hours * (case.series["grid.price"] - metering.non_bypassable) * (imported - exported)
        for steps in case.true_ups:
            balance = netted[:, steps].sum(axis=1)
            found["lost_credit"][:, steps[-1]] = np.maximum(balance, metering.surplus_share * balance) - balance
    return dict(found)


def _peaks(case: Case, charge: DemandCharge, imported: Floats) -> Floats:
    if case.clock is None:
        return imported.max(axis=1)
    calendar = BillingCalendar(case)
    counts = np.any([calendar.within(window) for window in (charge, *charge.also)], axis=0)
    metered = (calendar.demands(steps, own) for steps, own in zip(case.positions, imported, strict=True))
    return np.array([demands[counts[begins]].max(initial=0.0) for begins, demands in metered])


def _shares(case: Case, charge: DemandCharge) -> Floats:
    """Each step's share in the mean of its bill's hours, times the part of a month or a year that the bill is for."""
    assert case.clock is not None
    calendar, begins = BillingCalendar(case), case.clock
    ends, seconds = begins + pd.Timedelta(minutes=case.step_minutes), np.zeros(len(begins))
    for time in map(pd.Timestamp, set(charge.at)):
        until = time + pd.Timedelta(hours=1)
        seconds += np.maximum((ends.where(ends < until, until) - begins.where(begins > time, time)).total_seconds(), 0)
    weights = np.broadcast_to(case.weights[:, None], case.positions.shape)
    bills, parts = calendar.month[case.positions], weights * calendar.share[case.positions]
    if charge.per == "year":
        bills, parts = 0 * bills, weights * case.step_hours / 24 / DAYS_A_YEAR
    bills = bills - bills.min()
    if case.has_outcomes:
        bills = bills * case.scenarios + np.arange(case.scenarios)[:, None]
    counted = seconds[case.positions] * (weights > 0)
    part, total = (np.bincount(bills.ravel(), own.ravel())[bills] for own in (parts, counted))
    return np.divide(part * counted, total * weights, out=np.zeros(counted.shape), where=counted > 0)
