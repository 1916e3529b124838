"""Hand the windows, and the subhorizons round their borders, to the workers."""

from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Self

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.engine.methods.lagrangian.masters import Masters
from decomp.engine.methods.lagrangian.pricing import Pricing
from decomp.engine.methods.lagrangian.subproblem import BlockAnswer, PricingProblem, PricingRequest
from decomp.engine.methods.windows.subhorizon import solve_subhorizon
from decomp.engine.program import TIMELESS, Horizon, Program, Tangents, Window
from decomp.engine.runtime import Search, Solvers, WorkerPool, start_workers


@dataclass(frozen=True)
class Subhorizon:
    """Columns to be decided anew under some rows, while all others are held."""

    rows: Indices
    columns: Indices
    allowed: float
    """The absolute error that the answer may keep."""
    rounds: bool = False
    """Whether each integer stays next to its held value, if that can be done."""


class WindowWorker:
    """One worker's share of the windows. It keeps a window's model for as long as that window is in use."""

    def __init__(self, horizon: Horizon, tangents: Tangents, number: int, count: int, solvers: Solvers) -> None:
        self._horizon, self._tangents, self._solvers = horizon, tangents, solvers
        self._number, self._count = number, count
        self._subproblems: dict[tuple[int, int, bytes], PricingProblem] = {}

    def solve(self, windows: list[Window], requests: dict[int, PricingRequest]) -> dict[int, BlockAnswer]:
        mine = range(self._number, len(windows), self._count)
        keys = {block: (windows[block].first, windows[block].end, windows[block].costs.tobytes()) for block in mine}
        self._subproblems = {key: self._subproblems[key] for key in keys.values() if key in self._subproblems}
        answers = {}
        for block in filter(requests.__contains__, mine):
            if keys[block] not in self._subproblems:
                self._subproblems[keys[block]] = self._subproblem(windows[block])
            answers[block] = self._subproblems[keys[block]].solve(requests[block])
        return answers

    def _subproblem(self, window: Window) -> PricingProblem:
        problem, sizes = self._horizon.problem_of(window), np.searchsorted(window.columns, self._horizon.timeless)
        return PricingProblem(problem, sizes, self._tangents.restricted(window.columns), self._solvers)

    def solve_subhorizons(self, subhorizons: list[Subhorizon], held: Floats) -> list[Floats | None]:
        return [self._solve(subhorizon, held) for subhorizon in subhorizons[self._number :: self._count]]

    def _solve(self, subhorizon: Subhorizon, held: Floats) -> Floats | None:
        problem, own = self._horizon.part(subhorizon.rows, subhorizon.columns, held), held[subhorizon.columns]
        solve = partial(
            solve_subhorizon,
            tangents=self._tangents.restricted(subhorizon.columns),
            solvers=self._solvers,
            allowed=subhorizon.allowed,
        )
        if subhorizon.rounds:
            lower = np.where(problem.integer, np.floor(own + 1e-6), problem.lower)
            upper = np.where(problem.integer, np.ceil(own - 1e-6), problem.upper)
            if (rounded := solve(replace(problem, lower=lower, upper=upper))) is not None:
                return rounded
        return solve(problem)


class HorizonPool:
    """The workers, and what every part of the method shares."""

    def __init__(self, horizon: Horizon, tangents: Tangents, rough_cost: float, jobs: int, search: Search) -> None:
        self.horizon, self.tangents, self.rough_cost, self.search = horizon, tangents, rough_cost, search
        self.workers: WorkerPool = start_workers(partial(WindowWorker, horizon, tangents), jobs, search)
        self.program = Program.of(horizon.problem, shared=horizon.steps == TIMELESS)
        """The whole horizon as one scenario, whose sizes are all the timeless columns."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.workers.close()

    def solve(self, subhorizons: list[Subhorizon], held: Floats) -> list[Floats | None]:
        with self.search.statistics.timed("subproblems"):
            by_worker = self.workers.each(WindowWorker.solve_subhorizons, subhorizons, held)
        return [by_worker[at % len(by_worker)][at // len(by_worker)] for at in range(len(subhorizons))]


class WindowPricing(Pricing):
    """The blocks are windows. Where they are only a sample, they bear their share of what the sizes cost."""

    def __init__(self, pool: HorizonPool, windows: list[Window], search: Search) -> None:
        self.pool, horizon = pool, pool.horizon
        self.windows, shares = windows, self._shares(windows)
        size_costs = horizon.problem.cost[horizon.timeless]
        masters = Masters(size_costs, horizon.problem.constant, len(windows), float(shares.sum()), search)
        masters.uses = np.array([horizon.timeless_in(window) for window in windows])
        rules = horizon.rows_in(TIMELESS, 0)
        left_out = np.setdiff1d(rules, reduce(np.intersect1d, (window.rows for window in windows), rules))
        stage = horizon.part(left_out, horizon.timeless)
        masters.rows = stage.matrix, stage.row_lower, stage.row_upper
        super().__init__(pool.program, masters, shares, pool.rough_cost, search)

    def _shares(self, windows: list[Window]) -> Floats:
        return np.array([window.end - window.first for window in windows]) / self.pool.horizon.total

    @property
    def size_shares(self) -> Floats:
        """By window and size: its part of the time in which that size is of use."""
        shares = self.shares[:, None] * self.masters.uses
        return shares / np.maximum(shares.sum(axis=0), shares[shares > 0].min(initial=1.0))

    def _answer(self, requests: dict[int, PricingRequest]) -> list[dict[int, BlockAnswer]]:
        return self.pool.workers.each(WindowWorker.solve, self.windows, requests)

    def cost_of(self, block: int, values: Floats) -> float:
        """What a window pays for values of its columns, without the sizes."""
        window, square = self.windows[block], self.pool.horizon.problem.square
        return float(window.costs @ values + (square[window.columns] * window.is_own) @ values**2)

    def regroup(self, groups: list[list[int]]) -> None:
        """Go on with windows that are each a group of the present ones. A merged one has no columns yet."""
        self.windows = [self.pool.horizon.merged([self.windows[block] for block in group]) for group in groups]
        self.shares = self._shares(self.windows)
        self.masters.keep([group[0] if len(group) == 1 else None for group in groups])
        self.masters.uses = np.array([self.masters.uses[group].any(axis=0) for group in groups])
