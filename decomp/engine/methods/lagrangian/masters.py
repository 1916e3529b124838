"""The two master LPs: the cutting-plane master gives the bound, and the Dantzig–Wolfe master the next prices."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.core.errors import SolverError
from decomp.engine.methods.lagrangian.boxes import Box
from decomp.engine.methods.lagrangian.subproblem import Column
from decomp.engine.program import Problem, ProblemSize, rows_of, widened
from decomp.engine.runtime import Search
from decomp.engine.solvers import SolverResult, Status
from decomp.engine.solvers.base import linear_problem

OVERDRAFT = 1024.0
"""The price of using more than the sizes, where nothing else can be combined. It is far above scaled costs."""


@dataclass(frozen=True)
class Combination:
    """The cheapest convex combination of each block's columns. No prices can prove more than its cost."""

    cost: float
    sizes: Floats
    prices: Floats
    block_values: Floats
    """Each block's cost in the combination, plus its price."""
    spread: Floats
    """For each size, the mean distance of the mixed columns from `sizes`."""
    disagreement: Floats
    """The same at the blocks' prices."""
    leading: list[bytes]
    """Each block's commitment with the most weight."""


class Masters:
    """Both LPs are in costs times `scale`, as the blocks are."""

    def __init__(
        self,
        size_costs: Floats,
        constant: float,
        blocks: int,
        scale: float,
        search: Search,
        *,
        is_general: bool = False,
    ) -> None:
        self.scale, self.is_general = scale, is_general
        """Whether the first stage may be anything, and not just sizes above each block's own commitment."""
        self.size_costs, self._constant, self._blocks, self._search = size_costs, constant, blocks, search
        self._columns: list[dict[tuple[bytes, bytes], Column]] = [{} for _ in range(blocks)]
        self.size = ProblemSize(0, 0, 0, 0)
        self.uses = np.ones((blocks, len(size_costs)), dtype=bool)
        """By block and size. A block that has no use for a size, such as another month's peak, pays nothing for it."""
        self.rows = sparse.csr_array((0, len(size_costs))), np.empty(0), np.empty(0)
        """Rules on the sizes alone that no block holds, such as a ratchet's, with their lower and upper sides."""

    def total(self, sizes: Floats, block_costs: float) -> float:
        return float(self._constant + self.size_costs @ sizes + block_costs / self.scale)

    def add(self, block: int, columns: list[Column]) -> None:
        for column in columns:
            key = (column.commitment, column.sizes.round(6).tobytes())
            if key not in self._columns[block] or column.cost < self._columns[block][key].cost:
                self._columns[block][key] = column

    def columns(self) -> list[tuple[int, Column]]:
        return [(block, column) for block, columns in enumerate(self._columns) for column in columns.values()]

    def keep(self, blocks: list[int | None]) -> None:
        """Number the blocks anew. None is a block of which nothing is known."""
        self._columns, self._blocks = [{} if block is None else self._columns[block] for block in blocks], len(blocks)

    def promising(self, block: int, prices: Floats, sizes: Floats | None, count: int) -> list[bytes]:
        """The commitments whose columns are cheapest at `prices`. Given `sizes`, going beyond them costs extra."""
        columns = list(self._columns[block].values())
        if not columns:
            return []
        used = np.array([column.sizes for column in columns])
        values = np.array([column.cost for column in columns]) + used @ prices
        if sizes is not None:
            values += abs(used - sizes) @ prices
        return list(dict.fromkeys(columns[at].commitment for at in np.argsort(values, kind="stable")))[:count]

    def _columns_in(self, box: Box) -> list[tuple[int, Column]]:
        """A larger size seldom harms a block, so smaller columns count too. They steer, and prove nothing."""
        every = self.columns()
        used = np.array([column.sizes for _, column in every]).reshape(len(every), len(box.lower))
        inside = ((used <= box.upper + 1e-7) & ((used >= box.lower - 1e-7) | (not self.is_general))).all(axis=1)
        return [every[at] for at in np.flatnonzero(inside)]

    def _solve(self, problem: Problem) -> SolverResult:
        with self._search.statistics.timed("master"):
            return self._search.solvers.solve_once(problem, "master")

    def _with_rules(self, problem: Problem) -> Problem:
        matrix, lower, upper = self.rows
        if not len(lower):
            return problem
        return problem.with_rows(widened(matrix, problem.width), lower, upper)

    def bound(self, box: Box) -> float:
        """A proven bound on the cost anywhere in the box."""
        if len({block for block, _, _ in box.cuts}) < self._blocks:
            return -np.inf
        blocks, prices, values = (np.array(part) for part in zip(*box.cuts, strict=True))
        matrix = sparse.hstack([sparse.csr_array(prices), rows_of(self._blocks, (blocks, 1.0))], format="csr")
        free = np.full(self._blocks, np.inf)
        cost = np.r_[self.scale * self.size_costs, np.ones(self._blocks)]
        bounds, integer = (np.r_[box.lower, -free], np.r_[box.upper, free]), np.zeros(len(cost), dtype=bool)
        problem = self._with_rules(linear_problem(cost, *bounds, integer, matrix, values, values + np.inf, 0.0))
        self.size = problem.size
        if (result := self._solve(problem)).status is Status.INFEASIBLE:  # the rules allow no size in the box
            return np.inf
        return self._constant + result.bound / self.scale

    def combination(self, box: Box, below_zero: Floats, stabilisation: Floats | None = None) -> Combination | None:
        """None while some block has no column in the box.

        A block may use less than the sizes, at the cost `below_zero` for each unit where the box has an end. No price
        falls below minus that. Zero is quickest, and is enough unless a larger size can make a block dearer.

        With `stabilisation`, each block may trade so much of each size at the box's prices. That holds the new prices
        near those wherever the columns say little, but the cost is then no limit to the bound.
        """
        found = self._columns_in(box)
        block_of = np.array([block for block, _ in found], dtype=np.intp)
        blocks = self._blocks
        count = len(self.size_costs)
        if len(set(block_of.tolist())) < blocks:
            return None
        sizes = np.clip([column.sizes for _, column in found], box.lower, box.upper)
        member = rows_of(blocks, (block_of, 1.0)).T.tocsr()
        size_of, user_of = np.nonzero(self.uses.T)
        used = member[user_of].tocoo()
        used.data = sizes[used.col, size_of[used.row]]
        taken = sparse.block_array([[None, member], [rows_of(count, (size_of, -1.0)), used]], format="csr")
        unused = sparse.eye_array(taken.shape[0], len(size_of), k=-blocks)
        unused_costs = np.where(np.isfinite(box.upper), below_zero, 0.0)[size_of]
        costs, added = np.array([column.cost for _, column in found]), len(found) + len(size_of)
        sides = np.r_[np.ones(blocks), np.zeros(len(size_of))]
        problem = linear_problem(
            np.r_[self.scale * self.size_costs, costs, unused_costs],
            np.r_[box.lower, np.zeros(added)],
            np.r_[box.upper, np.full(added, np.inf)],
            np.zeros(count + added, dtype=bool),
            sparse.hstack([taken, unused]),
            sides,
            sides,
            0.0,
        )
        if stabilisation is not None:
            most = stabilisation[size_of]
            traded = problem.with_columns(-box.prices[user_of, size_of], -most, most)
            problem = replace(traded, matrix=sparse.hstack([problem.matrix, unused], format="csr"))
        result = self._solve(self._with_rules(problem))
        if result.status is Status.INFEASIBLE:  # the rules allow less of a size than all of some block's columns use
            overdrawn = problem.with_columns(np.full(len(size_of), OVERDRAFT), 0.0, np.inf)
            problem = replace(overdrawn, matrix=sparse.hstack([problem.matrix, -unused], format="csr"))
            result = self._solve(self._with_rules(problem))
        if result.status is not Status.OPTIMAL:
            raise SolverError(f"the Lagrangian master is {result.status.value}, though it cannot be")
        mixed = np.clip(result.values[:count], box.lower, box.upper)
        shares = result.values[count : count + len(found)]
        prices = np.zeros((blocks, count))
        prices[user_of, size_of] = np.maximum(-result.row_duals[blocks : len(sides)], -unused_costs)
        leading = {found[at][0]: found[at][1].commitment for at in np.argsort(shares, kind="stable")}
        return Combination(
            cost=self._constant + result.objective / self.scale,
            sizes=mixed,
            prices=prices,
            block_values=result.row_duals[:blocks],
            spread=shares @ (self.uses[block_of] * abs(sizes - mixed)) / blocks,
            disagreement=shares @ abs(prices[block_of] * (sizes - mixed)) / self.scale,
            leading=[leading[block] for block in range(blocks)],
        )
