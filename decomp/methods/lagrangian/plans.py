"""Find plans: run every day at the same sizes."""

import itertools
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from decomp.arrays import Floats, Indices
from decomp.methods.lagrangian.crew import DAY_SHARE, Crew, ScenarioCrew
from decomp.methods.lagrangian.day import Order, Reply
from decomp.methods.lagrangian.masters import Box, Mixture
from decomp.methods.linearised import Linearised
from decomp.methods.search import Search
from decomp.program import Problem
from decomp.program.pieces import first_stage_of
from decomp.program.problem import rows_of
from decomp.program.scaling import TYPICAL_VALUE
from decomp.program.tangents import Tangents

COMMITMENTS_TRIED = 3
FIRST_GAP = 0.002
"""The first plan is only a start, however tight a gap is asked for."""


class Planner(ABC):
    def __init__(self, crew: Crew) -> None:
        self.crew, self.search, self.program = crew, crew.search, crew.program
        self._first_stage = first_stage_of(self.program).extensive_form()
        is_seen = (self.program.own_rows() @ abs(self.program.template.matrix) > 0)[self.program.shared]
        self._roundings = itertools.cycle([np.where(is_seen, 1.0, 1e-3), np.ones(len(is_seen))])

    @abstractmethod
    def offer(self, replies: dict[int, Reply]) -> None:
        """Every day's reply as a plan. They must all be for the same sizes."""

    @abstractmethod
    def thoroughly(self, mixture: Mixture) -> None:
        """Spare no effort on a plan near the mixture."""

    def at_least_sizes(self, box: Box) -> None:
        slack = max(self.search.settings.gap, FIRST_GAP) / max(self.search.settings.gap, 1e-9) / DAY_SHARE
        self.offer(self.crew.price(self.crew.days, 0 * box.prices, box.lower, box.lower, slack=slack))
        self.search.report("plan")

    def near(self, mixture: Mixture, regret: float) -> dict[int, Reply]:
        """Run the mixture's sizes on known commitments, and search anew on the days that do badly by them.

        That is, where a day costs over `regret` gaps more than its share of the mixture.
        """
        masters, sizes, tolerance = self.crew.masters, self._admissible(mixture.sizes), self.crew.tolerance
        orders, shares = {}, self.crew.shares
        for day, leading in enumerate(mixture.leading):
            known = masters.promising(
                day, mixture.prices[day] + shares[day] * masters.size_costs, sizes, COMMITMENTS_TRIED
            )
            known = list(dict.fromkeys([*known, leading]))
            orders[day] = Order(0 * sizes, sizes, sizes, self.crew.allowed(day), known, prove=False)
        replies = self.crew.ask(orders)
        limits = mixture.day_values - mixture.prices @ sizes + regret * tolerance * shares
        poor = [day for day, reply in replies.items() if reply.value > limits[day]]
        replies |= self.crew.ask({day: replace(orders[day], prove=True) for day in poor})
        self.offer(replies)
        self.search.report("plan")
        return replies

    def _admissible(self, sizes: Floats) -> Floats:
        """The nearest sizes that are whole where they must be, and that meet the first stage's own rows."""
        stage = self._first_stage
        activity = stage.matrix @ sizes
        is_inside = (activity >= stage.row_lower - 1e-9).all() and (activity <= stage.row_upper + 1e-9).all()
        if is_inside and np.array_equal(stage.cleaned(sizes), sizes):
            return sizes
        own, span = np.arange(stage.width), np.clip(stage.upper - stage.lower, 1.0, TYPICAL_VALUE)
        # Every other time, keep what the scenarios see, and let set-up decisions and the like follow from it.
        weights = next(self._roundings)
        nearest = replace(stage.linear_part(), cost=0 * stage.cost).with_columns(weights / span, 0.0, np.inf)
        for sign in (1.0, -1.0):
            nearest = nearest.with_rows(
                rows_of(nearest.width, (stage.width + own, 1.0), (own, sign)), sign * sizes, np.inf
            )
        with self.search.timed("master"):
            outcome = self.search.solve_once(nearest)
        return stage.cleaned(outcome.values[own]) if outcome.has_solution else stage.cleaned(sizes)


class ScenarioPlanner(Planner):
    def __init__(self, crew: ScenarioCrew) -> None:
        super().__init__(crew)
        self._pieces, self._tangents = crew.pieces, crew.tangents
        self._resized: set[bytes] = set()

    def offer(self, replies: dict[int, Reply]) -> None:
        if all(reply.values is not None for reply in replies.values()):
            values = np.empty((self.program.scenarios, self.program.template.width))
            for day, reply in replies.items():
                values[self._pieces[day].scenario, self._pieces[day].columns] = reply.values
            self.search.offer_plan(values, self.program.objective(values))

    def thoroughly(self, mixture: Mixture) -> None:
        replies = self.near(mixture, regret=0)
        best = [
            min(reply.columns, key=lambda column: column.cost).commitment if reply.columns else leading
            for reply, leading in zip(replies.values(), mixture.leading, strict=True)
        ]
        for commitments in (b"".join(best), b"".join(mixture.leading)):
            if commitments not in self._resized and not self.search.closed:
                self._resized.add(commitments)
                self._resize(commitments)
                self.search.report("resize")

    def _resize(self, commitments: bytes) -> None:
        problem, positions = self.program.extensive_form(), self.program.positions()
        is_integer = self.program.template.integer
        integers = np.concatenate([positions[p.scenario, p.columns[is_integer[p.columns]]] for p in self._pieces])
        values = np.frombuffer(commitments, dtype=np.int32).astype(float)
        tangents = self._tangents.spread(positions, problem)
        redispatch(problem.with_fixed(integers, values), positions, tangents, self.search)


def redispatch(problem: Problem, positions: Indices, tangents: Tangents, search: Search) -> None:
    """The best plan for fixed integers, by one LP. Its sizes often lie where a commitment just becomes possible."""
    model = Linearised(problem.relaxed(), tangents, search, search.options("whole"))
    while True:
        with search.timed("master"):
            outcome = search.solve(model.solver)
        if not outcome.has_solution or outcome.objective >= search.upper:
            return
        values = problem.cleaned(outcome.values[: problem.width])
        cost = problem.objective(values)
        search.offer_plan(values[positions], cost)
        allowed = 0.1 * search.tolerance(cost)
        if search.closed or cost - outcome.objective <= allowed or not model.refine(values, allowed):
            return
