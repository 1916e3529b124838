"""Choose where to build, and how much: a search tree for subproblems that see only the sizes.

Scenarios such as the days of a year are too unlike to share duals, and one of them costs as much as a node. So each
remembers many planes of its own, the nodes live on those, and a sample is solved only where rounding up gives a plan.
"""

import heapq

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.benders.branching import INTEGRALITY, LEAST_RISE, Branching, Node
from decomp.engine.methods.benders.decomposition import Decomposition, Trial
from decomp.engine.methods.benders.handing_over import Losing, Referee
from decomp.engine.methods.benders.master import Proposal
from decomp.engine.methods.benders.sampling import MOST_ROUNDS
from decomp.engine.solvers import Status

# All precisions are in gaps.
ROOT_PRECISION, PLAN_PRECISION = 1.0, 0.3
RECALL_PRECISION = 0.03
"""Remembered planes, or tangents, that add less than this to a solution have nothing more to say of it."""
SURPRISE = 0.1
"""A node whose cost rises by more than this is looked at again before it is split."""
STUCK = 0.01
"""After a round that raises the bound by less, the next one is not stabilised."""
ROOT_RECALLS, NODE_RECALLS, TRIAL_RECALLS = 30, 12, 3
TINY = 0.004
"""A size below this share of the largest is left out of a stabilised point, so that its part is idle."""


