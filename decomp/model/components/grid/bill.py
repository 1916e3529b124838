"""What a bill adds month by month: demand charges, tiers, and fixed and minimum charges."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp.case.billing import Kink, Peak, months_of, peaks
from decomp.case.monthly import Month, billing_months, fixed_charges, yearly_minimum
from decomp.case.schema import Grid
from decomp.model.formulation import Formulation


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
        for kink in month.kinks:
            beyond = self._beyond(mean, Kink(kink.at / hours, kink.rise, kink.per_demand / hours), demand, month.number)
            self._charge("energy_tiers", month.number, hours * kink.rise * beyond)

    def _beyond(self, power: Any, kink: Kink, demand: Any, month: int) -> Any:
        """A variable that the costs drive to the part of `power` beyond the kink."""
        beyond, rows, most = self._new(self.block.beyond_tier, month), self.block.tier, self.grid.import_limit
        if kink.rise >= 0:
            rows.add(beyond - power >= -kink.at)
            return beyond
        # A falling price is a discount, which only a month that reaches the tier may take.
        reaches = self._new(self.block.reaches_tier, month)
        rows.add(beyond - power + kink.at * reaches <= 0)
        if most is not None:  # else this is only the relaxation from which `building` derives that limit
            rows.add(beyond - max(most - kink.at, 0.0) * reaches <= 0)
            if kink.per_demand:
                rows.add(beyond - power + kink.per_demand * (demand - most * (1 - reaches)) <= 0)
        return beyond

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
