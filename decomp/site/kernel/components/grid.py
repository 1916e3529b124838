"""The grid: import and export as offers, peaks as columns of the master, rising tiers, and a true-up as a budget."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from decomp.core.arrays import Flags, Indices
from decomp.site.audit.bill import charges
from decomp.site.case import Case
from decomp.site.case.meter import export_pays_more, needs_direction
from decomp.site.case.tariff.billing import Peak
from decomp.site.case.tariff.monthly import Bill, bills, fixed_charges
from decomp.site.case.tariff.yearly import coincident_prices, yearly_peaks
from decomp.site.kernel.chain import Budget, Cap, Chain, Tiers
from decomp.site.kernel.master import Decision
from decomp.site.kernel.native import NONE
from decomp.site.plan import Plan
from decomp.site.tie_breaks import without_idle_trade

KEYS = ("grid",)


def uncovered(case: Case) -> Iterator[str]:
    if (grid := case.config.grid) is None:
        return
    if grid.schedule:
        yield "grid.schedule"
    if grid.has_falling_tiers:
        yield "tiers whose price falls"
    elif any(rate.is_per_demand for rate in grid.tiered_rates):
        yield "tiers that end by the demand"
    if needs_direction(case).any():
        yield "a meter that must choose its direction"
    elif grid.export and grid.export.limit != 0:
        is_unlimited, is_ruled = grid.export.limit is None and grid.import_limit is None, not case.battery.may_export
        if (is_ruled or is_unlimited) and export_pays_more(case).any():
            yield "export that pays more than import costs"
        unserved = case.config.unserved_energy_cost
        if is_ruled and unserved is not None and case.series["grid.export.price"].max() > unserved:
            yield "export that pays more than unserved energy costs"
    if _has_true_up(case) and (len(case.true_ups) > 1 or case.battery.max_daily_cycles is not None):
        yield "net metering with a cycle limit, or over several years"
    if not all(map(_has_whole_steps, [*yearly_peaks(case), *(peak for bill in bills(case) for peak in bill.peaks)])):
        yield "demand intervals that end inside a step"


def _has_true_up(case: Case) -> bool:
    return "grid.net_metering" in case.rules_across_time


def _has_whole_steps(peak: Peak) -> bool:
    counts = np.diff(peak.means.indptr)
    return bool(abs(peak.means.data * np.repeat(counts, counts) - 1).max(initial=0.0) < 1e-9)


def add(chain: Chain) -> None:
    case, grid = chain.case, chain.case.config.grid
    if grid is None:
        return
    chain.offer("import", 1, case.series["grid.price"] + coincident_prices(case), grid.import_limit, grid.bus)
    chain.show("price", case.series["grid.price"])
    if grid.export:
        chain.offer("export", -1, case.series["grid.export.price"], grid.export.limit, grid.bus)
        chain.show("export_price", case.series["grid.export.price"])
        chain.own.tie_breaks.append(partial(without_idle_trade, case))
    if grid.fixed_charge:
        chain.master.constants += chain.weight * fixed_charges(case).sum(axis=1)
    if grid.demand_charges and case.demand_minutes > case.step_minutes:
        chain.opens_interval = np.ones(case.load.size, dtype=bool)
    for bill in bills(case):
        _add_peaks(chain, bill)
        _add_tiers(chain, bill)
    for peak, scenario in product(yearly_peaks(case), range(case.scenarios)):
        if peak.counts[own := slice(scenario, scenario + 1)].any():
            _add_peaks(chain, Bill(own, [replace(peak, counts=peak.counts[own])], [], 0.0))
    if grid.net_metering and _has_true_up(case):
        usual = float(abs(credits := case.series["grid.export.price"]).mean()) or 1.0
        lost = (1 - grid.net_metering.surplus_share) * usual * case.step_hours
        chain.budget = Budget(dict.fromkeys(("import", "export"), -credits / usual), 0.0, lost, is_pooled=False)
    if grid.minimum_charge:
        chain.objections.append(partial(_pays_minimum, case))


def _add_peaks(chain: Chain, bill: Bill) -> None:
    case, grid = chain.case, chain.case.config.grid
    assert grid
    weight = float(case.weights[bill.scenarios].sum())
    dearest = np.array([peak.price + sum(kink.rise for kink in peak.kinks) for peak in bill.peaks])
    steps = [_steps_of(peak, bill, case.steps, chain.opens_interval) for peak in bill.peaks]
    starts = [max(float(case.load.ravel()[own].max()), 0.0) * 0.9 for own in steps]
    starts = [min(start, grid.import_limit or start) for start in starts]
    limit, outcome = grid.import_limit, bill.scenarios.start if case.has_outcomes else NONE

    def column(most: float | None, price: float, start: float) -> int:
        upper, cost = math.inf if most is None else most, chain.weight * weight * price
        return chain.master.add(Decision(0.0, upper, cost, start, 2 * case.typical_power, outcome))

    measured = [
        column(limit, 0.0 if peak.looks_back_at else peak.price, start)
        for peak, start in zip(bill.peaks, starts, strict=True)
    ]
    lifting = np.zeros(len(measured))
    for number, peak in enumerate(bill.peaks):
        demand, start = measured[number], starts[number]
        if peak.looks_back_at:
            start = max(start, *(peak.ratchet * starts[earlier] for earlier in peak.looks_back_at))
            demand = column(limit, peak.price, start)
            chain.master.at_least({demand: 1.0, measured[number]: -1.0})
            for earlier in peak.looks_back_at:
                chain.master.at_least({demand: 1.0, measured[earlier]: -peak.ratchet})
                lifting[earlier] += peak.ratchet * dearest[number]
        for kink in peak.kinks:
            if (end := max(limit.at for limit in kink.limits)) < math.inf:
                beyond = column(None, kink.rise, max(start - end, 0.0))
                chain.master.at_least({beyond: 1.0, demand: -1.0}, -end)
    chain.caps += map(Cap, measured, steps, (weight * (dearest + lifting)).tolist())


def _steps_of(peak: Peak, bill: Bill, length: int, opens_interval: Flags | None) -> Indices:
    """Those that count for a peak, in flat time. Marks the ones that go on with an interval."""
    counts = np.diff(peak.means.indptr)
    scenarios, entries = np.nonzero(np.repeat(peak.counts, counts, axis=1))
    steps = (scenarios + (bill.scenarios.start or 0)) * length + peak.means.indices[entries]
    if opens_interval is not None:
        firsts = np.minimum.reduceat(peak.means.indices, peak.means.indptr[:-1])
        opens_interval[steps] = (peak.means.indices == np.repeat(firsts, counts))[entries]
    return steps


def _add_tiers(chain: Chain, bill: Bill) -> None:
    for month in bill.months:
        kinks = sorted((max(limit.at for limit in kink.limits), kink.rise) for kink in month.kinks)
        if kinks := [(end, rise) for end, rise in kinks if end < math.inf]:
            first = (bill.scenarios.start or 0) * chain.case.steps + int(month.steps[0])
            chain.tiers.append(Tiers(first, [end for end, _ in kinks], [rise for _, rise in kinks]))


def _pays_minimum(case: Case, plan: Plan) -> str | None:
    imported = plan.flows["import"]
    shortfall = charges(case, imported, plan.flows.get("export", 0 * imported)).get("minimum_charge")
    return "its plan falls short of the minimum charge" if shortfall is not None and shortfall.any() else None
