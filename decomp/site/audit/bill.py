"""Work out the utility's bill for a plan, month by month, straight from the tariff's keys."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from decomp.core.arrays import Flags, Floats
from decomp.site.audit.calendar import BillingCalendar
from decomp.site.audit.yearly import yearly_charges
from decomp.site.case import Case
from decomp.site.case.schema import DAYS_A_YEAR, DemandCharge, Rate, Tariff, Tier, tiers_of
from decomp.site.plan import Plan

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def charges(case: Case, imported: Floats, exported: Floats) -> dict[str, Floats]:
    """By cost term, scenario and step. A month's own charges are booked on its steps in equal parts."""
    grid = case.config.grid
    assert grid
    found = {"import": case.step_hours * case.series["grid.price"] * imported}
    if grid.export:
        found["export"] = -case.step_hours * case.series["grid.export.price"] * exported
    if fixed := grid.fixed_charge:
        month_days = DAYS_A_YEAR / 12 if case.clock is None else case.clock.days_in_month.to_numpy()[case.positions]
        daily = fixed.day + (fixed.month + fixed.year / 12) / month_days
        found["fixed_charges"] = np.broadcast_to(daily * case.step_hours / 24, imported.shape)
    if grid.has_monthly_charges:
        calendar, by_step = BillingCalendar(case), np.sum(list(found.values()), axis=0)
        for scenarios in _payers(case):
            payer = _Payer(case, calendar, scenarios, imported[scenarios])
            for term, amounts in payer.monthly_charges(by_step[scenarios]).items():
                found.setdefault(term, 0 * imported)[scenarios] = payer.booked(amounts)
    return found | yearly_charges(case, imported, exported)


def bill_of(case: Case, plan: Plan) -> dict[str, Any]:
    """The `months`, the `charges` in each and its `peak` import. For outcomes of the same months, their expectations.

    Where the outcomes are of different years, a month is given by its name alone.
    """
    if (grid := case.config.grid) is None or case.clock is None:
        return {}
    has_one_calendar = not case.has_outcomes or (case.positions == case.positions[0]).all()
    if case.has_outcomes and not (case.config.outcomes or (grid.has_monthly_charges and has_one_calendar)):
        return {}
    imported, calendar = plan.flows["import"], BillingCalendar(case)
    payers = [_Payer(case, calendar, scenarios, imported[scenarios]) for scenarios in _payers(case)]
    if len({tuple(month % 12 for month in payer.months) for payer in payers}) > 1:
        return {}
    months, peaks = payers[0].months, np.array([payer.peaks() for payer in payers])
    weights = case.weights[:, None] * (1 if case.has_outcomes else case.scenarios)
    at = np.concatenate([payer.month_of_step.ravel() for payer in payers])
    by_term = charges(case, imported, plan.flows.get("export", 0 * imported))
    return {
        "months": [f"{own // 12}-{own % 12 + 1:02}" if has_one_calendar else MONTHS[own % 12] for own in months],
        "charges": {term: (np.bincount(at, (weights * own).ravel()) + 0.0).tolist() for term, own in by_term.items()},
        "peak": (case.weights @ peaks if case.has_outcomes else peaks[0]).tolist(),
    }


def _payers(case: Case) -> list[slice]:
    """Each outcome has a bill of its own, and periods have one together."""
    return [slice(s, s + 1) for s in range(case.scenarios)] if case.has_outcomes else [slice(None)]


