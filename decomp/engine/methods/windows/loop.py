"""Cut long scenarios into windows, run the Lagrangian method on them, and merge those that disagree."""

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.lagrangian import loop as by_scenario
from decomp.engine.methods.lagrangian.boxes import Box, first_box
from decomp.engine.methods.lagrangian.loop import FIRST_POLLS, Lagrangian
from decomp.engine.methods.lagrangian.masters import Combination
from decomp.engine.methods.lagrangian.prices import update_prices
from decomp.engine.methods.linearised import LEAST_ERROR
from decomp.engine.methods.windows import checkpointing
from decomp.engine.methods.windows.borders import first_spans, merged, regrouped
from decomp.engine.methods.windows.heuristic import WindowHeuristic
from decomp.engine.methods.windows.initialisation import initialise
from decomp.engine.methods.windows.pricing import HorizonPool, WindowPricing
from decomp.engine.methods.windows.relaxation import Relaxation
from decomp.engine.program import Horizon, Program, Tangents, Window
from decomp.engine.runtime import Search, State

TANGENT_SHARE = 0.25
"""Of the gap, what the first tangents may lose at worst. Coarser ones make the MIPs slower, not faster."""
FIRST_ROUND_POLLS, USUAL_POLLS = 100, 200
"""In the solver's polls. The first round is for its solutions, and the later ones for their bounds too."""
ROUGH_SLACK = 8.0
"""By how much the windows' gaps widen in a round that is only for their solutions."""
BORDER_SHARE = 0.6
"""Where the borders lose more than this share of the gap, they are merged before the sizes are split."""
MINOR_SHARE = 0.2
"""Unless they lose less than this share of what the disagreement on the sizes does."""


def solve(program: Program, search: Search) -> None:
    if not (spans := first_spans(program, search.settings)):
        return by_scenario.solve(program, search)
    search.statistics.linearised, search.statistics.blocks = bool(program.template.square.any()), len(spans)
    with search.statistics.building():
        horizon = Horizon(program, tightened=True)
    if state := checkpointing.own_part(search.checkpoints.resumed):
        return _resume(horizon, state, search)
    relaxation = Relaxation(horizon, search)
    first = relaxation.first()
    with _pool(horizon, first.cost, len(spans), search) as pool:
        relaxed = initialise(pool, relaxation, first, spans)
        if search.bounds.closed:
            return None
        relaxation.improved(relaxed, search.bounds.tolerance(relaxed.cost))
        method = Windowed(pool, horizon.windows(spans, relaxed.duals))
        method.narrow(relaxation)
        del relaxation  # it holds most of the memory
        method.begin_at(relaxed.values[horizon.timeless])
        return method.run()


def _resume(horizon: Horizon, state: State, search: Search) -> None:
    windows = checkpointing.restored_windows(state)
    with _pool(horizon, float(state["rough_cost"]), len(windows), search) as pool:
        method = Windowed(pool, windows)
        method.restore(state)
        method.run()


def _pool(horizon: Horizon, rough_cost: float, jobs: int, search: Search) -> HorizonPool:
    squares = max(int(np.count_nonzero(horizon.problem.square)), 1)
    error = TANGENT_SHARE * max(search.bounds.tolerance(rough_cost), LEAST_ERROR) / squares
    return HorizonPool(horizon, Tangents.initial(horizon.problem, error), rough_cost, jobs, search)


class Windowed(Lagrangian):
    pricing: WindowPricing
    heuristic: WindowHeuristic
    most_slack = 3.0
    """Less than for scenarios, because the windows' solutions are also the parts of the plan."""

    def __init__(self, pool: HorizonPool, windows: list[Window]) -> None:
        self._horizon = pool.horizon
        pricing = WindowPricing(pool, windows, pool.search)
        # The relaxation tells which windows need the sizes. What it does not see of their worth is spread evenly.
        prices = np.array([window.size_prices for window in windows]).clip(min=0)
        prices += pricing.size_shares * (pricing.masters.size_costs - prices.sum(axis=0)).clip(min=0)
        factors = np.divide(pricing.masters.size_costs, total := prices.sum(axis=0), out=0 * total, where=total > 0)
        factors[pricing.masters.rows[0].indices] = 1.0  # a rule may make a size cost more than its own price
        prices *= factors
        super().__init__(pricing, WindowHeuristic(pricing), Box(*first_box(pricing.program), prices))

    def checkpoint_state(self) -> State:
        return checkpointing.as_arrays(
            self.pricing.windows, super().checkpoint_state() | {"rough_cost": self.pricing.rough_cost}
        )

    def narrow(self, relaxation: Relaxation) -> None:
        """Leave out the sizes at which even the relaxation is dearer than the plan."""
        if self.search.bounds.upper < np.inf:
            relaxation.narrow(self.boxes[0], self.search.bounds.upper)
            self.discarded = self.search.bounds.upper

    def begin_at(self, sizes: Floats) -> None:
        """Make a plan, and learn from it better prices for the sizes."""
        pricing, root = self.pricing, self.boxes[0]
        if not self.search.bounds.closed:
            self.heuristic.at(sizes)
        if not self.search.bounds.closed and (root.lower < root.upper).any():
            # Without these columns the master must buy whatever the keenest window asks for, and prices crawl.
            pricing.price(
                pricing.blocks, 0 * root.prices, root.lower, root.lower, slack=ROUGH_SLACK, most_polls=FIRST_POLLS
            )
            update_prices(pricing, root, np.zeros(len(sizes)))

    def run(self) -> None:
        self.search.checkpoints.include(self)
        try:
            if not self.search.bounds.closed:
                super().run()
        finally:
            largest = max(self.pricing.windows, key=lambda window: len(window.columns))
            statistics = self.search.statistics
            statistics.master, statistics.subproblem = self.masters.size, self._horizon.problem_of(largest).size

    def _most_polls(self, box: Box, rounds: int) -> float:
        """A few windows in a year would take a hundred times the rest. They get longer as the bound comes near."""
        if len(self.pricing.blocks) == 1:
            return np.inf
        is_first = len(self.boxes) == 1 and not box.cuts and (box.lower < box.upper).any()
        return FIRST_ROUND_POLLS if is_first else USUAL_POLLS * max(rounds, 2)

    def _branch(self, box: Box, combination: Combination) -> list[Box]:
        """Merge windows if their borders lose more than their disagreement on the sizes does."""
        is_inner = [window.first % self._horizon.length > 0 for window in self.pricing.windows]
        at_borders, on_sizes = self.heuristic.regrets.sum(), self.heuristic.apart - combination.cost
        if not any(is_inner):
            return super()._branch(box, combination)
        bearable = min(on_sizes, BORDER_SHARE * self.pricing.tolerance)
        bearable = max(bearable, MINOR_SHARE * on_sizes) if on_sizes < np.inf else bearable
        if at_borders < bearable and (parts := super()._branch(box, combination)):
            return parts
        groups = merged(self.heuristic.regrets, is_inner, self.search.bounds.target - box.bound)
        self.pricing.regroup(groups)
        for other in self.boxes:
            other.prices, other.cuts = regrouped(other, groups)
        self.search.report("merge")
        return [box]
