"""One year on the kernel: from a point of the master to its costs, cuts and plan, in the case's own units."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.site.kernel.chain import Chain
from decomp.site.kernel.dispatch import Answers, Dispatch
from decomp.site.kernel.linking import Linking
from decomp.site.kernel.master import Decision
from decomp.site.kernel.native import CAPS, CONSTANT, COST, COUNT, END_HIGH, FIRST, NONE, SERIES, START, VIOLATION
from decomp.site.kernel.periods import PeriodTable
from decomp.site.kernel.ride_through import OutageLimits
from decomp.site.plan import Plan

FEWEST_GROUPS = 12
"""Periods that depend on the same columns share a cut, as long as so many cuts are left."""
FEASIBLE = 1e-8
"""The most power that may be missing over a whole period, as a share of the typical power."""
STRIDE = 2**32
"""More than any master has columns, so that one number holds a cut's row and column."""


class YearCuts(NamedTuple):
    """One for each group."""

    constants: Floats
    entries: Floats
    """In the order of the year's `pattern`."""
    is_feasible: bool


class KernelYear:
    """A group's cost stands in the master in units of `money`, so that its column is in the scale of a power."""

    def __init__(self, chain: Chain, money: float, typical_price: float, threads: ThreadPoolExecutor | None) -> None:
        case, master = chain.case, chain.master
        self.chain, self._periods = chain, (periods := PeriodTable(chain))
        self._dispatch = Dispatch(chain, periods, threads)
        self._sizes = np.array([master.sizes[name] for name in ("power_capacity", "energy_capacity", *chain.plants)])
        self.outage = OutageLimits(chain, periods, self._dispatch, self._sizes) if chain.outage else None
        self._linking = Linking(chain, periods, self._dispatch, typical_price)
        self._weights = chain.weight * periods.weight / money
        self._group(money)

        # Above every true price, and above what it usually costs to build for one more unit of power in one step.
        dearest = max((np.max(np.abs(offer.price)) for offer in chain.offers.values()), default=0.0)
        dearest += max((sum(month.rises) for month in chain.tiers), default=0.0) + case.battery.wear_cost
        building = sum(master.columns[column].cost for column in self._sizes) / chain.weight
        self.first_penalty = 2 * (case.step_hours * dearest + periods.overrun + building) or 1.0

    def _group(self, money: float) -> None:
        """Give each group a column, and fix the pattern of the cuts, so that a round only has to add its slopes up."""
        periods, count, by_outcome = self._periods, len(self._periods.first), self.chain.case.config.risk is not None
        sizes = np.broadcast_to(self._sizes, (count, len(self._sizes)))
        self._columns = np.c_[sizes[:, :2], periods.columns, sizes[:, 2:]]
        plain = np.ones((count, len(self._sizes) - 2 + periods.cap_columns.shape[1]))
        self._factors = np.c_[np.ones((count, 2)), periods.factors, plain] * self._weights[:, None]

        used = np.c_[self._columns, periods.cap_columns.reshape(count, -1)]
        parts = periods.scenario if by_outcome else np.arange(count) * FEWEST_GROUPS // count
        numbers: dict[tuple[int, bytes], int] = {}
        keys = ((part, own.tobytes()) for part, own in zip(parts.tolist(), used, strict=True))
        self._group_of = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        add, groups = self.chain.master.add, np.arange(len(numbers))
        self.costs = np.array(
            [add(Decision(-np.inf, cost=money, outcome=part if by_outcome else NONE)) for part, _ in numbers]
        )
        """The column of each group's cost."""
        own_cost = STRIDE * groups + self.costs
        self._entries = np.unique(np.r_[(STRIDE * self._group_of[:, None] + used)[used != NONE], own_cost])
        self._cost_entries = np.searchsorted(self._entries, own_cost)
        self.pattern = self._entries % STRIDE, np.bincount(self._entries // STRIDE)
        """The column of each entry of the cuts, and how many entries each cut has."""

    def cuts(self, point: Floats, penalty: float) -> YearCuts:
        """Also writes the groups' costs into `point`."""
        (plans, cuts), columns = self._solve(point, penalty)
        places = np.searchsorted(self._entries, STRIDE * self._group_of[:, None] + columns)
        entries = np.bincount(places.ravel(), (cuts[:, 1:] * self._factors).ravel(), len(self._entries))
        entries[self._cost_entries] = -1.0
        point[self.costs] = np.bincount(self._group_of, self._weights * plans[:, COST])
        is_feasible = plans[:, VIOLATION].max() <= FEASIBLE * self.chain.case.typical_power
        constants = np.bincount(self._group_of, self._weights * cuts[:, CONSTANT])
        return YearCuts(constants.astype(float), entries.astype(float), is_feasible)

    def _solve(
        self, point: Floats, penalty: float, width: int = 0, chosen: Indices | slice = slice(None)
    ) -> tuple[Answers, Indices]:
        """The answers, and by period the column of each slope of its cut."""
        periods, sizes = self._periods, self._dispatch.sizes(point[self._sizes], penalty * self.first_penalty)
        peaks = np.where(periods.cap_columns == NONE, np.inf, point[periods.cap_columns])
        lowest = np.take_along_axis(periods.cap_columns, peaks.argmin(axis=2)[..., None], axis=2)[..., 0]
        asks = np.zeros((len(periods.first), CAPS + peaks.shape[1]))
        asks[:, FIRST], asks[:, COUNT], asks[:, CAPS:] = periods.first, periods.count, peaks.min(axis=2)
        asks[:, START : END_HIGH + 1] = (point[periods.columns] * periods.factors)[:, :3]
        # A cap that a period lacks has no slope, so any of its columns will do.
        columns = np.hstack([self._columns, np.where(lowest == NONE, self._sizes[0], lowest)])
        return self._linking.solve(sizes, width, asks[chosen]), columns

    def plan(self, point: Floats, penalty: float) -> Plan:
        """The calmest of the best plans at a point."""
        chain, width = self.chain, int(self._periods.count.max())
        names = "charge", "discharge", "stored", *self._dispatch.flows
        tables = self._solve(point, penalty, width)[0].plans[:, SERIES:].reshape(-1, len(names), width)
        flows = {name: self._joined(tables[:, place]) for place, name in enumerate(names)}
        sizes = {name: float(point[column]) + 0.0 for name, column in chain.master.sizes.items()}
        stored = flows.pop("stored") + chain.case.battery.min_soc * sizes["energy_capacity"]
        sizes |= {name: float(round(sizes[name] / each)) for name, each in chain.master.counted.items()}
        statuses = {name: np.ones(stored.shape, dtype=bool) for name in flows if name.startswith("unit.")}
        return Plan(sizes, chain.plainer(flows), {"stored": stored}, statuses)

    def prices(self, proof: Iterable[tuple[Floats, float, Floats]]) -> Floats:
        """The marginal price of energy by scenario and step, from points, their penalties and their groups' shares."""
        periods, width = self._periods, int(self._periods.count.max())
        prices = np.zeros((len(periods.first), width))
        for point, penalty, shares in proof:
            own = shares[self._group_of]
            is_needed = own > 0
            if self.chain.mean_discharge is not None:  # its price is found for a whole scenario
                is_needed = np.isin(periods.scenario, periods.scenario[is_needed])
            chosen = np.flatnonzero(is_needed | bool(self.chain.budget))
            prices[chosen] += own[chosen, None] * self._solve(point, penalty, width, chosen)[0].cuts[:, -width:]
        return self._joined(prices) / self.chain.case.step_hours + 0.0

    def _joined(self, by_period: Floats) -> Floats:
        is_step = np.arange(by_period.shape[1]) < self._periods.count[:, None]
        return by_period[is_step].reshape(self.chain.case.load.shape)
