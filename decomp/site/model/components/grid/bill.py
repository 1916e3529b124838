"""What a bill adds month by month: demand charges, tiers, and fixed and minimum charges.

Each outcome has its own bill, but all scenarios have the same rows. So a variable is made once for all outcomes that
measure the same thing, and an outcome that has no use for it pays nothing for it.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp.site.case.schema import Grid
from decomp.site.case.tariff.billing import Peak, months_of
from decomp.site.case.tariff.monthly import Bill, Month, bills, fixed_charges
from decomp.site.case.tariff.tiers import Kink
from decomp.site.model.formulation import Formulation

Charges = list[tuple[Any, float]]
"""Variables, each with its price."""


def add_bill(formulation: Formulation, block: Any, grid: Grid) -> None:
    billing = _Billing(formulation, block, grid)
    for bill in bills(formulation.case):
        billing.add(bill)
    billing.finish()


def hold_above_demands(formulation: Formulation, block: Any, level: Any, peak: Peak) -> None:
    """The intervals of another period's month are slackened by the import limit, or else count for nothing."""
    assert formulation.case.config.grid
    imported, rows, limit = block.imported, block.peak_limit, formulation.case.config.grid.import_limit
    slack = formulation.series(np.where(peak.counts, 0.0, limit or 0.0))
    steps, shares = peak.means.indices.tolist(), peak.means.data.tolist()
    is_certain = limit is not None or peak.counts.all()
    for room, counts, ends in zip(slack, peak.counts.T, pairwise(peak.means.indptr.tolist()), strict=True):
        if is_certain:
            rows.add(sum(shares[at] * imported[steps[at]] for at in range(*ends)) - level <= room)
        else:
            formulation.add_row(rows, -level, [(imported[steps[at]], shares[at] * counts) for at in range(*ends)], 0)


class _Sum:
    """A constant plus variables times factors, all of which differ by scenario."""

    def __init__(self, scenarios: int) -> None:
        self.constant, self.factors = np.zeros(scenarios), pyo.ComponentMap()

    def add(self, scenarios: slice, charges: Charges, constant: float = 0.0) -> None:
        self.constant[scenarios] += constant
        for variable, price in charges:
            self.factors.setdefault(variable, np.zeros_like(self.constant))[scenarios] += price


