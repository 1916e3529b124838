"""The kernel as Benders' subproblem solver: from a point of the master to a cost, cuts and a plan."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats, Indices
from decomp.engine.program import LONG_STEPS, TYPICAL_VALUE, power_of_two
from decomp.engine.runtime import NoOptimum
from decomp.engine.seams import Recourse
from decomp.engine.solvers import Status
from decomp.site.audit.inspection import TOLERANCE
from decomp.site.kernel.chain import Chain
from decomp.site.kernel.dispatch import Answers, Dispatch
from decomp.site.kernel.linking import Linking
from decomp.site.kernel.native import CAPS, CONSTANT, COST, COUNT, END_HIGH, FIRST, NONE, SERIES, START, VIOLATION
from decomp.site.kernel.periods import PeriodTable
from decomp.site.kernel.ride_through import OutageLimits
from decomp.site.plan import Plan

TYPICAL_TOTAL = 2.0**17
"""The master's costs are scaled to add up to about this."""
FEWEST_GROUPS = 12
"""Periods that depend on the same columns share a cut, as long as so many cuts are left."""
FEASIBLE = 1e-8
"""The most power that may be missing over a whole period, as a share of the typical power."""


class Operated(NamedTuple):
    point: Floats
    answers: Answers
    columns: Indices
    """By period, the column of each slope of its cut."""
    rows: Floats
    """Rows (1, x) ≤ 0 that the point broke before it was moved."""
    is_allowed: bool


