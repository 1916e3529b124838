"""Find unbroken plans: from the relaxation by rounding, and from the windows' own solutions."""

from dataclasses import replace

import numpy as np

from decomp.arrays import Floats
from decomp.methods.lagrangian.crew import DAY_SHARE
from decomp.methods.lagrangian.day import Order, Reply
from decomp.methods.lagrangian.masters import Mixture
from decomp.methods.lagrangian.plans import Planner, redispatch
from decomp.methods.windows.crew import Stretch, WindowCrew, Workshop
from decomp.methods.windows.mending import mend
from decomp.program.timeline import TIMELESS


def round_relaxation(workshop: Workshop, relaxed: Floats, spans: list[tuple[int, int]]) -> None:
    """A quick plan. Each window rounds its own integers, and keeps to the relaxation at its borders."""
    horizon, search, stretches = workshop.horizon, workshop.search, []
    values, allowed = horizon.problem.cleaned(relaxed), search.tolerance(workshop.rough_cost)
    is_fractional = abs(values - relaxed) > 1e-6
    for first, end in spans:
        if is_fractional[columns := horizon.columns_in(first, end)].any():
            rows = horizon.rows_of(columns)
            outside = np.setdiff1d(horizon.columns_of(rows), columns)
            rows = np.setdiff1d(rows, horizon.rows_of(outside[is_fractional[outside]]))
            stretches.append(Stretch(rows, columns, allowed * (end - first) / horizon.total, rounds=True))
    for stretch, solution in zip(stretches, workshop.solve(stretches, relaxed), strict=True):
        if solution is not None:
            values[stretch.columns] = solution
    if mend(workshop, values, np.array(spans)[:, 0], allowed):
        search.offer_plan(values[horizon.positions], horizon.problem.objective(values))
    search.report("rounding")


class WindowPlanner(Planner):
    crew: WindowCrew

    def __init__(self, crew: WindowCrew) -> None:
        super().__init__(crew)
        self._workshop, self._horizon = crew.workshop, crew.workshop.horizon
        self.apart = np.inf
        """What the windows of the latest plan cost before they were joined, the sizes included."""
        self.regrets = np.zeros(0)
        """What joining them cost at the start of each window. It is infinite at borders that could not be mended."""
        self.disputes: list[Floats] = []
        """By how much each window's copies exceeded their originals."""
        self._was_joined = False
        self._is_thorough, self._redispatch_gain = False, 0.0

    def at(self, sizes: Floats) -> None:
        """Solve every window for the same sizes."""
        sizes = self._admissible(sizes)
        self.offer(self.crew.price(self.crew.days, np.zeros((len(self.crew.days), len(sizes))), sizes, sizes))
        self.search.report("plan")

    def near(self, mixture: Mixture, regret: float) -> dict[int, Reply]:
        return {} if self._can_wait(mixture.cost) else super().near(mixture, regret)

    def offer(self, replies: dict[int, Reply]) -> None:
        horizon, crew = self._horizon, self.crew
        if (parts := self._completed(replies)) is None:
            self._was_joined, self.apart, self.regrets = False, np.inf, np.full(len(replies), np.inf)
            return
        values = np.zeros(horizon.problem.width)
        for window, part in zip(crew.windows, parts, strict=True):
            values[window.columns[window.is_own]] = part[window.is_own]
        used = [self._sizes_in(day, part) for day, part in enumerate(parts)]
        values[horizon.timeless] = sizes = self._admissible(np.max(used, axis=0))
        apart = np.array([crew.cost_of(day, part) for day, part in enumerate(parts)])
        self.apart = crew.masters.total(sizes, float(apart.sum()))
        if self._can_wait(self.apart):
            return
        pairs, is_dated = zip(crew.windows, parts, strict=True), horizon.steps != TIMELESS
        self.disputes = [is_dated[window.columns] * (part - values[window.columns]) for window, part in pairs]
        disputed = np.array([(abs(dispute) > 1e-6).any() for dispute in self.disputes], dtype=int)
        firsts = np.array([window.first for window in crew.windows])
        if not mend(self._workshop, values, firsts, DAY_SHARE * crew.tolerance):
            self._was_joined, self.regrets = False, np.where(disputed, np.inf, 0.0)
            return
        joined = np.array([crew.cost_of(day, values[window.columns]) for day, window in enumerate(crew.windows)])
        # What a window lost is put down to those of its two borders that were in dispute.
        lost = np.maximum(joined - apart, 0.0) / np.maximum(1.0 * disputed + np.roll(disputed, -1), 1.0)
        self._was_joined, self.regrets = True, disputed * (lost + np.roll(lost, 1))
        cost = horizon.problem.objective(values)
        if self.search.offer_plan(values[horizon.positions], cost) and not self.search.closed:
            self.search.report("join")
            self._redispatch(values)
            self._redispatch_gain = cost - self.search.upper

    def _can_wait(self, apart: float) -> bool:
        """A plan takes as long as a round, so it is left until windows that cost `apart` promise to close the gap."""
        search = self.search
        if self._is_thorough or not self._was_joined or len(self.regrets) != len(self.crew.days):
            return False
        expected = apart + self.regrets.sum() - self._redispatch_gain
        return expected - search.tolerance(expected) > search.lower

    def _completed(self, replies: dict[int, Reply]) -> list[Floats] | None:
        """Each window's solution. One that has none at the common sizes may buy more, at the full price."""
        solved = [self._sizes_in(day, reply.values) for day, reply in replies.items() if reply.values is not None]
        stage = self._first_stage
        order = Order(stage.cost.clip(min=0), solved[0] if solved else stage.lower, stage.upper, 0.0, [], prove=True)
        failed = [day for day, reply in replies.items() if reply.values is None]
        if failed:
            replies = replies | self.crew.ask({day: replace(order, allowed=self.crew.allowed(day)) for day in failed})
        parts = [reply.values for reply in replies.values() if reply.values is not None]
        return parts if len(parts) == len(replies) else None

    def _sizes_in(self, day: int, part: Floats) -> Floats:
        return part[np.searchsorted(self.crew.windows[day].columns, self._horizon.timeless)]

    def thoroughly(self, mixture: Mixture) -> None:
        self._is_thorough = True
        self.near(mixture, regret=0)
        self._is_thorough = False

    def _redispatch(self, values: Floats) -> None:
        horizon = self._horizon
        integers = np.flatnonzero(horizon.problem.integer)
        fixed = horizon.problem.with_fixed(integers, values[integers])
        redispatch(fixed, horizon.positions, self._workshop.tangents, self.search)
