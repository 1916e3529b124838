"""The conditional value at risk, in the kernel's master."""

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.engine.risk import ConditionalValueAtRisk, quantile
from decomp.site.kernel.master import Decision, SiteMaster
from decomp.site.kernel.native import NONE


class Caution:
    """Adds a threshold and each outcome's excess over it, in units of `money`. Make it once all costs have columns."""

    def __init__(self, master: SiteMaster, risk: ConditionalValueAtRisk, weights: Floats, money: float) -> None:
        self._level, self._weights, self._constants = risk.level, weights, master.constants / money
        paid = [(own.outcome, column, own.cost) for column, own in enumerate(master.columns) if own.outcome != NONE]
        outcomes, columns, costs = map(np.array, zip(*paid, strict=True))
        for column, cost in zip(columns, costs, strict=True):
            master.columns[column] = master.columns[column]._replace(cost=(1 - risk.weight) * cost)
        master.constants = (1 - risk.weight) * master.constants
        self._threshold = master.add(Decision(-np.inf, cost=money * risk.weight))
        self._excesses = [master.add(Decision(cost=money * risk.excess_cost * weight)) for weight in weights]

        shape = len(weights), len(master.columns)
        self._costs = sparse.csr_array((costs / weights[outcomes] / money, (outcomes, columns)), shape=shape)
        for outcome, excess in enumerate(self._excesses):
            own = slice(*self._costs.indptr[outcome : outcome + 2])
            terms = dict(zip(self._costs.indices[own].tolist(), (-self._costs.data[own]).tolist(), strict=True))
            master.at_least(terms | {self._threshold: 1.0, excess: 1.0}, self._constants[outcome])

    def complete(self, point: Floats) -> None:
        """Give the added columns their best values."""
        costs = self._costs @ point + self._constants
        point[self._threshold] = threshold = quantile(costs, self._weights, self._level)
        point[self._excesses] = np.maximum(costs - threshold, 0.0)
