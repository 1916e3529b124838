"""Branch and Benders cut: one search tree over the master's LP, with new cuts at every node.

A MIP solver must branch on the cuts that it was given, and those are loose a few branchings from where they were made.
Here remembered duals renew them for almost nothing, so a node proves far more. The open nodes and the leaves cover
every commitment, so the least of their LPs' optima is a bound.
"""

import heapq
import itertools
from dataclasses import dataclass, field

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.engine.methods.benders.candidate import Candidate
from decomp.engine.methods.benders.decomposition import Decomposition
from decomp.engine.methods.benders.master import Proposal
from decomp.engine.methods.benders.neighbourhood import search_near
from decomp.engine.methods.benders.sampling import sampled_cost
from decomp.engine.solvers import Status

NODE_ROUNDS = 2
"""Rounds of cuts at a node. A trial branching has one."""
SURPRISE = 0.05
"""In gaps. Remembered duals that add less than this to a node have nothing more to say of it."""
LEAST_RISE = 1e-3
"""In gaps. A bound that rises by less has not moved."""
INTEGRALITY = 1e-5
"""The solvers take an integer that is this far off for exact."""
TRIALS = 8
"""Of the integers never branched on, so many are tried at a node (strong branching)."""
MOST_CUTS, RECENT_CUTS = 100, 20
"""Cuts are dense, and beyond about this many they slow a node more than making them again would. The newest stay."""
FIRST_SEARCH = 10
"""Nodes between searches for a better commitment. The number doubles after each search that fails."""
FIRST_REVIEW, PROGRESS = 256, 0.95
"""Each time that the nodes double, the gap must have shrunk to this share. Otherwise the MIP solver takes over."""


@dataclass(frozen=True, order=True)
class Node:
    bound: float
    branchings: tuple[tuple[int, float, float], ...] = field(default=(), compare=False)
    """An integer's number, and the lower and upper limit that it is given."""


