"""Work out the utility's bill for a plan, month by month."""

from collections import defaultdict
from typing import Any

import numpy as np

from decomp.core.arrays import Floats
from decomp.site.case import Case
from decomp.site.case.tariff.billing import metered_peaks, months_of, peaks
from decomp.site.case.tariff.monthly import billing_months, fixed_charges, yearly_minimum
from decomp.site.case.tariff.tiers import Kink
from decomp.site.plan import Plan

ByMonth = dict[int, float]


def monthly_charges(case: Case, imported: Floats, exported: Floats) -> dict[str, ByMonth]:
    """The charges that depend on a month as a whole, by cost term."""
    charges: dict[str, ByMonth] = defaultdict(lambda: defaultdict(float))
    billed, demands = peaks(case), {}
    measured = [float((imported @ peak.means.T)[peak.counts].max()) for peak in billed]
    for peak, own in zip(billed, measured, strict=True):
        demand = max([own, *(peak.ratchet * measured[earlier] for earlier in peak.looks_back_at)])
        if peak.sets_tiers:
            demands[peak.month] = demand
        else:
            tiers = sum(_beyond_tier(demand, kink, 0.0) for kink in peak.kinks)
            charges["demand_charges"][peak.month] += peak.price * demand + tiers
    if case.config.grid and case.config.grid.demand_charges:
        charges.setdefault("demand_charges", {})

    months, total = billing_months(case), 0.0
    by_step = np.sum(list(step_charges(case, imported, exported).values()), axis=0)
    for month in months:
        energy = case.step_hours * imported[0, month.steps].sum()
        for kink in month.kinks:
            charges["energy_tiers"][month.number] += _beyond_tier(energy, kink, demands.get(month.number, 0.0))
        bill = np.sum(by_step[0, month.steps]) + sum(own.get(month.number, 0.0) for own in charges.values())
        if month.minimum:
            charges["minimum_charge"][month.number] = max(month.minimum - bill, 0.0)
        total += max(bill, month.minimum) if month.minimum else bill
    if months and (least := yearly_minimum(case)):
        charges["minimum_charge"][months[-1].number] += max(least - total, 0.0)
    return charges


def _beyond_tier(amount: float, kink: Kink, demand: float) -> float:
    """What the change of price at the end of a tier adds."""
    end = max(at if per_demand == np.inf else min(at, per_demand * demand) for at, per_demand in kink.limits)
    return kink.rise * max(amount - end, 0.0)


def step_charges(case: Case, imported: Floats, exported: Floats) -> dict[str, Floats]:
    """The charges that each step has on its own, by cost term."""
    charges = {"import": case.step_hours * case.series["grid.price"] * imported}
    if "grid.export.price" in case.series:
        charges["export"] = -case.step_hours * case.series["grid.export.price"] * exported
    if case.config.grid and case.config.grid.fixed_charge:
        charges["fixed_charges"] = fixed_charges(case)
    return charges


def bill_of(case: Case, plan: Plan) -> dict[str, Any]:
    """The `months`, the `charges` in each and its `peak` import. Empty without a grid, or without real dates."""
    if case.config.grid is None or case.clock is None or not case.is_calendar:
        return {}
    imported = plan.flows["import"]
    exported, months = plan.flows.get("export", 0 * imported), months_of(case)[0]
    listed, weights = np.unique(months).tolist(), case.scenarios * case.weights[:, None]
    charges = {
        term: [float((weights * amounts)[months == month].sum()) + 0.0 for month in listed]
        for term, amounts in step_charges(case, imported, exported).items()
    }
    for term, by_month in monthly_charges(case, imported, exported).items():
        charges[term] = [case.scenarios * float(by_month.get(month, 0.0)) for month in listed]
    highest = metered_peaks(case, imported)
    names = [f"{month // 12}-{month % 12 + 1:02}" for month in listed]
    return {"months": names, "charges": charges, "peak": [highest.get(month, 0.0) for month in listed]}
