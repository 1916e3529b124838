"""The two small LPs over the sizes: cuts give the bound, and columns give the next prices."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from decomp.arrays import Floats
from decomp.errors import SolverError
from decomp.methods.lagrangian.day import Column
from decomp.methods.search import Search
from decomp.program import Problem, Size
from decomp.program.problem import rows_of
from decomp.solvers import Outcome, Status
from decomp.solvers.base import linear_problem


@dataclass
class Box:
    """A range of sizes, with all that is known inside it."""

    lower: Floats
    upper: Floats
    prices: Floats
    """Each day's price for each size."""
    bound: float = -np.inf
    cuts: list[tuple[int, Floats, float]] = field(default_factory=list)
    """(day, prices, value): anywhere in the box, the day's cost is at least value − prices·sizes."""

    def split(self, size: int, end: float, start: float) -> tuple["Box", "Box"]:
        moved = np.arange(len(self.lower)) == size
        return (
            replace(self, upper=np.where(moved, end, self.upper), cuts=list(self.cuts)),
            replace(self, lower=np.where(moved, start, self.lower), cuts=list(self.cuts)),
        )


@dataclass(frozen=True)
class Mixture:
    """The cheapest convex combination of each day's columns. No prices can prove more than its cost."""

    cost: float
    sizes: Floats
    prices: Floats
    day_values: Floats
    """Each day's cost in the mixture, plus its price."""
    spread: Floats
    """For each size, the mean distance of the mixed columns from `sizes`."""
    dispute: Floats
    """The same at the days' prices."""
    leading: list[bytes]
    """Each day's commitment with the most weight."""


