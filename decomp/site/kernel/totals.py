"""The running costs of all years as a few columns of the master, and the conditional value at risk on top of them."""

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats, Indices
from decomp.engine.risk import ConditionalValueAtRisk, quantile
from decomp.engine.seams import SHARED, MasterBlocks
from decomp.site.kernel.master import Decision, SiteMaster


class Totals:
    """One for each outcome under a `risk`, and otherwise one for all. Make them once all costs have columns.

    Each is a share of the expected cost, in units of `money`.
    """

    def __init__(self, master: SiteMaster, risk: ConditionalValueAtRisk | None, weights: Floats, money: float) -> None:
        self._risk, self._weights, self._master = risk, weights, master
        self._total_of = np.array([own.outcome if risk else 0 for own in master.columns])
        self._total_of[list(master.sizes.values())] = SHARED
        running = np.flatnonzero(self._total_of != SHARED)
        costs = np.array([master.columns[column].cost for column in running]) / money
        for column in running:
            master.columns[column] = master.columns[column]._replace(cost=0.0)
        self._constants = weights * master.constants / money if risk else np.zeros(1)
        if risk:
            master.constants = 0 * master.constants
        expected = 1 - risk.weight if risk else 1.0
        self._columns = np.array([master.add(Decision(-np.inf, cost=money * expected)) for _ in self._constants])
        if risk:
            self._add_tail(risk, money)
        shape = len(self._columns), len(master.columns)
        self._sums = sums = sparse.csr_array((costs, (self._total_of[running], running)), shape=shape)
        self._rows = len(master.rows) + np.arange(len(self._columns))
        for total, column in enumerate(self._columns.tolist()):
            own = slice(*sums.indptr[total : total + 2])
            terms = dict(zip(sums.indices[own].tolist(), (-sums.data[own]).tolist(), strict=True))
            master.at_least(terms | {column: 1.0}, self._constants[total])

    def _add_tail(self, risk: ConditionalValueAtRisk, money: float) -> None:
        """A threshold, and each outcome's excess over it."""
        master = self._master
        self._threshold = master.add(Decision(-np.inf, cost=money * risk.weight))
        self._excesses = [master.add(Decision(cost=money * risk.excess_cost)) for _ in self._weights]
        for total, excess, weight in zip(self._columns.tolist(), self._excesses, self._weights, strict=True):
            master.at_least({excess: 1.0, self._threshold: weight, total: -1.0})

    def complete(self, point: Floats) -> None:
        """Give the added columns their best values."""
        point[self._columns] = shares = self._sums @ point + self._constants
        if self._risk:
            point[self._threshold] = threshold = quantile(shares / self._weights, self._weights, self._risk.level)
            point[self._excesses] = np.maximum(shares - self._weights * threshold, 0.0)

    def blocks(self, block_of: Indices) -> MasterBlocks:
        """From a block for each of the columns that came before the totals."""
        added, sizes = np.full(len(self._master.columns) - len(block_of), SHARED), list(self._master.sizes.values())
        block_of, total_of = (
            np.r_[np.where(self._total_of == SHARED, SHARED, block_of), added],
            np.r_[self._total_of, added],
        )
        return MasterBlocks(block_of, total_of, np.array(sizes), self._columns, self._rows)
