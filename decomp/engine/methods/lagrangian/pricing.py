"""Solve the blocks' pricing problems, and pass every column that they find to the masters."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import partial

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.lagrangian.masters import Masters
from decomp.engine.methods.lagrangian.subproblem import BlockAnswer, PricingRequest, ScenarioWorker
from decomp.engine.methods.linearised import first_error, rough_cost
from decomp.engine.program import Program, Tangents
from decomp.engine.program.pieces import pieces
from decomp.engine.runtime import Search, start_workers

BLOCK_SHARE = 0.15
"""The share of the gap that the blocks' own MIP gaps may use up."""
COMMITMENTS_TRIED = 2
"""Known commitments that a block tries by LP at new prices. The best is its MIP's start."""
TANGENT_SHARE = 0.25
"""Of the usual first error. Prices move a block's outputs about, so fewer of them sit at a limit."""


class Pricing(ABC):
    """The sizes are `program`'s shared columns. A block's costs are `masters.scale` times its part of the whole."""

    def __init__(self, program: Program, masters: Masters, shares: Floats, rough_cost: float, search: Search) -> None:
        self.program, self.masters, self.search = program, masters, search
        self.shares = shares
        """Each block's part of the gap, in its own costs."""
        self.rough_cost = rough_cost
        """What the gap is a share of until there is a plan."""

    @property
    def blocks(self) -> list[int]:
        return list(range(len(self.shares)))

    @abstractmethod
    def _answer(self, requests: dict[int, PricingRequest]) -> list[dict[int, BlockAnswer]]:
        """Each worker's answers."""

    @property
    def tolerance(self) -> float:
        """The absolute gap that is asked for."""
        bounds = self.search.bounds
        return bounds.tolerance(self.rough_cost if bounds.best.values is None else bounds.upper)

    def allowed(self, block: int) -> float:
        """The error that a block's MIP may keep."""
        return BLOCK_SHARE * self.tolerance * float(self.shares[block])

    def ask(self, requests: dict[int, PricingRequest]) -> dict[int, BlockAnswer]:
        with self.search.statistics.timed("subproblems"):
            by_worker = self._answer(requests)
        answers = dict(sorted(pair for own in by_worker for pair in own.items()))
        for block, answer in answers.items():
            self.masters.add(block, answer.columns)
        self.search.statistics.subproblems_solved += sum(request.prove for request in requests.values())
        return answers

    def price(
        self,
        blocks: Iterable[int],
        prices: Floats,
        lower: Floats,
        upper: Floats,
        *,
        prove: bool = True,
        slack: float = 1,
        most_polls: float = math.inf,
    ) -> dict[int, BlockAnswer]:
        """Let each block buy its sizes. `slack` widens the blocks' gaps while the bound is still far off."""
        requests = {}
        for block in blocks:
            known = self.masters.promising(block, prices[block], None, COMMITMENTS_TRIED)
            requests[block] = PricingRequest(
                prices[block], lower, upper, slack * self.allowed(block), known, prove, most_polls
            )
        return self.ask(requests)


class ScenarioPricing(Pricing):
    """The blocks are a program's scenarios."""

    def __init__(self, program: Program, search: Search) -> None:
        self.pieces = pieces(program)
        count = len(self.pieces)
        search.statistics.linearised, search.statistics.blocks = bool(program.template.square.any()), count
        largest = max(self.pieces, key=lambda piece: len(piece.columns))
        search.statistics.subproblem = program.template.restricted(largest.rows, largest.columns).size
        error = TANGENT_SHARE * first_error(program, search)
        tangents = Tangents.initial(program.template, error)
        size_costs = program.costs(program.mean_scenario().inputs)[0, program.shared]
        is_general = bool(np.array_equal(program.shared, program.first_stage))
        masters = Masters(size_costs, program.template.constant, count, count, search, is_general=is_general)
        super().__init__(program, masters, np.ones(count), rough_cost(program, search), search)
        self._workers = start_workers(partial(ScenarioWorker, program, self.pieces, tangents), count, search)

    def _answer(self, requests: dict[int, PricingRequest]) -> list[dict[int, BlockAnswer]]:
        return self._workers.each(ScenarioWorker.solve, requests)

    def close(self) -> None:
        self._workers.close()
        self.search.statistics.master = self.masters.size
