"""The parts of a bill that go by the month as a whole: energy tiers, and fixed and minimum charges."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from decomp.arrays import Floats, Indices
from decomp.case.billing import Kink, kinks_of, months_of, require_calendar
from decomp.case.calendar import Calendar
from decomp.case.case import Case
from decomp.case.schema import DAYS_A_YEAR, Rate, Tariff, tiers_of
from decomp.case.units import factor
from decomp.errors import InputError


@dataclass(frozen=True)
class Month:
    """As much of a calendar month as a case of one scenario covers. Tiers and the minimum shrink with that share."""

    number: int
    """12·year + month − 1."""
    steps: Indices
    kinks: tuple[Kink, ...]
    """Of the price of energy, by the energy imported."""
    minimum: float
    has_assumed_shares: bool
    """Whether its rates differ in their tiers, so that the kinks rest on today's share of each rate."""


def billing_months(case: Case) -> list[Month]:
    """Empty where the tariff has neither energy tiers nor a minimum."""
    grid = case.config.grid
    if grid is None or not (grid.tiered_rates or grid.minimum_charge):
        return []
    key = "the tariff's energy tiers (grid.price or grid.urdb)" if grid.tiered_rates else "grid.minimum_charge"
    require_calendar(case, key)
    if case.scenarios > 1 or case.config.scenarios.draw:
        raise InputError(f"{key}: a month's bill needs unbroken time; remove `scenarios` and `typical_days`")
    assert case.clock is not None
    (numbers,), (shares,) = months_of(case)
    tariff = grid.price if isinstance(grid.price, Tariff) else Tariff(rates=())
    rates = Calendar(case.clock[case.positions[0]], grid.holidays).rates(tariff)
    # The smallest addend keeps the shares defined in a month without any import.
    today = np.maximum(case.load[0] - sum(case.renewables.values(), np.zeros((1, 1)))[0], 0.0) + 1e-100
    months = []
    for number in np.unique(numbers).tolist():
        steps, least = np.flatnonzero(numbers == number), grid.minimum_charge
        share, days = float(shares[steps].sum()), len(steps) * case.step_hours / 24
        kinks, is_mixed = _mean_kinks(case, tariff, rates[steps], today[steps], share, days)
        months.append(
            Month(number, steps, kinks, max(least.month * share, least.day * days) if least else 0.0, is_mixed)
        )
    return months


def _mean_kinks(
    case: Case, tariff: Tariff, rates: Indices, imported: Floats, share: float, days: float
) -> tuple[tuple[Kink, ...], bool]:
    """Each rate pays its share of the month's tiers. Also says whether the rates differ in them."""
    conversion = factor(tariff.unit, case.config.units, 1.0, is_price=True) if tariff.unit else 1.0
    rises: dict[tuple[float, float], float] = defaultdict(float)
    kinds = set()
    for number in np.unique(rates).tolist():
        own = _kinks(tariff.rates[number], share, days) if number >= 0 else []
        kinds.add(tuple(np.round(own, 9).ravel()))
        for kink in own:
            rises[kink.at, kink.per_demand] += conversion * kink.rise * imported[rates == number].sum() / imported.sum()
    return tuple(Kink(at, float(rise), per_demand) for (at, per_demand), rise in rises.items()), len(kinds) > 1


def _kinks(rate: Rate, share: float, days: float) -> list[Kink]:
    length, kinks = days if rate.tiers_per.endswith("day") else share, kinks_of(tiers_of(rate))
    if not rate.tiers_per.startswith("demand"):
        return [Kink(length * end, rise) for end, rise in kinks]
    if any(rise > 0 for _, rise in kinks):
        raise InputError(
            "grid.price: tiers for each unit of demand (kWh/kW) whose price rises would reward a higher peak, "
            "which cannot be modelled; write the tariff with tiers for the month"
        )
    return [Kink(0.0, rise, length * end) for end, rise in kinks]


def fixed_charges(case: Case) -> Floats:
    """Each step's part of them, by scenario. Without a calendar, a month is a twelfth of a year."""
    if not (case.config.grid and (fixed := case.config.grid.fixed_charge)):
        return np.zeros(case.load.shape)
    month_days = np.full(case.load.shape, DAYS_A_YEAR / 12)
    if case.clock is not None:
        month_days = case.clock.days_in_month.to_numpy()[case.positions]
    return (fixed.day + (fixed.month + fixed.year / 12) / month_days) * case.step_hours / 24


def yearly_minimum(case: Case) -> float:
    """For the whole case, by its share of a year."""
    least = case.config.grid and case.config.grid.minimum_charge
    return least.year * float(months_of(case)[1].sum()) / 12 if least else 0.0