class _Payer:
    """Its arrays by month follow `months`."""

    def __init__(self, case: Case, calendar: BillingCalendar, scenarios: slice, imported: Floats) -> None:
        self._case, self._calendar, self._scenarios, self._imported = case, calendar, scenarios, imported
        assert case.config.grid
        self._grid, self._steps = case.config.grid, case.positions[scenarios]
        months, self.month_of_step = np.unique(calendar.month[self._steps], return_inverse=True)
        self.months: list[int] = months.tolist()
        self._weights = np.ones((1, 1)) if case.has_outcomes else case.weights[:, None]
        self._share = self._summed(calendar.share[self._steps])
        self._days = self._summed(case.step_hours / 24)
        metered = [calendar.demands(*pair) for pair in zip(self._steps, imported, strict=True)]
        self._begins, self._demands = map(np.concatenate, zip(*metered, strict=True))

    def _summed(self, values: Floats | float) -> Floats:
        weighted = np.broadcast_to(self._weights * values, self._steps.shape)
        return np.bincount(self.month_of_step.ravel(), weighted.ravel()).astype(float)

    def booked(self, amounts: Floats) -> Floats:
        steps = self._summed(1.0)
        return np.divide(amounts, steps, out=0 * amounts, where=steps > 0)[self.month_of_step].reshape(
            self._steps.shape
        )

    def peaks(self, counted: Flags | None = None, missing: float = 0.0) -> Floats:
        """The highest demand among the intervals that begin in a `counted` step."""
        chosen, peaks = slice(None) if counted is None else counted[self._begins], np.full(len(self.months), -np.inf)
        at = np.searchsorted(self.months, self._calendar.month[self._begins[chosen]])
        np.maximum.at(peaks, at, self._demands[chosen])
        return np.where(peaks > -np.inf, peaks, missing)

    def monthly_charges(self, by_step: Floats) -> dict[str, Floats]:
        found: dict[str, Floats] = defaultdict(lambda: np.zeros(len(self.months)))
        for charge in self._grid.monthly_peaks:
            tiers, demands = tiers_of(charge), self._billed_demands(charge)
            ends = [tier.up_to for tier in tiers]
            found["demand_charges"] += self._share * (tiers[0].price * demands + _beyond_first(tiers, ends, demands))
        if isinstance(tariff := self._grid.price, Tariff) and self._grid.tiered_rates:
            found["energy_tiers"] += tariff.conversion(self._case.config.units) * self._energy_tiers(tariff)
        if (least := self._grid.minimum_charge) and (least.month or least.day or least.year):
            bill = self._summed(by_step) + sum(found.values())
            if least.month or least.day:
                monthly = np.maximum(least.month * self._share, least.day * self._days)
                found["minimum_charge"] += np.maximum(monthly - bill, 0.0)
            if least.year:
                paid = (bill + found["minimum_charge"]).sum()
                found["minimum_charge"][-1] += max(least.year * self._share.sum() / 12 - paid, 0.0)
        return found

    def _billed_demands(self, charge: DemandCharge) -> Floats:
        """Zero in a month in which the charge does not apply. One that its ratchet watches counts in all windows."""
        windows, among = (charge, *charge.also), charge.ratchet.among if charge.ratchet else ()
        billed, watched = (np.any([self._calendar.within(w, own) for w in windows], axis=0) for own in ((), among))
        peaks = self.peaks(billed | watched)
        lifted = self._lifted(peaks, charge, np.where(np.isnan(self.peaks(watched, np.nan)), 0.0, peaks))
        return np.where(np.isnan(self.peaks(billed, np.nan)), 0.0, lifted)

    def _lifted(self, peaks: Floats, charge: DemandCharge, watched: Floats) -> Floats:
        lifted = peaks.copy()
        for at, month in enumerate(self.months):
            if (ratchet := charge.ratchet) and month % 12 + 1 in (ratchet.during or range(1, 13)):
                is_before = np.isin(self.months, self._calendar.months_before(month, ratchet.months, self._steps))
                lifted[at] = max(peaks[at], ratchet.share * watched[is_before].max(initial=0.0))
        return lifted

    def _demands_of_tiers(self) -> Floats:
        """The peak at any hour, under the ratchet of the month's first charge on that peak."""
        peaks, numbers = self.peaks(), np.array(self.months) % 12 + 1
        demands = peaks
        for charge in reversed(self._grid.monthly_peaks):
            whole_days = [window for window in (charge, *charge.also) if not (window.days or window.hours)]
            own = [month for window in whole_days for month in window.months or range(1, 13)]
            if charge.ratchet:
                lifted = self._lifted(peaks, charge, peaks * np.isin(numbers, charge.ratchet.among or own))
                is_lifted = np.isin(numbers, own) & np.isin(numbers, charge.ratchet.during or own)
                demands = np.where(is_lifted, lifted, demands)
        return demands

    def _energy_tiers(self, tariff: Tariff) -> Floats:
        """Each rate pays the share of the month's tiers that it has of today's import, or without any of the hours."""
        case, energy = self._case, self._summed(self._case.step_hours * self._imported)
        made = sum(power[self._scenarios] for power in case.renewables.values())
        today = np.maximum(case.load[self._scenarios] - made, 0.0)
        today = np.where((self._summed(today) > 1e-8 * case.typical_power)[self.month_of_step], today, 1.0)
        is_left, total, demands = np.ones(self._steps.shape, dtype=bool), 0 * energy, self._demands_of_tiers()
        for rate in tariff.rates:
            applies = is_left & self._calendar.within(rate)[self._steps]
            is_left &= ~applies
            length = self._days if rate.tiers_per.endswith("day") else self._share
            ends = accumulate((length * _end(rate, tier, demands) for tier in rate.tiers[:-1]), np.maximum)
            total += self._summed(today * applies) / self._summed(today) * _beyond_first(rate.tiers, list(ends), energy)
        return total


def _end(rate: Rate, tier: Tier, demands: Floats) -> Any:
    """A tier that a higher demand would widen at the expense of a dearer one ends by its energy alone."""
    if not rate.is_per_demand:
        return tier.up_to
    later = rate.tiers[rate.tiers.index(tier) + 1 :]
    by_energy = tier.up_to is None or any(own.price > tier.price and own.up_to != tier.up_to for own in later)
    return np.minimum(tier.up_to_energy or math.inf, math.inf if by_energy else (tier.up_to or 0.0) * demands)


def _beyond_first(tiers: Sequence[Tier], ends: Sequence[Any], amounts: Floats) -> Any:
    """What the later tiers add to the first one's price."""
    changes = zip(pairwise(tiers), ends, strict=False)
    return sum((later.price - earlier.price) * np.maximum(amounts - end, 0.0) for (earlier, later), end in changes)