class Tree:
    def __init__(self, benders: Decomposition, candidate: Candidate) -> None:
        self._benders, self._search, self._master, self._candidate = benders, benders.search, benders.master, candidate
        self._open, self._least_leaf = [Node(benders.search.bounds.lower)], np.inf
        self._gains, self._tries = np.zeros((2, 2, len(benders.master.integers)))
        """What branching each integer down and up has added to the bound per unit moved, and how often."""

    def run(self) -> None:
        """Explore the node of least bound, until the gap is met or the tree stops paying."""
        next_search = interval = FIRST_SEARCH
        next_review, reviewed_gap = FIRST_REVIEW, np.inf
        bounds, candidate = self._search.bounds, self._candidate
        for nodes in itertools.count(1):
            if bounds.closed or not self._open or self._open[0].bound >= self._least_leaf:
                return
            relaxed = self._explore(heapq.heappop(self._open))
            self._offer_bound()
            candidate.confirm_if_due()
            candidate.confirm_if_cheap()
            self._search.report("tree")
            if nodes >= next_search and relaxed is not None:
                interval *= 1 if search_near(self._benders, candidate, [relaxed], failures=1) else 2
                next_search = nodes + interval
            if nodes == next_review:
                if not (gap := candidate.cost - bounds.lower) < PROGRESS * reviewed_gap:
                    return
                next_review, reviewed_gap = 2 * nodes, gap

    def _offer_bound(self) -> None:
        if (bound := min([self._least_leaf] + [node.bound for node in self._open[:1]])) < np.inf:
            self._search.bounds.offer_bound(bound)

    def _explore(self, node: Node) -> Floats | None:
        """Replace a node by its children. Returns its relaxed optimum, if it was split."""
        before = node.bound
        node, proposal = self._bounded(node, NODE_ROUNDS, may_sample=True)
        if node.bound >= self._candidate.cutoff:
            self._least_leaf = min(self._least_leaf, node.bound)
            return None
        self._master.keep_cuts(MOST_CUTS, RECENT_CUTS)
        values = proposal.point[self._master.integers]
        if len(fractional := np.flatnonzero(abs(values - np.rint(values)) > INTEGRALITY)):
            for child in self._branch(node, proposal, fractional):
                heapq.heappush(self._open, child)
            return proposal.point
        self._try_integral(node, proposal, before)
        return None

    def _try_integral(self, node: Node, proposal: Proposal, before: float) -> None:
        """A node with an integral optimum stays open for as long as the subproblems can raise its bound."""
        risen = before + LEAST_RISE * self._search.bounds.tolerance(proposal.objective)
        self._candidate.challenge(proposal.values)
        node, is_refined = self._bounded(node, 0)[0], False
        if node.bound <= risen:
            self._candidate.confirm()
            is_refined = self._candidate.solve_all(self._master.point_of(proposal.values, integer=True))
            node = self._bounded(node, 0)[0]
        if node.bound > risen or is_refined:
            heapq.heappush(self._open, node)
        else:
            self._least_leaf = min(self._least_leaf, node.bound)

    def _bounded(self, node: Node, cut_rounds: int, *, may_sample: bool = False) -> tuple[Node, Proposal]:
        """The node with its own bound, which is infinite if it is infeasible, and its LP's optimum."""
        benders, master = self._benders, self._master
        lower, upper = master.problem.lower[master.integers], master.problem.upper[master.integers]
        for number, low, high in node.branchings:
            lower[number], upper[number] = max(lower[number], low), min(upper[number], high)
        if (lower > upper).any():
            return Node(np.inf), Proposal(Status.INFEASIBLE, np.empty(0), np.empty(0), np.inf, np.inf)
        with master.within(lower, upper):
            proposal = benders.propose()
            for _ in range(cut_rounds):
                if proposal.status is not Status.OPTIMAL or proposal.bound >= self._candidate.cutoff:
                    break
                cost, cuts = benders.recalled_cost(proposal.point)
                if cost - proposal.objective >= SURPRISE * self._search.bounds.tolerance(proposal.objective):
                    master.add(cuts)
                elif may_sample:
                    sampled_cost(benders, proposal.point)
                else:
                    break
                proposal = benders.propose()
        bound = np.inf if proposal.status is Status.INFEASIBLE else max(node.bound, proposal.bound)
        return Node(bound, node.branchings), proposal

    def _branch(self, node: Node, proposal: Proposal, fractional: Indices) -> list[Node]:
        """Split on the integer whose two branches promise most, by the product of their pseudo-costs.

        Those in the cuts come first. The others, such as starts and stops, mostly follow from them.
        """
        in_cuts = self._master.is_in_cuts[fractional]
        fractional = fractional[in_cuts] if in_cuts.any() else fractional
        share = proposal.point[self._master.integers] % 1
        moves = np.array([share, 1 - share])
        untried = fractional[self._tries[0, fractional] == 0]
        furthest = untried[np.argsort(-moves[:, untried].min(axis=0), kind="stable")]
        tried = {number: self._children(node, proposal, number) for number in furthest[:TRIALS].tolist()}
        least = LEAST_RISE * self._search.bounds.tolerance(proposal.objective)
        scores = np.maximum(moves * self._gains / np.maximum(self._tries, 1), least).prod(axis=0)
        best = int(fractional[np.argmax(scores[fractional])])
        return tried.get(best) or self._children(node, proposal, best)

    def _children(self, node: Node, proposal: Proposal, number: int) -> list[Node]:
        value, children = proposal.point[self._master.integers[number]], []
        for way, (low, high) in enumerate([(-np.inf, np.floor(value)), (np.ceil(value), np.inf)]):
            child, solved = self._bounded(Node(node.bound, (*node.branchings, (number, low, high))), 1)
            ceiling = min(self._candidate.cost, proposal.objective + abs(proposal.objective))
            gain = max(min(solved.objective, ceiling) - proposal.objective, 0.0)
            self._gains[way, number] += gain / abs(np.clip(value, low, high) - value)
            self._tries[way, number] += 1
            children.append(child)
        return children
