"""Hand the windows, and the stretches round their borders, to the workers."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy import sparse

from decomp.arrays import Floats, Indices
from decomp.methods.lagrangian.crew import Crew
from decomp.methods.lagrangian.day import Day, Order, Reply
from decomp.methods.lagrangian.masters import Masters
from decomp.methods.search import Search
from decomp.methods.stretch import solve_stretch
from decomp.methods.workers import Workers, start_workers
from decomp.program import Program
from decomp.program.horizon import Horizon, Window
from decomp.program.tangents import Tangents
from decomp.program.timeline import TIMELESS

COMMITMENTS_KEPT = 4


@dataclass(frozen=True)
class Stretch:
    """Columns to be decided anew under some rows, while all others are held."""

    rows: Indices
    columns: Indices
    allowed: float
    """The absolute error that the answer may keep."""
    rounds: bool = False
    """Whether each integer stays next to its held value, if that can be done."""


class Lane:
    """One worker's share of the windows. It keeps a window's model for as long as that window is in use."""

    def __init__(self, horizon: Horizon, tangents: Tangents, number: int, lanes: int, search: Search) -> None:
        self._horizon, self._tangents, self._search = horizon, tangents, search
        self._number, self._lanes = number, lanes
        self._days: dict[tuple[int, int, bytes], Day] = {}

    def answer(self, windows: list[Window], orders: dict[int, Order]) -> dict[int, Reply]:
        mine = range(self._number, len(windows), self._lanes)
        keys = {day: (windows[day].first, windows[day].end, windows[day].costs.tobytes()) for day in mine}
        self._days = {key: self._days[key] for key in keys.values() if key in self._days}
        replies = {}
        for day in filter(orders.__contains__, mine):
            if keys[day] not in self._days:
                self._days[keys[day]] = self._day(windows[day])
            replies[day] = self._days[keys[day]].answer(orders[day])
        return replies

    def _day(self, window: Window) -> Day:
        problem, sizes = self._horizon.problem_of(window), np.searchsorted(window.columns, self._horizon.timeless)
        return Day(problem, sizes, self._tangents.restricted(window.columns), self._search)

    def solve(self, stretches: list[Stretch], held: Floats) -> list[Floats | None]:
        return [self._solve(stretch, held) for stretch in stretches[self._number :: self._lanes]]

    def _solve(self, stretch: Stretch, held: Floats) -> Floats | None:
        problem, own = self._horizon.part(stretch.rows, stretch.columns, held), held[stretch.columns]
        solve = partial(
            solve_stretch,
            tangents=self._tangents.restricted(stretch.columns),
            search=self._search,
            allowed=stretch.allowed,
        )
        if stretch.rounds:
            lower = np.where(problem.integer, np.floor(own + 1e-6), problem.lower)
            upper = np.where(problem.integer, np.ceil(own - 1e-6), problem.upper)
            if (rounded := solve(replace(problem, lower=lower, upper=upper))) is not None:
                return rounded
        return solve(problem)


class Workshop:
    """The workers, and what every part of the method shares."""

    def __init__(self, horizon: Horizon, tangents: Tangents, rough_cost: float, jobs: int, search: Search) -> None:
        self.horizon, self.tangents, self.rough_cost, self.search = horizon, tangents, rough_cost, search
        self.workers: Workers = start_workers(partial(Lane, horizon, tangents), jobs, search)
        problem, is_timeless = horizon.problem, horizon.steps == TIMELESS
        self.program = Program(
            template=problem,
            inputs=np.zeros((1, 0)),
            row_inputs=sparse.csr_array((len(problem.row_lower), 0)),
            cost_inputs=sparse.csr_array((problem.width, 0)),
            weights=np.ones(1),
            shared=is_timeless,
            first_stage=np.ones_like(is_timeless),
        )
        """The whole horizon as one scenario, whose sizes are all the timeless columns."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.workers.close()

    def solve(self, stretches: list[Stretch], held: Floats) -> list[Floats | None]:
        with self.search.timed("subproblems"):
            lanes = self.workers.each(Lane.solve, stretches, held)
        return [lanes[at % len(lanes)][at // len(lanes)] for at in range(len(stretches))]


class WindowCrew(Crew):
    """The days are windows. Where they are only a sample, they bear their share of what the sizes cost."""

    def __init__(self, workshop: Workshop, windows: list[Window], search: Search) -> None:
        self.workshop, horizon = workshop, workshop.horizon
        self.windows, shares = windows, self._shares(windows)
        size_costs = horizon.problem.cost[horizon.timeless]
        masters = Masters(size_costs, horizon.problem.constant, len(windows), float(shares.sum()), search)
        super().__init__(workshop.program, masters, shares, workshop.rough_cost, search)

    def _shares(self, windows: list[Window]) -> Floats:
        return np.array([window.end - window.first for window in windows]) / self.workshop.horizon.total

    def _answer(self, orders: dict[int, Order]) -> list[dict[int, Reply]]:
        return self.workshop.workers.each(Lane.answer, self.windows, orders)

    def cost_of(self, day: int, values: Floats) -> float:
        """What a window pays for values of its columns, without the sizes."""
        window, square = self.windows[day], self.workshop.horizon.problem.square
        return float(window.costs @ values + (square[window.columns] * window.is_own) @ values**2)

    def reprice(self, windows: list[Window], sizes: Floats) -> None:
        """Go on with the same windows at other costs. Their best commitments are costed anew."""
        known = [self.masters.promising(day, 0 * sizes, None, COMMITMENTS_KEPT) for day in self.days]
        self.windows = windows
        self.masters.keep([None] * len(windows))
        self.ask({day: Order(0 * sizes, sizes, sizes, 0.0, known[day], prove=False) for day in self.days})

    def regroup(self, groups: list[list[int]]) -> None:
        """Go on with windows that are each a group of the present ones. A merged one has no columns yet."""
        self.windows = [self.workshop.horizon.merged([self.windows[day] for day in group]) for group in groups]
        self.shares = self._shares(self.windows)
        self.masters.keep([group[0] if len(group) == 1 else None for group in groups])
