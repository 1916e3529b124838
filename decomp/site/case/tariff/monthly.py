"""The parts of a bill that go by the month as a whole: energy tiers, and fixed and minimum charges."""

from collections import defaultdict
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.core.errors import InputError
from decomp.site.case.case import Case
from decomp.site.case.schema import DAYS_A_YEAR, Tariff
from decomp.site.case.tariff.billing import Peak, metered_peaks, months_of, peaks, require_calendar
from decomp.site.case.tariff.calendar import Calendar
from decomp.site.case.tariff.tiers import Kink, Limit, energy_kinks, least_demand

NOISE = 1e-8
"""A smaller share of a power or of a price changes no bill."""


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
    largest_discount: float
    """The most by which any tier's price lies below that of its rate's first tier."""


@dataclass(frozen=True)
class Bill:
    """What one payer is billed by the month: an outcome, or all periods together."""

    scenarios: slice
    peaks: list[Peak]
    months: list[Month]
    yearly_minimum: float
    """For its share of a year."""


_BILLS: WeakKeyDictionary[Case, list[Bill]] = WeakKeyDictionary()


def bills(case: Case) -> list[Bill]:
    """Empty where no charge depends on a month as a whole. Raises `InputError` for a tariff that cannot be billed."""
    if not ((grid := case.config.grid) and grid.has_monthly_charges):
        return []
    if case not in _BILLS:
        payers = [(slice(None), case)]
        if case.has_outcomes:
            payers = [(slice(s, s + 1), case.alone(s)) for s in range(case.scenarios)]
        found, by_start = [], dict[int, list[Peak]]()
        for scenarios, own in payers:
            months, first = _billing_months(own), int(own.positions[0, 0])
            by_start[first] = by_start.get(first) or peaks(own)  # they depend on the calendar alone
            least = grid.minimum_charge.year * float(months_of(own)[1].sum()) / 12 if grid.minimum_charge else 0.0
            found.append(Bill(scenarios, by_start[first], months, least))
        _BILLS[case] = found
    return _BILLS[case]


def billed_like(case: Case, other: Case) -> Case:
    """Give a case the tiers of another with the same tariff and dates, whose load may weigh its rates differently."""
    _BILLS[case] = bills(other)
    return case


def _billing_months(case: Case) -> list[Month]:
    """Empty where the tariff has neither energy tiers nor a minimum."""
    grid = case.config.grid
    if grid is None or not (grid.tiered_rates or grid.minimum_charge):
        return []
    key = "the tariff's energy tiers (grid.price or grid.urdb)" if grid.tiered_rates else "grid.minimum_charge"
    require_calendar(case, key)
    if case.scenarios > 1:
        raise InputError(
            f"{key}: a month's bill needs unbroken time; remove `scenarios` and `typical_days`, or set "
            "scenarios.kind: outcomes if they are alternatives that each get a bill"
        )
    assert case.clock is not None
    (numbers,), (shares,) = months_of(case)
    tariff = grid.price if isinstance(grid.price, Tariff) else Tariff(rates=())
    rates = Calendar(case.clock[case.positions[0]], grid.holidays).rates(tariff)
    today = np.maximum(case.load[0] - sum(case.renewables.values(), np.zeros((1, 1)))[0], 0.0)
    _require_no_reward_for_peaks(case, tariff, rates, today)
    months = []
    for number in np.unique(numbers).tolist():
        steps, least = np.flatnonzero(numbers == number), grid.minimum_charge
        share, days = float(shares[steps].sum()), len(steps) * case.step_hours / 24
        kinks, is_mixed = _mean_kinks(case, tariff, rates[steps], today[steps], share, days)
        minimum = max(least.month * share, least.day * days) if least else 0.0
        months.append(Month(number, steps, kinks, minimum, is_mixed, _largest_discount(case, tariff)))
    return months


def _require_no_reward_for_peaks(case: Case, tariff: Tariff, rates: Indices, imported: Floats) -> None:
    least = np.array([*map(least_demand, tariff.rates), 0.0])[rates]  # the last is for the steps without a rate
    if not least.any():
        return
    (numbers,), _ = months_of(case)
    for number, peak in metered_peaks(case, imported[None]).items():
        if (needed := least[numbers == number].max()) == np.inf or 0 < peak < needed:
            raise InputError(
                "grid.price or grid.urdb: tiers for each unit of demand (kWh/kW) whose price rises would reward a "
                f"higher peak in {number // 12}-{number % 12 + 1:02}, which cannot be modelled; multiply their ends by "
                "your usual demand, and state them as tiers for the month (in a URDB record, with the unit kWh)"
            )


def _largest_discount(case: Case, tariff: Tariff) -> float:
    discounts = (rate.tiers[0].price - tier.price for rate in tariff.rates for tier in rate.tiers)
    return tariff.conversion(case.config.units) * max(discounts, default=0.0)


def _mean_kinks(
    case: Case, tariff: Tariff, rates: Indices, imported: Floats, share: float, days: float
) -> tuple[tuple[Kink, ...], bool]:
    """Each rate pays its share of the month's tiers. Also says whether the rates differ in them."""
    conversion = tariff.conversion(case.config.units)
    # In a month without any import, the rates count by their hours.
    weights = imported if imported.sum() > NOISE * case.typical_power else np.ones(len(imported))
    parts: dict[tuple[Limit, ...], list[float]] = defaultdict(list)
    kinds, largest = set(), 0.0
    for number in np.unique(rates).tolist():
        own = energy_kinks(tariff.rates[number], share, days) if number >= 0 else []
        kinds.add(tuple((kink.limits, round(kink.rise, 9)) for kink in own))
        for kink in own:
            parts[kink.limits].append(kink.rise * float(weights[rates == number].sum() / weights.sum()))
            largest = max(largest, abs(kink.rise))
    # A rate without import, or rises that cancel, must leave no trace: a solver cannot tell it from zero.
    kinks = [
        Kink(limits, conversion * sum(rises)) for limits, rises in parts.items() if abs(sum(rises)) > NOISE * largest
    ]
    return tuple(kinks), len(kinds) > 1


def fixed_charges(case: Case) -> Floats:
    """Each step's part of them, by scenario. Without a calendar, a month is a twelfth of a year."""
    if not (case.config.grid and (fixed := case.config.grid.fixed_charge)):
        return np.zeros(case.load.shape)
    month_days = np.full(case.load.shape, DAYS_A_YEAR / 12)
    if case.clock is not None:
        month_days = case.clock.days_in_month.to_numpy()[case.positions]
    return (fixed.day + (fixed.month + fixed.year / 12) / month_days) * case.step_hours / 24