class Masters:
    """Both LPs are in costs times `scale`, as the days are."""

    def __init__(
        self, size_costs: Floats, constant: float, days: int, scale: float, search: Search, *, is_general: bool = False
    ) -> None:
        self.scale, self.is_general = scale, is_general
        """Whether the first stage may be anything, and not just sizes above each day's own commitment."""
        self.size_costs, self._constant, self._days, self._search = size_costs, constant, days, search
        self._columns: list[dict[tuple[bytes, bytes], Column]] = [{} for _ in range(days)]
        self.size = Size(0, 0, 0, 0)

    def total(self, sizes: Floats, day_costs: float) -> float:
        return float(self._constant + self.size_costs @ sizes + day_costs / self.scale)

    def add(self, day: int, columns: list[Column]) -> None:
        for column in columns:
            key = (column.commitment, column.sizes.round(6).tobytes())
            if key not in self._columns[day] or column.cost < self._columns[day][key].cost:
                self._columns[day][key] = column

    def columns(self) -> list[tuple[int, Column]]:
        return [(day, column) for day, columns in enumerate(self._columns) for column in columns.values()]

    def keep(self, days: list[int | None]) -> None:
        """Number the days anew. None is a day of which nothing is known."""
        self._columns, self._days = [{} if day is None else self._columns[day] for day in days], len(days)

    def promising(self, day: int, prices: Floats, sizes: Floats | None, count: int) -> list[bytes]:
        """The commitments whose columns are cheapest at `prices`. Given `sizes`, going beyond them costs extra."""
        columns = list(self._columns[day].values())
        if not columns:
            return []
        used = np.array([column.sizes for column in columns])
        values = np.array([column.cost for column in columns]) + used @ prices
        if sizes is not None:
            values += abs(used - sizes) @ prices
        return list(dict.fromkeys(columns[at].commitment for at in np.argsort(values, kind="stable")))[:count]

    def _columns_in(self, box: Box) -> list[tuple[int, Column]]:
        """A larger battery seldom harms a day, so smaller columns count too. They steer, and prove nothing."""
        every = self.columns()
        used = np.array([column.sizes for _, column in every]).reshape(len(every), len(box.lower))
        inside = ((used <= box.upper + 1e-7) & ((used >= box.lower - 1e-7) | (not self.is_general))).all(axis=1)
        return [every[at] for at in np.flatnonzero(inside)]

    def _solve(self, problem: Problem) -> Outcome:
        with self._search.timed("master"):
            return self._search.solve(self._search.backend.linear(problem, self._search.options("master")))

    def _cut_problem(self, box: Box) -> Problem:
        count = len(self.size_costs)
        days, prices, values = (np.array(part) for part in zip(*box.cuts, strict=True))
        matrix = sparse.hstack([sparse.csr_array(prices), rows_of(self._days, (days, 1.0))], format="csr")
        free = np.full(self._days, np.inf)
        cost = np.r_[self.scale * self.size_costs, np.ones(self._days)]
        bounds = np.r_[box.lower, -free], np.r_[box.upper, free]
        continuous = np.zeros(count + self._days, dtype=bool)
        return linear_problem(cost, *bounds, continuous, matrix, values, np.full(len(values), np.inf), 0.0)

    def bound(self, box: Box) -> float:
        """A proven bound on the cost anywhere in the box."""
        if len({day for day, _, _ in box.cuts}) < self._days:
            return -np.inf
        problem = self._cut_problem(box)
        self.size = problem.size
        return self._constant + self._solve(problem).bound / self.scale

    def doubts(self, box: Box) -> Floats | None:
        """By how much each day's next cut may raise the bound at most. None while a day has no cut."""
        if len({day for day, _, _ in box.cuts}) < self._days:
            return None
        if not (outcome := self._solve(self._cut_problem(box))).has_solution:
            return None
        sizes, proven = np.split(outcome.values, [len(self.size_costs)])
        known = np.full(self._days, np.inf)
        for day, column in self._columns_in(box):
            known[day] = min(known[day], column.cost + box.prices[day] @ (np.maximum(column.sizes, box.lower) - sizes))
        return np.maximum(known - proven, 0.0) / self.scale

    def tighten(self, box: Box, level: float) -> None:
        """Shrink the box to where the cuts allow a cost below `level`."""
        problem = self._cut_problem(box)
        problem = problem.with_rows(
            sparse.csr_array(problem.cost[None]), -np.inf, self.scale * (level - self._constant)
        )
        lower, upper = box.lower.copy(), box.upper.copy()
        for size in np.flatnonzero(lower < upper):
            for sign, ends in ((1.0, lower), (-1.0, upper)):
                outcome = self._solve(replace(problem, cost=sign * (np.arange(problem.width) == size)))
                if outcome.status is Status.OPTIMAL:
                    ends[size] = np.clip(outcome.values[size] - sign * 1e-6, box.lower[size], box.upper[size])
        box.lower, box.upper = lower, np.maximum(lower, upper)

    def mixture(self, box: Box, rebate: Floats, pull: Floats | None = None) -> Mixture | None:
        """None while some day has no column in the box.

        A day may use less than the sizes, at the cost `rebate` for each unit where the box has an end. No price
        falls below minus that. Zero is quickest, and is enough unless a larger size can make a day dearer.

        With `pull`, each day may trade so much of each size at the box's prices. That holds the new prices near those
        wherever the columns say little, but the cost is then no limit to the bound.
        """
        found = self._columns_in(box)
        day_of, days, count = np.array([day for day, _ in found], dtype=np.intp), self._days, len(self.size_costs)
        if len(set(day_of.tolist())) < days:
            return None
        sizes = np.clip([column.sizes for _, column in found], box.lower, box.upper)
        member = rows_of(days, (day_of, 1.0)).T
        uses = [[rows_of(count, (np.full(days, size), -1.0)), member * sizes[:, size]] for size in range(count)]
        taken = sparse.block_array([[None, member], *uses], format="csr")
        unused = sparse.eye_array(taken.shape[0], days * count, k=-days)
        rebates = np.repeat(np.where(np.isfinite(box.upper), rebate, 0.0), days)
        costs, added = np.array([column.cost for _, column in found]), len(found) + days * count
        sides = np.r_[np.ones(days), np.zeros(days * count)]
        problem = linear_problem(
            np.r_[self.scale * self.size_costs, costs, rebates],
            np.r_[box.lower, np.zeros(added)],
            np.r_[box.upper, np.full(added, np.inf)],
            np.zeros(count + added, dtype=bool),
            sparse.hstack([taken, unused]),
            sides,
            sides,
            0.0,
        )
        if pull is not None:
            traded = problem.with_columns(-box.prices.T.ravel(), -np.repeat(pull, days), np.repeat(pull, days))
            problem = replace(traded, matrix=sparse.hstack([problem.matrix, unused], format="csr"))
        outcome = self._solve(problem)
        if outcome.status is not Status.OPTIMAL:
            raise SolverError(f"the Lagrangian master is {outcome.status.value}, though it cannot be")
        mixed, shares = (
            np.clip(outcome.values[:count], box.lower, box.upper),
            outcome.values[count : count + len(found)],
        )
        prices = np.maximum(-outcome.row_duals[days:], -rebates).reshape(count, days).T
        leading = {found[at][0]: found[at][1].commitment for at in np.argsort(shares, kind="stable")}
        return Mixture(
            cost=self._constant + outcome.objective / self.scale,
            sizes=mixed,
            prices=prices,
            day_values=outcome.row_duals[:days],
            spread=shares @ abs(sizes - mixed) / days,
            dispute=shares @ abs(prices[day_of] * (sizes - mixed)) / self.scale,
            leading=[leading[day] for day in range(days)],
        )
