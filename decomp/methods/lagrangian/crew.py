"""Hand orders to the days, and pass every column that they find to the masters."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import partial

import numpy as np

from decomp.arrays import Floats
from decomp.methods.lagrangian.day import Days, Order, Reply
from decomp.methods.lagrangian.masters import Masters
from decomp.methods.linearised import first_error, rough_cost
from decomp.methods.search import Search
from decomp.methods.workers import start_workers
from decomp.program import Program
from decomp.program.pieces import pieces
from decomp.program.tangents import Tangents

DAY_SHARE = 0.15
"""The share of the gap that the days' own MIP gaps may use up."""
COMMITMENTS_TRIED = 2


class Crew(ABC):
    """`program` has the sizes as its shared columns. A day's costs are `masters.scale` times its part of the whole."""

    def __init__(self, program: Program, masters: Masters, shares: Floats, rough_cost: float, search: Search) -> None:
        self.program, self.masters, self.search = program, masters, search
        self.shares = shares
        """Each day's part of the gap, in its own costs."""
        self.rough_cost = rough_cost
        """What the gap is a share of until there is a plan."""

    @property
    def days(self) -> list[int]:
        return list(range(len(self.shares)))

    @abstractmethod
    def _answer(self, orders: dict[int, Order]) -> list[dict[int, Reply]]:
        """Each lane's replies."""

    @property
    def tolerance(self) -> float:
        """The absolute gap that is asked for."""
        return self.search.tolerance(self.rough_cost if self.search.best[1] is None else self.search.upper)

    def allowed(self, day: int) -> float:
        """The error that a day's MIP may keep."""
        return DAY_SHARE * self.tolerance * float(self.shares[day])

    def ask(self, orders: dict[int, Order]) -> dict[int, Reply]:
        with self.search.timed("subproblems"):
            lanes = self._answer(orders)
        replies = dict(sorted(pair for lane in lanes for pair in lane.items()))
        for day, reply in replies.items():
            self.masters.add(day, reply.columns)
        self.search.subproblems_solved += sum(order.prove for order in orders.values())
        return replies

    def price(
        self,
        days: Iterable[int],
        prices: Floats,
        lower: Floats,
        upper: Floats,
        *,
        prove: bool = True,
        slack: float = 1,
        patience: float = math.inf,
    ) -> dict[int, Reply]:
        """Let each day buy its sizes. `slack` widens the days' gaps while the bound is still far off."""
        orders = {}
        for day in days:
            known = self.masters.promising(day, prices[day], None, COMMITMENTS_TRIED)
            orders[day] = Order(prices[day], lower, upper, slack * self.allowed(day), known, prove, patience)
        return self.ask(orders)


class ScenarioCrew(Crew):
    """The days are a program's scenarios."""

    def __init__(self, program: Program, search: Search) -> None:
        self.pieces = pieces(program)
        count = len(self.pieces)
        search.linearised, search.blocks = bool(program.template.square.any()), count
        largest = max(self.pieces, key=lambda piece: len(piece.columns))
        search.sizes["subproblem"] = program.template.restricted(largest.rows, largest.columns).size
        error = first_error(program, search) / 4
        self.tangents = Tangents.initial(program.template, error)
        size_costs = program.costs(program.mean_scenario().inputs)[0, program.shared]
        is_general = bool(np.array_equal(program.shared, program.first_stage))
        masters = Masters(size_costs, program.template.constant, count, count, search, is_general=is_general)
        super().__init__(program, masters, np.ones(count), rough_cost(program, search), search)
        self._workers = start_workers(partial(Days, program, self.pieces, self.tangents), count, search)

    def _answer(self, orders: dict[int, Order]) -> list[dict[int, Reply]]:
        return self._workers.each(Days.answer, orders)

    def close(self) -> None:
        self._workers.close()
        self.search.sizes["master"] = self.masters.size