class _Billing:
    def __init__(self, formulation: Formulation, block: Any, grid: Grid) -> None:
        self.formulation, self.case, self.block, self.grid = formulation, formulation.case, block, grid
        self._fixed = fixed_charges(self.case)
        months = months_of(self.case)[0][0].tolist() if self.case.is_cut_by_month else []
        self._last_steps = {month: step for step, month in enumerate(months)}
        self._made: dict[Hashable, Any] = {}
        self._costs: dict[str, _Sum] = defaultdict(partial(_Sum, self.case.scenarios))
        self._above_minimum: dict[Hashable, _Sum] = defaultdict(partial(_Sum, self.case.scenarios))
        """What each month's or year's bill comes to beyond its minimum."""
        block.peak = pyo.VarList(bounds=(0, grid.import_limit))
        block.billed_peak = pyo.VarList(bounds=(0, grid.import_limit))
        block.beyond_tier, block.shortfall = pyo.VarList(bounds=(0, None)), pyo.VarList(bounds=(0, None))
        block.reaches_tier = pyo.VarList(within=pyo.Binary)
        block.peak_limit, block.ratchet, block.tier, block.minimum = (pyo.ConstraintList() for _ in range(4))
        monthly = [block.peak, block.billed_peak, block.beyond_tier, block.reaches_tier, block.shortfall]
        formulation.monthly += monthly
        formulation.dates |= {variable.name: [] for variable in monthly}
        if self.case.has_several_periods:
            formulation.shared += monthly
        formulation.directions.append(block.reaches_tier)

    def add(self, bill: Bill) -> None:
        self._scenarios = bill.scenarios
        self._charged: dict[int, Charges] = defaultdict(list)
        """By month, all but its first tier of energy, its export and its fixed charges."""
        demands = self._add_demand_charges(bill.peaks)
        for month in bill.months:
            self._add_energy_tiers(month, demands.get(month.number))
        if self.grid.minimum_charge:
            self._add_minimum(bill)

    def finish(self) -> None:
        formulation = self.formulation
        for term, cost in self._costs.items():
            prices = formulation.series(np.array(list(cost.factors.values())).T)
            formulation.cost(term, [price * variable for price, variable in zip(prices, cost.factors, strict=True)])
        if self.grid.fixed_charge and self.case.config.risk:  # each outcome's own counts
            self.block.once = pyo.Var(bounds=(1, 1))
            formulation.cost(
                "fixed_charges", [formulation.series(self._fixed.sum(axis=1)[:, None])[0] * self.block.once]
            )
        elif self.grid.fixed_charge:
            formulation.cost("fixed_charges", [float(self.case.weights @ self._fixed.sum(axis=1))])
        for excess in self._above_minimum.values():
            negated = [(variable, -factors) for variable, factors in excess.factors.items()]
            formulation.add_row(self.block.minimum, 0, negated, *formulation.series(excess.constant[:, None]))

    def _add_demand_charges(self, peaks: list[Peak]) -> dict[int, Any]:
        """Returns, by month, the demand by which its energy tiers are measured."""
        measured, demands = [], {}
        for peak in peaks:
            pattern = peak.means.indices.tobytes(), peak.means.data.tobytes(), peak.counts.tobytes()
            measured.append(self._once((peak.charge, *pattern), partial(self._measured, peak)))
        for peak, demand in zip(peaks, measured, strict=True):
            if earlier := [measured[number] for number in peak.looks_back_at]:
                demand = self._once((id(demand), *map(id, earlier)), partial(self._ratcheted, peak, demand, earlier))
            if peak.sets_tiers:
                demands[peak.month] = demand
                continue
            tiers = [(self._beyond(demand, id(demand), kink, None, peak.month), kink.rise) for kink in peak.kinks]
            self._charge("demand_charges", peak.month, [(demand, peak.price), *tiers])
        return demands

    def _measured(self, peak: Peak) -> Any:
        level = self._new(self.block.peak, peak.month)
        hold_above_demands(self.formulation, self.block, level, peak)
        return level

    def _ratcheted(self, peak: Peak, own: Any, earlier: list[Any]) -> Any:
        demand = self._new(self.block.billed_peak, peak.month)
        for floor in (own, *(peak.ratchet * other for other in earlier)):
            self.block.ratchet.add(demand - floor >= 0)
        return demand

    def _add_energy_tiers(self, month: Month, demand: Any) -> None:
        """In terms of the month's mean import, which is in the scale of the other variables."""
        hours, steps, imported = len(month.steps) * self.case.step_hours, month.steps.tobytes(), self.block.imported
        mean = self._once(steps, lambda: sum(imported[t] for t in month.steps.tolist()) / len(month.steps))
        tiers = [
            (self._beyond(mean, steps, kink.scaled(1 / hours), demand, month.number), kink.rise) for kink in month.kinks
        ]
        self._charge("energy_tiers", month.number, [(beyond, hours * rise) for beyond, rise in tiers])
        if any(kink.rise > 0 and len(kink.limits) > 1 for kink in month.kinks):
            # A relaxation escapes such a rise, and would add up the falls around it to a price that no tier has.
            change = sum(rise * beyond for beyond, rise in tiers) + month.largest_discount * mean
            scale = max(abs(kink.rise) for kink in month.kinks)
            self._once((steps, *(id(beyond) for beyond, _ in tiers)), lambda: self.block.tier.add(change / scale >= 0))

    def _beyond(self, power: Any, key: Hashable, kink: Kink, demand: Any, month: int) -> Any:
        """A variable that the costs drive to the part of `power`, which is known by `key`, beyond the kink."""

        def make() -> Any:
            beyond = self._new(self.block.beyond_tier, month)
            (self._hold_up if kink.rise >= 0 else self._hold_down)(beyond, power, kink, demand, month)
            return beyond

        return self._once((key, kink.limits, kink.rise >= 0, id(demand)), make)

    def _hold_up(self, beyond: Any, power: Any, kink: Kink, demand: Any, month: int) -> None:
        """A rising price is paid beyond the furthest limit. Of several, the costs choose that one."""
        slacks, most = [0.0], self.grid.import_limit
        if len(kink.limits) > 1:
            if most is None:  # this is only the relaxation from which `building` derives that limit
                return
            chosen = [self._new(self.block.reaches_tier, month) for _ in kink.limits]
            self.block.tier.add(sum(chosen) == 1)
            slacks = [most * (1 - own) for own in chosen]
        for (at, per_demand), slack in zip(kink.limits, slacks, strict=True):
            if at < math.inf:
                self.block.tier.add(beyond - power + slack >= -at)
            if per_demand < math.inf:
                self.block.tier.add(beyond - power + slack + per_demand * demand >= 0)

    def _hold_down(self, beyond: Any, power: Any, kink: Kink, demand: Any, month: int) -> None:
        """A falling price is a discount, which only a month that passes every limit may take."""
        rows, most = self.block.tier, self.grid.import_limit
        reaches = self._new(self.block.reaches_tier, month)
        for at, per_demand in kink.limits:
            by_demand = reaches  # whether the limit is passed by way of the demand
            if max(at, per_demand) < math.inf:
                by_demand = self._new(self.block.reaches_tier, month)
                rows.add(by_demand - reaches <= 0)
                rows.add(beyond - power + at * (reaches - by_demand) <= 0)
            else:
                rows.add(beyond - power + (at if at < math.inf else 0.0) * reaches <= 0)
            if most is not None and per_demand < math.inf:
                rows.add(beyond - power + per_demand * (demand - most * (1 - by_demand)) <= 0)
        if most is not None:  # else this is only the relaxation from which `building` derives that limit
            least = max(at if per_demand == math.inf else 0.0 for at, per_demand in kink.limits)
            rows.add(beyond - max(most - least, 0.0) * reaches <= 0)

    def _add_minimum(self, bill: Bill) -> None:
        year: Charges = []
        fixed, hours = self._fixed[bill.scenarios][0], self.case.step_hours
        flows = [(self.block.imported, hours * self.case.series["grid.price"][bill.scenarios][0])]
        if self.grid.export:
            flows.append((self.block.exported, -hours * self.case.series["grid.export.price"][bill.scenarios][0]))
        for month in bill.months:
            charges = [(flow[t], prices[t]) for flow, prices in flows for t in month.steps.tolist()]
            charges += self._charged[month.number]
            paid = fixed[month.steps].sum()
            year += charges + self._shortfall(month.steps.tobytes(), charges, paid, month.minimum, month.number)
        self._shortfall("year", year, fixed.sum(), bill.yearly_minimum, bill.months[-1].number)

    def _shortfall(self, period: Hashable, charges: Charges, fixed: float, least: float, month: int) -> Charges:
        """What lifts a bill to its minimum. Its variable is in the scale of a power."""
        if not least:
            return []
        variable = self._once(("shortfall", period), partial(self._new, self.block.shortfall, month))
        shortfall = [(variable, least / self.case.typical_power)]
        self._above_minimum[period].add(self._scenarios, charges + shortfall, fixed - least)
        self._costs["minimum_charge"].add(self._scenarios, shortfall)
        return shortfall

    def _once(self, key: Hashable, make: Callable[[], Any]) -> Any:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def _new(self, family: Any, month: int) -> Any:
        """Where windows are months, a month's variable is its window's own. Otherwise all windows share it."""
        if self._last_steps and (steps := self.formulation.dates[family.name]) is not None:
            steps.append(self._last_steps[month])
        return family.add()

    def _charge(self, term: str, month: int, charges: Charges) -> None:
        if charges:
            self._costs[term].add(self._scenarios, charges)
            self._charged[month] += charges