class SitingSearch:
    def __init__(self, benders: Decomposition) -> None:
        self._benders, self._search, self._master = benders, benders.search, benders.master
        self._bounds, self._stride = benders.search.bounds, round(benders.oracle.scenarios**0.5)
        self._branching = Branching(benders, lambda node: self._bounded(node, TRIAL_RECALLS))
        self._open: list[Node] = []
        self._least_leaf = np.inf

    def run(self) -> None:
        """What it leaves open, such as a relaxation without a bound, is left to master MIPs."""
        benders, bounds = self._benders, self._bounds
        centre = self._converge(benders.incumbent, ROOT_PRECISION, "relaxation")
        if centre is None or bounds.lower == -np.inf:
            return
        is_limited = self._plan_near(centre)
        self._open = [Node(bounds.lower)]
        nodes, next_dive, referee = 0, 1, Referee(benders)
        while not bounds.closed and self._open and self._open[0].bound < self._least_leaf:
            if (nodes := nodes + 1) == next_dive and not is_limited:
                self._dive(self._open[0])
                next_dive *= 2
            self._explore(heapq.heappop(self._open))
            if (bound := min([self._least_leaf] + [node.bound for node in self._open[:1]])) < np.inf:
                bounds.offer_bound(bound)
            if self._search.history.is_due(self._search.clock.elapsed):
                self._search.report("tree")
            if benders.oracle.is_light and referee.review(nodes, bounds.upper):
                raise Losing.after(nodes)

    def _converge(self, centre: Floats | None, precision: float, phase: str) -> Floats | None:
        """A point that seems optimal within the master's limits. None if none is feasible, or beats the best plan."""
        benders, last_bound = self._benders, -np.inf
        for _ in range(MOST_ROUNDS * self._stride):
            proposal = self._recalled(ROOT_RECALLS)
            self._branching.thin_cuts()
            self._search.report(phase)
            if proposal.status is not Status.OPTIMAL or proposal.bound >= self._bounds.target:
                return None
            cost, close = (
                np.inf if centre is None else benders.recalled_cost(centre)[0],
                self._gaps(precision, proposal),
            )
            if centre is not None and (cost == np.inf or cost - proposal.objective < close):
                if (cost := self._sampled(centre, proposal)[0]) - proposal.objective < close:
                    if proposal.bound > -np.inf:
                        return centre
                    benders.widen_box()
                centre = centre if cost < np.inf else None
                continue
            is_stuck = -np.inf < proposal.bound < last_bound + self._gaps(STUCK, proposal)
            point, last_bound = proposal.point if is_stuck else self._stabilised(proposal, centre), proposal.bound
            if self._sampled(point, proposal)[0] < cost:
                centre = point
        return centre

    def _stabilised(self, proposal: Proposal, centre: Floats | None) -> Floats:
        point = self._benders.query(self._benders.state(proposal, centre), proposal, stabilised=True)
        is_tiny = self._benders.oracle.is_size & (point < TINY * point[self._benders.oracle.is_size].max())
        return point if self._master.is_restricted else np.where(is_tiny, 0.0, point)

    def _recalled(self, rounds: int) -> Proposal:
        """The master's optimum, once the remembered planes have little to add to it."""
        proposal = self._benders.propose_and_bound()
        for _ in range(rounds):
            if proposal.status is not Status.OPTIMAL or proposal.bound >= self._bounds.target:
                break
            cost, cuts = self._benders.recalled_cost(proposal.point)
            if not self._gaps(RECALL_PRECISION, proposal) < cost - proposal.objective < np.inf:
                break
            self._master.add(cuts)
            proposal = self._benders.propose_and_bound()
        return proposal

    def _sampled(self, point: Floats, proposal: Proposal) -> tuple[float, Trial]:
        """What a sample lets one expect the point to cost. The first time, all scenarios are solved."""
        before, state = self._benders.recalled_cost(point)[0], self._benders.state(proposal)
        trial = self._benders.separate(point, proposal, state, self._stride if before < np.inf else 1)
        cost = self._master.first_stage.objective(point) + trial.evaluation.cost
        return max(cost, before + trial.evaluation.shortfall) if before < np.inf else cost, trial

    def _solve_all(self, point: Floats, proposal: Proposal) -> bool:
        """Make a plan. True if that added tangents."""
        trial = self._benders.separate(point, proposal, self._benders.state(proposal))
        allowed = self._gaps(RECALL_PRECISION, proposal)
        return trial.error > 2 * allowed and self._benders.oracle.refine(trial.evaluation, allowed)

    def _plan_near(self, centre: Floats) -> bool:
        """Round the integers up, from the largest on, for as long as the first stage allows. True if that ends it."""
        master, values = self._master, centre[self._master.integers]
        lower, upper = master.problem.lower[master.integers], master.problem.upper[master.integers]
        for number in np.argsort(-values, kind="stable"):
            lower[number] = np.ceil(values[number] - INTEGRALITY)
            with master.within(lower, upper):
                if master.solve().status is Status.INFEASIBLE:
                    lower[number] = np.floor(values[number])
        self._plan_with(lower)
        return bool((lower < values - INTEGRALITY).any())

    def _dive(self, node: Node) -> None:
        """Follow the cheaper branch down to a plan. Rounding up builds too much where the sites are not limited."""
        for _ in range(len(self._master.integers) + 1):
            node, proposal = self._bounded(node, TRIAL_RECALLS)
            if node.bound >= self._bounds.target:
                return
            if not len(fractional := self._branching.fractional(proposal)):
                return self._plan_with(np.rint(proposal.point[self._master.integers]))
            node = min(self._branching.children(node, proposal, fractional, self._bounds.upper))

    def _plan_with(self, integers: Floats) -> None:
        with self._master.within(integers, integers):
            if (best := self._converge(None, PLAN_PRECISION, "polish")) is not None:
                self._solve_all(best, self._benders.propose())

    def _bounded(self, node: Node, recalls: int) -> tuple[Node, Proposal]:
        with self._branching.within(node):
            proposal = self._recalled(recalls)
            is_open = proposal.status is Status.OPTIMAL and proposal.bound < self._bounds.target
            if recalls == NODE_RECALLS and is_open and self._benders.own_cuts_at_node(proposal):
                proposal = self._benders.propose()
        return node.with_bound_of(proposal), proposal

    def _explore(self, node: Node) -> None:
        node, proposal = self._bounded(node, NODE_RECALLS)
        if node.bound >= self._bounds.target:
            self._least_leaf = min(self._least_leaf, node.bound)
            return
        self._branching.thin_cuts()
        if self._open and node.bound > self._open[0].bound + self._gaps(SURPRISE, proposal):
            return heapq.heappush(self._open, node)
        integers, rounded = self._master.integers, proposal.point.copy()
        rounded[integers] = np.ceil(rounded[integers] - INTEGRALITY)
        if not len(fractional := self._branching.fractional(proposal)):
            return self._try_integral(node, rounded, proposal)
        if self._master.admits(rounded) and self._try_plan(rounded, proposal):
            return heapq.heappush(self._open, node)
        for child in self._branching.children(node, proposal, fractional, self._bounds.upper):
            heapq.heappush(self._open, child)

    def _try_plan(self, point: Floats, proposal: Proposal) -> bool:
        """True if a sample shows that the master had its second stage too cheap."""
        stage, margin = self._master.first_stage, self._gaps(SURPRISE, proposal)
        cost, trial = self._sampled(point, proposal)
        if cost < self._bounds.upper - margin and not trial.evaluation.values:
            self._solve_all(point, proposal)
        rise = cost - stage.objective(point) + stage.objective(proposal.point) - proposal.objective
        return trial.separated and rise > margin

    def _try_integral(self, node: Node, point: Floats, proposal: Proposal) -> None:
        """The node stays open for as long as the subproblems can raise its bound."""
        is_open = self._try_plan(point, proposal) or self._solve_all(point, proposal)
        again = self._bounded(node, NODE_RECALLS)[0]
        if is_open or again.bound > node.bound + self._gaps(LEAST_RISE, proposal):
            heapq.heappush(self._open, again)
        else:
            self._least_leaf = min(self._least_leaf, again.bound)

    def _gaps(self, count: float, proposal: Proposal) -> float:
        return count * self._bounds.tolerance(proposal.objective)
