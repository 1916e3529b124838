"""What a bill adds month by month: demand charges, tiers, and fixed and minimum charges."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp.site.case.schema import Grid
from decomp.site.case.tariff.billing import Peak, months_of, peaks
from decomp.site.case.tariff.monthly import Month, billing_months, fixed_charges, yearly_minimum
from decomp.site.case.tariff.tiers import Kink
from decomp.site.model.formulation import Formulation


def add_bill(formulation: Formulation, block: Any, grid: Grid) -> None:
    bill, months = _Bill(formulation, block, grid), billing_months(formulation.case)
    demands = bill.add_demand_charges(peaks(formulation.case))
    for month in months:
        bill.add_energy_tiers(month, demands.get(month.number))
    if grid.fixed_charge:
        formulation.cost("fixed_charges", [float(formulation.case.weights @ bill.fixed.sum(axis=1))])
    if grid.minimum_charge:
        bill.add_minimum(months)


class _Bill:
    def __init__(self, formulation: Formulation, block: Any, grid: Grid) -> None:
        self.formulation, self.case, self.block, self.grid = formulation, formulation.case, block, grid
        self.fixed = fixed_charges(self.case)
        months = months_of(self.case)[0][0].tolist() if self.case.is_cut_by_month else []
        self._last_steps = {month: step for step, month in enumerate(months)}
        self._charged: dict[int, list[Any]] = defaultdict(list)
        """By month, all but its first tier of energy, its export and its fixed charges."""
        block.peak = pyo.VarList(bounds=(0, grid.import_limit))
        block.billed_peak = pyo.VarList(bounds=(0, grid.import_limit))
        block.beyond_tier, block.shortfall = pyo.VarList(bounds=(0, None)), pyo.VarList(bounds=(0, None))
        block.reaches_tier = pyo.VarList(within=pyo.Binary)
        block.peak_limit, block.ratchet, block.tier, block.minimum = (pyo.ConstraintList() for _ in range(4))
        monthly = [block.peak, block.billed_peak, block.beyond_tier, block.reaches_tier, block.shortfall]
        formulation.monthly += monthly
        formulation.dates |= {variable.name: [] for variable in monthly}
        if self.case.scenarios > 1:
            formulation.shared += monthly
        formulation.directions.append(block.reaches_tier)

    def add_demand_charges(self, billed: list[Peak]) -> dict[int, Any]:
        """Returns, by month, the demand by which its energy tiers are measured."""
        measured, demands = [self._measured(peak) for peak in billed], {}
        for peak, demand in zip(billed, measured, strict=True):
            if peak.looks_back_at:
                demand, own = self._new(self.block.billed_peak, peak.month), demand
                for floor in (own, *(peak.ratchet * measured[earlier] for earlier in peak.looks_back_at)):
                    self.block.ratchet.add(demand - floor >= 0)
            if peak.sets_tiers:
                demands[peak.month] = demand
                continue
            self._charge("demand_charges", peak.month, peak.price * demand)
            for kink in peak.kinks:
                self._charge("demand_charges", peak.month, kink.rise * self._beyond(demand, kink, None, peak.month))
        return demands

    def _measured(self, peak: Peak) -> Any:
        level, imported = self._new(self.block.peak, peak.month), self.block.imported
        # All scenarios have the same rows, so those of another month are slackened by the import limit.
        slack = self.formulation.series(np.where(peak.counts, 0.0, self.grid.import_limit or 0.0))
        steps, shares = peak.means.indices.tolist(), peak.means.data.tolist()
        for room, (first, end) in zip(slack, pairwise(peak.means.indptr.tolist()), strict=True):
            self.block.peak_limit.add(sum(shares[at] * imported[steps[at]] for at in range(first, end)) - level <= room)
        return level

    def add_energy_tiers(self, month: Month, demand: Any) -> None:
        """In terms of the month's mean import, which is in the scale of the other variables."""
        hours = len(month.steps) * self.case.step_hours
        mean = sum(self.block.imported[t] for t in month.steps.tolist()) / len(month.steps)
        changes = []
        for kink in month.kinks:
            changes.append(kink.rise * self._beyond(mean, kink.scaled(1 / hours), demand, month.number))
            self._charge("energy_tiers", month.number, hours * changes[-1])
        if any(kink.rise > 0 and len(kink.limits) > 1 for kink in month.kinks):
            # A relaxation escapes such a rise, and would add up the falls around it to a price that no tier has.
            scale = max(abs(kink.rise) for kink in month.kinks)
            self.block.tier.add((sum(changes) + month.largest_discount * mean) / scale >= 0)

    def _beyond(self, power: Any, kink: Kink, demand: Any, month: int) -> Any:
        """A variable that the costs drive to the part of `power` beyond the kink."""
        beyond = self._new(self.block.beyond_tier, month)
        (self._hold_up if kink.rise >= 0 else self._hold_down)(beyond, power, kink, demand, month)
        return beyond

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

    def add_minimum(self, months: list[Month]) -> None:
        year = []
        for month in months:
            bill = self._energy_bill(month) + sum(self._charged[month.number]) + float(self.fixed[0, month.steps].sum())
            year += [bill, self._shortfall(bill, month.minimum, month.number)]
        self._shortfall(sum(year), yearly_minimum(self.case), months[-1].number)

    def _energy_bill(self, month: Month) -> Any:
        case, block, steps = self.case, self.block, month.steps.tolist()
        flows = [(block.imported, case.series["grid.price"][0])]
        flows += [(block.exported, -case.series["grid.export.price"][0])] if self.grid.export else []
        return sum(case.step_hours * float(prices[t]) * flow[t] for flow, prices in flows for t in steps)

    def _shortfall(self, bill: Any, least: float, month: int) -> Any:
        """What lifts a bill to its minimum. Its variable is in the scale of a power."""
        if not least:
            return 0.0
        shortfall = least / self.case.typical_power * self._new(self.block.shortfall, month)
        self.block.minimum.add(bill + shortfall >= least)
        self.formulation.cost("minimum_charge", [shortfall])
        return shortfall

    def _new(self, family: Any, month: int) -> Any:
        """Where windows are months, a month's variable is its window's own. Otherwise all windows share it."""
        if self._last_steps and (steps := self.formulation.dates[family.name]) is not None:
            steps.append(self._last_steps[month])
        return family.add()

    def _charge(self, term: str, month: int, amount: Any) -> None:
        self.formulation.cost(term, [amount])
        self._charged[month].append(amount)
