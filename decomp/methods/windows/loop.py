"""Cut long scenarios into windows, run the Lagrangian method on them, and merge those that disagree."""

import numpy as np

from decomp.arrays import Floats
from decomp.methods.checkpoint import State
from decomp.methods.lagrangian import loop as days
from decomp.methods.lagrangian.loop import FIRST_PATIENCE, Lagrangian, first_box, price_cheaply
from decomp.methods.lagrangian.masters import Box, Mixture
from decomp.methods.search import Search
from decomp.methods.windows import saving
from decomp.methods.windows.borders import first_spans, merged, regrouped, repriced
from decomp.methods.windows.crew import WindowCrew, Workshop
from decomp.methods.windows.opening import open_search
from decomp.methods.windows.plans import WindowPlanner
from decomp.methods.windows.relaxation import Relaxation
from decomp.program import Program
from decomp.program.horizon import Horizon, Window
from decomp.program.tangents import Tangents

TANGENT_SHARE = 0.25
"""Of the gap, what the first tangents may lose at worst. Coarser ones make the MIPs slower, not faster."""
OPENING_PATIENCE, USUAL_PATIENCE = 100, 200
"""In the solver's polls. The opening round is for its solutions, and the later ones for their bounds too."""
MOST_REPRICINGS = 3
"""Where the sizes are given, new prices for the borders cost less than longer windows, but they soon stop gaining."""
BORDER_SHARE = 0.6
"""Where the borders lose more than this share of the gap, they are merged before the sizes are split."""


def solve(program: Program, search: Search) -> None:
    if not (spans := first_spans(program, search.settings)):
        return days.solve(program, search)
    search.linearised, search.blocks = bool(program.template.square.any()), len(spans)
    with search.building():
        horizon = Horizon(program, tightened=True)
    if state := saving.own_part(search.resumed):
        return _resume(horizon, state, search)
    relaxation = Relaxation(horizon, search)
    first = relaxation.first()
    with _workshop(horizon, first.cost, len(spans), search) as workshop:
        relaxed = open_search(workshop, relaxation, first, spans)
        if search.closed:
            return None
        relaxation.improved(relaxed, search.tolerance(relaxed.cost))
        method = Windowed(workshop, horizon.windows(spans, relaxed.duals))
        method.narrow(relaxation)
        del relaxation  # it holds most of the memory
        method.begin_at(relaxed.values[horizon.timeless])
        return method.run()


def _resume(horizon: Horizon, state: State, search: Search) -> None:
    windows = saving.restored_windows(state)
    with _workshop(horizon, float(state["rough_cost"]), len(windows), search) as workshop:
        method = Windowed(workshop, windows)
        method.restore(state)
        method.run()


def _workshop(horizon: Horizon, rough_cost: float, jobs: int, search: Search) -> Workshop:
    squares = max(int(np.count_nonzero(horizon.problem.square)), 1)
    error = TANGENT_SHARE * max(search.tolerance(rough_cost), 1e-3) / squares
    return Workshop(horizon, Tangents.initial(horizon.problem, error), rough_cost, jobs, search)


class Windowed(Lagrangian):
    crew: WindowCrew
    planner: WindowPlanner
    most_slack = 3.0

    def __init__(self, workshop: Workshop, windows: list[Window]) -> None:
        self._horizon = workshop.horizon
        crew = WindowCrew(workshop, windows, workshop.search)
        # The relaxation tells which windows need the sizes. What it does not see of their worth is spread evenly.
        prices = np.array([window.size_prices for window in windows]).clip(min=0)
        prices += crew.shares[:, None] * (crew.masters.size_costs - prices.sum(axis=0)).clip(min=0)
        prices *= np.divide(crew.masters.size_costs, total := prices.sum(axis=0), out=0 * total, where=total > 0)
        super().__init__(crew, WindowPlanner(crew), Box(*first_box(crew.program), prices))
        self._repricings = 0

    def state(self) -> State:
        return saving.as_arrays(self.crew.windows, super().state() | {"rough_cost": self.crew.rough_cost})

    def narrow(self, relaxation: Relaxation) -> None:
        """Leave out the sizes at which even the relaxation is dearer than the plan."""
        if self.search.upper < np.inf:
            relaxation.narrow(self.boxes[0], self.search.upper)
            self.discarded = self.search.upper

    def begin_at(self, sizes: Floats) -> None:
        """Make a plan, and learn from it better prices for the borders and the sizes."""
        crew, root = self.crew, self.boxes[0]
        if not self.search.closed:
            self.planner.at(sizes)
        if self.search.closed:
            return
        self._reprice(sizes)
        if (root.lower < root.upper).any():
            # Without these columns the master must buy whatever the keenest window asks for, and prices crawl.
            crew.price(crew.days, 0 * root.prices, root.lower, root.lower, slack=8, patience=FIRST_PATIENCE)
            price_cheaply(crew, root, np.zeros(len(sizes)))

    def _reprice(self, sizes: Floats) -> bool:
        """The cuts were for the old prices, and go. The bounds that they gave stand."""
        planner = self.planner
        if not 0 < planner.regrets.sum() < np.inf:
            return False
        self.crew.reprice(repriced(self._horizon, self.crew.windows, planner.disputes, planner.regrets.mean()), sizes)
        for box in self.boxes:
            box.cuts = []
        self._repricings += 1
        return True

    def run(self) -> None:
        self.search.method_state = self.state
        try:
            if not self.search.closed:
                super().run()
        finally:
            largest = max(self.crew.windows, key=lambda window: len(window.columns))
            self.search.sizes |= {"master": self.masters.size, "subproblem": self._horizon.problem_of(largest).size}

    def _patience(self, box: Box, rounds: int) -> float:
        """A few windows in a year would take a hundred times the rest. They get longer as the bound comes near."""
        if len(self.crew.days) == 1:
            return np.inf
        is_opening = len(self.boxes) == 1 and not box.cuts and (box.lower < box.upper).any()
        return OPENING_PATIENCE if is_opening else USUAL_PATIENCE * max(rounds, 2)

    def _is_spent(self, box: Box, mixture: Mixture) -> bool:
        """Also once the borders alone lose more than the gap, and better prices have no more than that to gain."""
        at_borders = self.planner.regrets.sum()
        is_hopeless = at_borders > 2 * self.crew.tolerance and mixture.cost - box.bound < 2 * at_borders
        return is_hopeless or super()._is_spent(box, mixture)

    def _branch(self, box: Box, mixture: Mixture) -> list[Box]:
        """Merge windows if their borders lose more than their disagreement on the sizes does."""
        is_inner = [window.first % self._horizon.length > 0 for window in self.crew.windows]
        at_borders, on_sizes = self.planner.regrets.sum(), self.planner.apart - mixture.cost
        if not any(is_inner):
            return super()._branch(box, mixture)
        if at_borders < min(on_sizes, BORDER_SHARE * self.crew.tolerance) and (parts := super()._branch(box, mixture)):
            return parts
        if (box.lower == box.upper).all() and self._repricings < MOST_REPRICINGS and self._reprice(box.lower):
            return [box]
        groups = merged(self.planner.regrets, is_inner, self.search.target - box.bound)
        self.crew.regroup(groups)
        for other in self.boxes:
            other.prices, other.cuts = regrouped(other, groups)
        self.search.report("merge")
        return [box]
