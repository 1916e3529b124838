"""Branch and Benders cut: one search tree over the master's LP, with new cuts at every node.

A MIP solver must branch on the cuts that it was given, and those are loose a few branchings from where they were made.
Here remembered duals renew them for almost nothing, so a node proves far more. The open nodes and the leaves cover
every commitment, so the least of their LPs' optima is a bound.
"""

import heapq
import itertools

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.benders.branching import INTEGRALITY, LEAST_RISE, Branching, Node
from decomp.engine.methods.benders.candidate import Candidate
from decomp.engine.methods.benders.decomposition import Decomposition
from decomp.engine.methods.benders.handing_over import Losing, Referee
from decomp.engine.methods.benders.master import Proposal
from decomp.engine.methods.benders.neighbourhood import search_near
from decomp.engine.methods.benders.sampling import sampled_cost
from decomp.engine.solvers import Status

NODE_ROUNDS = 2
"""Rounds of cuts at a node. A trial branching has one."""
SURPRISE = 0.05
"""In gaps. Remembered duals that add less than this to a node have nothing more to say of it."""
FIRST_SEARCH = 10
"""Nodes between searches for a better commitment. The number doubles after each search that fails."""
FIRST_REVIEW, PROGRESS = 256, 0.95
"""Each time that the nodes double, the gap must have shrunk to this share. Otherwise the MIP solver takes over."""


class Tree:
    def __init__(self, benders: Decomposition, candidate: Candidate) -> None:
        self._benders, self._search, self._master, self._candidate = benders, benders.search, benders.master, candidate
        self._open, self._least_leaf = [Node(benders.search.bounds.lower)], np.inf
        self._branching = Branching(benders, lambda node: self._bounded(node, 1))

    def run(self) -> None:
        """Explore the node of least bound, until the gap is met or the tree stops paying."""
        next_search = interval = FIRST_SEARCH
        next_review, reviewed_gap = FIRST_REVIEW, np.inf
        bounds, candidate, referee = self._search.bounds, self._candidate, Referee(self._benders)
        for nodes in itertools.count(1):
            if bounds.closed or not self._open or self._open[0].bound >= self._least_leaf:
                return
            if self._open[0].bound >= candidate.cutoff and not self._cutoff_rises_above(self._open[0].bound):
                return
            relaxed = self._explore(heapq.heappop(self._open))
            self._offer_bound()
            candidate.confirm_if_due()
            candidate.confirm_if_cheap()
            self._search.report("tree")
            if referee.review(nodes, candidate.cost):
                candidate.confirm()
                raise Losing.after(nodes)
            if nodes >= next_search and relaxed is not None:
                interval *= 1 if search_near(self._benders, candidate, [relaxed], failures=1) else 2
                next_search = nodes + interval
            if nodes == next_review:
                if not (gap := candidate.cost - bounds.lower) < PROGRESS * reviewed_gap:
                    return
                next_review, reviewed_gap = 2 * nodes, gap

    def _cutoff_rises_above(self, bound: float) -> bool:
        """The cutoff rests on samples and on tangents. Before the search ends on it, both are made good."""
        bounds, candidate, is_rough = self._search.bounds, self._candidate, True
        candidate.confirm()
        while is_rough and not bounds.closed and bound >= candidate.cutoff and candidate.point is not None:
            is_rough = candidate.solve_all(candidate.point)
        return bound < candidate.cutoff and not bounds.closed

    def _offer_bound(self) -> None:
        if (bound := min([self._least_leaf] + [node.bound for node in self._open[:1]])) < np.inf:
            self._search.bounds.offer_bound(bound)

    def _explore(self, node: Node) -> Floats | None:
        """Replace a node by its children. Returns its relaxed optimum, if it was split."""
        before = node.bound
        node, proposal = self._bounded(node, NODE_ROUNDS, may_sample=True)
        if node.bound >= self._candidate.cutoff:
            heapq.heappush(self._open, node)  # the cutoff may yet rise
            return None
        self._branching.thin_cuts()
        if len(fractional := self._branching.fractional(proposal)):
            for child in self._branching.children(node, proposal, fractional, self._candidate.cost):
                heapq.heappush(self._open, child)
            return proposal.point
        self._try_integral(node, proposal, before)
        return None

    def _try_integral(self, node: Node, proposal: Proposal, before: float) -> None:
        """A node with an integral optimum stays open for as long as the subproblems can raise its bound."""
        rise = LEAST_RISE * self._search.bounds.tolerance(proposal.objective)
        self._candidate.challenge(proposal.values)
        (node, again), is_refined = self._bounded(node, 0), False
        if self._stands(proposal, again, rise):
            self._candidate.confirm()
            is_refined = self._candidate.solve_all(self._master.point_of(proposal.values, integer=True))
            node, again = self._bounded(node, 0)
        if node.bound > before + rise or is_refined or not self._stands(proposal, again, rise):
            heapq.heappush(self._open, node)
        else:
            self._least_leaf = min(self._least_leaf, node.bound)

    def _stands(self, proposal: Proposal, again: Proposal, rise: float) -> bool:
        """Whether new cuts have left a node's optimum as it was. Its bound cannot tell, as that outlives old cuts."""
        if again.objective > proposal.objective + rise:
            return False
        integers = self._master.integers
        return bool(np.allclose(again.point[integers], proposal.point[integers], rtol=0, atol=2 * INTEGRALITY))

    def _bounded(self, node: Node, cut_rounds: int, *, may_sample: bool = False) -> tuple[Node, Proposal]:
        """The node with its own bound, which is infinite if it is infeasible, and its LP's optimum."""
        benders, master = self._benders, self._master
        with self._branching.within(node):
            proposal = benders.propose()
            for _ in range(cut_rounds):
                if proposal.status is not Status.OPTIMAL or proposal.bound >= self._candidate.cutoff:
                    break
                cost, cuts = benders.recalled_cost(proposal.point)
                if cost - proposal.objective >= SURPRISE * self._search.bounds.tolerance(proposal.objective):
                    master.add([cut for cut in cuts if master.is_violated(cut, proposal)])
                elif may_sample:
                    sampled_cost(benders, proposal.point)
                else:
                    break
                proposal = benders.propose()
            is_open = proposal.status is Status.OPTIMAL and proposal.bound < self._candidate.cutoff
            if may_sample and is_open and benders.own_cuts_at_node(proposal):
                proposal = benders.propose()
        return node.with_bound_of(proposal), proposal
