"""What ties steps together besides the stored energy: tiers, a cycle limit, a cyclic start, a budget.

Each is one number to find, a price or an energy, around the kernel's own solve. For a price, the plans on its two
sides are mixed so that they meet the row. For an energy, the cuts are mixed so that they no longer depend on it.
"""

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.site.kernel.bracketing import minimise
from decomp.site.kernel.chain import Chain
from decomp.site.kernel.dispatch import Answers, Dispatch
from decomp.site.kernel.native import (
    CONSTANT,
    COST,
    DISCHARGE_PRICE,
    DISCHARGED,
    END_HIGH,
    FIRST,
    IMPORT_PRICE,
    IMPORTED,
    ON_ALLOWANCE,
    ON_END_HIGH,
    ON_ENERGY,
    ON_START,
    START,
    TALLIED,
    TALLY_PRICE,
    VIOLATION,
    CSizes,
)
from decomp.site.kernel.periods import PeriodTable


class Linking:
    def __init__(self, chain: Chain, periods: PeriodTable, dispatch: Dispatch, typical_price: float) -> None:
        case = chain.case
        self._chain, self._periods, self._dispatch, self._typical_price = chain, periods, dispatch, typical_price
        self._precision = float(np.clip(case.config.solver.gap / 100, 1e-12, 1e-8))
        shape = len(periods.first), max((len(month.ends) for month in chain.tiers), default=0)
        self._ends, self._rises = np.zeros(shape), np.zeros(shape)
        """Of each period's tiers, for import summed over steps."""
        for first, ends, rises in chain.tiers:
            period = np.searchsorted(periods.first, first)
            self._ends[period] = np.pad(ends, (0, shape[1] - len(ends)), "edge") / case.step_hours
            self._rises[period, : len(rises)] = np.multiply(rises, case.step_hours)

    def solve(self, sizes: CSizes, width: int, asks: Floats) -> Answers:
        """The asks must be for whole scenarios, and under a pooled budget for all."""
        if (budget := self._chain.budget) is None:
            return self._around_loops(sizes, width, asks)
        numbers, periods, site = self._numbers(asks), self._periods, self._dispatch.site
        allowed = budget.allowed * periods.count[numbers]
        weights, owner = np.ones(len(asks)), np.unique(periods.scenario[numbers], return_inverse=True)[1]
        if budget.is_pooled:
            weights, owner = periods.weight[numbers], 0 * owner

        def probe(rows: Indices, price: Floats) -> tuple[Answers, Floats, Floats]:
            own = asks[rows]
            own[:, TALLY_PRICE] = price
            plans, cuts = found = self._around_loops(sizes, width, own)
            cuts[:, ON_ALLOWANCE] = -price
            plans[:, COST] -= price * plans[:, TALLIED]
            spare = allowed[rows] - plans[:, TALLIED]
            return found, weights[rows] * (price * spare - plans[:, COST]), weights[rows] * spare

        highest = np.full(owner.max() + 1, min(budget.excess_price, sizes.penalty / 2))
        stride = highest if budget.excess_price < np.inf else np.full(len(highest), self._typical_price)
        (_, cuts), (plans, _) = minimise(probe, owner, (0 * highest, highest), stride, self._precision)
        beyond = np.bincount(owner, weights * (plans[:, TALLIED] - allowed))
        excess = (np.where(beyond > site.noise * site.steps, beyond, 0.0) / np.bincount(owner, weights))[owner]
        plans[:, COST] += highest[owner] * excess
        if budget.excess_price == np.inf:
            plans[:, VIOLATION] += excess / site.steps
        return Answers(plans, cuts)

    def _around_loops(self, sizes: CSizes, width: int, asks: Floats) -> Answers:
        is_loop = self._periods.is_loop[self._numbers(asks)]
        if not is_loop.any():
            return self._within_cycle_limit(sizes, width, asks)
        site, starts = self._dispatch.site, asks[:, FIRST].astype(np.intp)
        depth = site.max_soc - site.min_soc
        floor = np.maximum(sizes.outage_needs.ravel()[starts], 0.0) if site.outage_steps else 0 * asks[:, START]

        def probe(rows: Indices, energy: Floats) -> tuple[Answers, Floats, Floats]:
            own = asks[rows]
            own[:, START : END_HIGH + 1] = np.where(is_loop[rows, None], energy[:, None], own[:, START : END_HIGH + 1])
            found = self._within_cycle_limit(sizes, width, own)
            return found, found.plans[:, COST], is_loop[rows] * found.cuts[:, ON_START : ON_END_HIGH + 1].sum(axis=1)

        ceiling = np.full(len(asks), depth * sizes.energy)
        ends = np.minimum(floor, ceiling), ceiling
        (plans, _), (_, cuts) = minimise(probe, np.arange(len(asks)), ends, ceiling, self._precision)
        # Any slope that is left is charged at the limit that holds the energy back.
        left = is_loop * cuts[:, ON_START : ON_END_HIGH + 1].sum(axis=1)
        cuts[:, ON_ENERGY] += depth * np.minimum(left, 0.0)
        if len(held := np.flatnonzero((left > 0) & (floor > 0))):
            pieces = self._dispatch.outage_pieces(sizes, starts[held])
            cuts[held, : pieces.shape[1]] += left[held, None] * pieces
        return Answers(plans, cuts)

    def _within_cycle_limit(self, sizes: CSizes, width: int, asks: Floats) -> Answers:
        if self._chain.mean_discharge is None:
            return self._with_tiers(sizes, width, asks)
        numbers, site = self._numbers(asks), self._dispatch.site
        allowed = self._chain.mean_discharge * sizes.energy * self._periods.count[numbers]
        scenarios, owner = np.unique(self._periods.scenario[numbers], return_inverse=True)

        def probe(rows: Indices, price: Floats) -> tuple[Answers, Floats, Floats]:
            own = asks[rows]
            own[:, DISCHARGE_PRICE] = price
            found = self._with_tiers(sizes, width, own)
            found.cuts[:, ON_ALLOWANCE] = -price
            spare = allowed[rows] - found.plans[:, DISCHARGED]
            return found, price * spare - found.plans[:, COST], spare

        ends = np.zeros(len(scenarios)), np.full(len(scenarios), sizes.penalty / 2)
        stride = np.full(len(scenarios), self._typical_price / 4)
        (_, cuts), (plans, _) = minimise(probe, owner, ends, stride, self._precision)
        beyond = np.bincount(owner, plans[:, DISCHARGED] - allowed)
        excess = np.where(beyond > site.noise * site.steps, beyond, 0.0) / np.bincount(owner)
        plans[:, VIOLATION] += excess[owner]
        plans[:, COST] += sizes.penalty / 2 * excess[owner]
        return Answers(plans, cuts)

    def _with_tiers(self, sizes: CSizes, width: int, asks: Floats) -> Answers:
        if not self._chain.tiers:
            return self._dispatch.solve(sizes, width, asks)
        numbers = self._numbers(asks)
        ends, rises = self._ends[numbers], self._rises[numbers]
        reached = np.cumsum(rises, axis=1)

        def probe(rows: Indices, price: Floats) -> tuple[Answers, Floats, Floats]:
            own = asks[rows]
            own[:, IMPORT_PRICE] = price
            plans, cuts = found = self._dispatch.solve(sizes, width, own)
            # A month that pays the higher price on all its import is refunded for the import below each tier's end.
            refund = (ends[rows] * np.clip(price[:, None] - (reached - rises)[rows], 0.0, rises[rows])).sum(axis=1)
            cuts[:, CONSTANT] -= refund
            tier = np.minimum((reached[rows] <= price[:, None]).sum(axis=1), ends.shape[1] - 1)
            cost = plans[:, COST] + price * plans[:, IMPORTED] + own[:, DISCHARGE_PRICE] * plans[:, DISCHARGED]
            return found, refund - cost, ends[rows, tier] - plans[:, IMPORTED]

        highest = reached[:, -1]
        (_, cuts), (plans, _) = minimise(probe, np.arange(len(asks)), (highest, 0 * highest), highest, self._precision)
        plans[:, COST] += (rises * np.maximum(plans[:, IMPORTED, None] - ends, 0.0)).sum(axis=1)
        return Answers(plans, cuts)

    def _numbers(self, asks: Floats) -> Indices:
        return np.searchsorted(self._periods.first, asks[:, FIRST])
