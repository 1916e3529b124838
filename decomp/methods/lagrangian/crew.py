"""Hand orders to the days, and pass every column that they find to the masters."""

import math
from collections.abc import Iterable
from functools import partial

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


class Crew:
    def __init__(self, program: Program, search: Search) -> None:
        self.program, self.search, self.pieces = program, search, pieces(program)
        self.days = list(range(len(self.pieces)))
        search.linearised, search.blocks = bool(program.template.square.any()), len(self.days)
        largest = max(self.pieces, key=lambda piece: len(piece.columns))
        search.sizes["subproblem"] = program.template.restricted(largest.rows, largest.columns).size
        error = first_error(program, search) / 4
        self.tangents = Tangents.initial(program.template, error)
        size_costs = program.costs(program.mean_scenario().inputs)[0, program.shared]
        self.masters = Masters(size_costs, program.template.constant, len(self.days), search)
        self._rough_cost = rough_cost(program, search)
        self._workers = start_workers(partial(Days, program, self.pieces, self.tangents), len(self.days), search)

    @property
    def tolerance(self) -> float:
        """The absolute gap that is asked for."""
        return self.search.tolerance(self._rough_cost if self.search.best[1] is None else self.search.upper)

    def ask(self, orders: dict[int, Order]) -> dict[int, Reply]:
        with self.search.timed("subproblems"):
            lanes = self._workers.each(Days.answer, orders)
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
        allowed = slack * DAY_SHARE * self.tolerance
        known = {day: self.masters.promising(day, prices[day], None, COMMITMENTS_TRIED) for day in days}
        return self.ask({day: Order(prices[day], lower, upper, allowed, known[day], prove, patience) for day in known})

    def close(self) -> None:
        self._workers.close()
        self.search.sizes["master"] = self.masters.size
