"""The best plan, which is the upper bound, and the best lower bound. Both are in the program's scaled costs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from decomp.core.arrays import Floats
from decomp.core.errors import SolverError
from decomp.engine.solvers import Status

ABSOLUTE_GAP = 1e-6
"""It lets a solve end where the optimum is zero."""
LEAST_GAP = 1e-9
"""A relative gap of zero cannot be met in floating point."""


class NoOptimum(Exception):
    """The program was proven infeasible or unbounded."""

    def __init__(self, status: Status) -> None:
        super().__init__(status.value)
        self.status = status


class Incumbent(NamedTuple):
    """The best plan and its true cost. They change together, because another thread may read them at any time."""

    cost: float = np.inf
    values: Floats | None = None


@dataclass
class Bounds:
    gap: float
    """The relative gap that is asked for."""
    lower: float = -np.inf
    best: Incumbent = Incumbent()  # noqa: RUF009
    cost_scale: float = 1.0
    """The model's objective over the program's."""

    @property
    def upper(self) -> float:
        return self.best.cost

    def tolerance(self, cost: float) -> float:
        """The absolute gap that is asked for, where the objective is `cost`."""
        return max(max(self.gap, LEAST_GAP) * abs(cost), ABSOLUTE_GAP)

    @property
    def target(self) -> float:
        """The bound that would prove the best plan good enough."""
        return self.upper - self.tolerance(self.upper) if self.upper < np.inf else np.inf

    @property
    def closed(self) -> bool:
        return self.upper < np.inf and self.lower >= self.target

    def offer_plan(self, values: Floats, cost: float) -> bool:
        """Keep a feasible solution if its true cost is the lowest so far."""
        better = cost < self.upper
        if better:
            self.best = Incumbent(cost, values)
        return better

    def offer_bound(self, bound: float) -> None:
        self.lower = max(self.lower, bound)

    def proven_bound(self) -> float:
        """The best bound. Rounding may lift it a hair above the plan; more than that is a fault."""
        if self.lower > self.upper + rounding_slack(abs(self.upper)):
            raise SolverError(
                f"the bound {self.lower * self.cost_scale:.10g} lies beyond a feasible plan's cost "
                f"{self.upper * self.cost_scale:.10g}, so it proves nothing; look for figures of extreme size"
            )
        return min(self.lower, self.upper)


def rounding_slack(size: float) -> float:
    """By how much the solvers' tolerances may make two costs of this size differ."""
    return 1e-6 * size + 1e-3


def relative_gap(lower: float, upper: float) -> float | None:
    """(objective − bound) / |objective|, where that exists."""
    if not (np.isfinite(upper) and np.isfinite(lower)):
        return None
    if abs(upper) <= ABSOLUTE_GAP:
        return 0.0 if upper - lower <= ABSOLUTE_GAP else None
    return float((upper - lower) / abs(upper))