class KernelSubproblems:
    """Its public methods take and give the master's scaled figures."""

    name = "kernel"

    def __init__(self, chain: Chain, cores: int) -> None:
        case = chain.case
        self.chain, self._periods = chain, (periods := PeriodTable(chain))
        self._dispatch = Dispatch(chain, periods, cores)
        self._sizes = np.array([chain.sizes[name] for name in ("power_capacity", "energy_capacity", *chain.plants)])
        self._outage = OutageLimits(chain, periods, self._dispatch, self._sizes) if chain.outage else None

        _, _, costs, start, reach = np.array(chain.columns).T
        prices = [abs(np.asarray(offer.price)) for offer in chain.offers.values()]
        bought = case.steps * case.step_hours * abs(np.asarray(chain.offers.get("import", (0, 0.0))[1])).mean()
        total = bought * case.typical_power + costs @ start or case.typical_power
        self.unit, self.cost_unit = (
            power_of_two(case.typical_power / TYPICAL_VALUE),
            power_of_two(total / TYPICAL_TOTAL),
        )
        self.start, self.reach = start / self.unit, reach / self.unit
        # Above every true price, and above what it usually costs to build for one more unit of power in one step.
        dearest = max(map(np.max, prices), default=0.0) + max((sum(month.rises) for month in chain.tiers), default=0.0)
        self._first_penalty = (
            2 * (case.step_hours * (dearest + case.battery.wear_cost) + periods.overrun + costs[self._sizes].sum())
            or 1.0
        )
        self._highest_penalty = 1.0
        self._linking = Linking(chain, periods, self._dispatch, total / case.typical_power / case.steps)
        self._group()
        self._is_infeasible = chain.cannot_balance(TOLERANCE * case.typical_power)
        self.is_quick = case.load.size < LONG_STEPS
        self._plan: tuple[bytes, Plan] | None = None

    def _group(self) -> None:
        """Fix the pattern of the cuts, so that a round only has to add its slopes up."""
        periods, width = self._periods, len(self.start)
        count = len(periods.first)
        sizes = np.broadcast_to(self._sizes, (count, len(self._sizes)))
        self._columns = np.c_[sizes[:, :2], periods.columns, sizes[:, 2:]]
        self._factors = np.c_[
            np.ones((count, 2)), periods.factors, np.ones((count, len(self._sizes) - 2 + periods.cap_columns.shape[1]))
        ]
        self._factors *= periods.weight[:, None] * self.unit / self.cost_unit
        used = np.c_[self._columns, periods.cap_columns.reshape(count, -1)]
        numbers: dict[tuple[int, bytes], int] = {}
        keys = ((period * FEWEST_GROUPS // count, own.tobytes()) for period, own in enumerate(used))
        self._group_of = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
        self.groups = len(numbers)
        self._entries = np.unique((self._group_of[:, None] * width + used)[used != NONE])
        self._pattern = self._entries % width, np.searchsorted(self._entries, width * np.arange(self.groups + 1))

    def solve(self, point: Floats, penalty: float) -> Recourse:
        if self._is_infeasible:
            raise NoOptimum(Status.INFEASIBLE)
        self._highest_penalty = max(self._highest_penalty, penalty)
        solved, periods, width = self._solve(point, penalty), self._periods, len(point)
        plans, cuts = solved.answers
        places = np.searchsorted(self._entries, self._group_of[:, None] * width + solved.columns)
        entries = np.bincount(places.ravel(), (cuts[:, 1:] * self._factors).ravel(), len(self._entries))
        slopes = sparse.csr_array((entries, *self._pattern), shape=(self.groups, width))
        constants = np.bincount(self._group_of, periods.weight * cuts[:, CONSTANT]) / self.cost_unit
        if len(solved.rows):
            slopes = sparse.vstack([slopes, sparse.csr_array(solved.rows[:, 1:])], format="csr")
            constants = np.r_[constants, solved.rows[:, 0] / self.unit]
        cost = periods.weight @ plans[:, COST] / self.cost_unit if solved.is_allowed else np.inf
        is_feasible = solved.is_allowed and plans[:, VIOLATION].max() <= FEASIBLE * self.chain.case.typical_power
        return Recourse(solved.point / self.unit, float(cost), bool(is_feasible), constants, slopes)

    def _solve(self, point: Floats, penalty: float, width: int = 0, chosen: Indices | slice = slice(None)) -> Operated:
        periods, point, penalty = self._periods, point * self.unit, penalty * self._first_penalty
        if self._outage:
            sizes, rows, is_allowed = self._outage.enforce(point, penalty)
        else:
            sizes, rows, is_allowed = self._dispatch.sizes(point[self._sizes], penalty), np.empty((0, 0)), True
        peaks = np.append(point, np.inf)[periods.cap_columns]
        lowest = np.take_along_axis(periods.cap_columns, peaks.argmin(axis=2)[..., None], axis=2)[..., 0]
        asks = np.zeros((len(periods.first), CAPS + peaks.shape[1]))
        asks[:, FIRST], asks[:, COUNT], asks[:, CAPS:] = periods.first, periods.count, peaks.min(axis=2)
        asks[:, START : END_HIGH + 1] = (point[periods.columns] * periods.factors)[:, :3]
        answers = self._linking.solve(sizes, width, asks[chosen])
        # A cap that a period lacks has no slope, so any of its columns will do.
        columns = np.hstack([self._columns, np.where(lowest == NONE, self._sizes[0], lowest)])
        return Operated(point, answers, columns, rows, is_allowed)

    def objection(self, point: Floats) -> str | None:
        plan = self.plan(point)
        return next(filter(None, (objection(plan) for objection in self.chain.objections)), None)

    def plan(self, point: Floats) -> Plan:
        """The calmest of the best plans at a point."""
        if (known := self._plan) and known[0] == point.tobytes():
            return known[1]
        chain, width = self.chain, int(self._periods.count.max())
        solved = self._solve(point, self._highest_penalty, width)
        names = "charge", "discharge", "stored", *self._dispatch.flows
        tables = solved.answers.plans[:, SERIES:].reshape(-1, len(names), width)
        flows = {name: self._joined(tables[:, place]) for place, name in enumerate(names)}
        sizes = {name: float(solved.point[column]) + 0.0 for name, column in chain.sizes.items()}
        stored = flows.pop("stored") + chain.case.battery.min_soc * sizes["energy_capacity"]
        plan = Plan(sizes, chain.plainer(flows), {"stored": stored})
        self._plan = point.tobytes(), plan
        return plan

    def prices(self, proof: Iterable[tuple[Floats, float, Floats]]) -> Floats:
        """The marginal price of energy by scenario and step, from points, their penalties and their groups' shares."""
        periods, width = self._periods, int(self._periods.count.max())
        prices = np.zeros((len(periods.first), width))
        for point, penalty, shares in proof:
            own = shares[self._group_of]
            is_needed = own > 0
            if self.chain.mean_discharge is not None:  # its price is found for a whole scenario
                is_needed = np.isin(periods.scenario, periods.scenario[is_needed])
            chosen = np.flatnonzero(is_needed)
            prices[chosen] += own[chosen, None] * self._solve(point, penalty, width, chosen).answers.cuts[:, -width:]
        return self._joined(prices) / self.chain.case.step_hours + 0.0

    def _joined(self, by_period: Floats) -> Floats:
        is_step = np.arange(by_period.shape[1]) < self._periods.count[:, None]
        return by_period[is_step].reshape(self.chain.case.load.shape)
