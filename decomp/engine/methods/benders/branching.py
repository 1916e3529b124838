"""The nodes of a search tree over the master's LP, and the choice of the integer on which to split one."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

import numpy as np

from decomp.core.arrays import Indices
from decomp.engine.methods.benders.decomposition import Decomposition
from decomp.engine.methods.benders.master import Proposal
from decomp.engine.solvers import Status

LEAST_RISE = 1e-3
"""In gaps. A bound that rises by less has not moved."""
INTEGRALITY = 1e-5
"""The solvers take an integer that is this far off for exact."""
TRIALS = 8
"""Of the integers never branched on, so many are tried at a node (strong branching)."""
MOST_CUTS, RECENT_CUTS = 100, 20
"""Cuts are dense, and beyond about this many they slow a node more than making them again would. The newest stay."""
MOST_ROOM = 4
"""Several θs get room for up to so many times more."""


@dataclass(frozen=True, order=True)
class Node:
    bound: float
    branchings: tuple[tuple[int, float, float], ...] = field(default=(), compare=False)
    """An integer's number, and the lower and upper limit that it is given."""

    def with_bound_of(self, proposal: Proposal) -> "Node":
        """It is infinite if the node is infeasible."""
        return Node(
            np.inf if proposal.status is Status.INFEASIBLE else max(self.bound, proposal.bound), self.branchings
        )


class Branching:
    """`try_out` gives a new node its bound, and returns it with its LP's optimum."""

    def __init__(self, benders: Decomposition, try_out: Callable[[Node], tuple[Node, Proposal]]) -> None:
        self._master, self._bounds, self._try_out = benders.master, benders.search.bounds, try_out
        self._room = round(min(len(benders.oracle.weights), MOST_ROOM**2) ** 0.5)
        self._gains, self._tries = np.zeros((2, 2, len(benders.master.integers)))
        """What branching each integer down and up has added to the bound per unit moved, and how often."""

    def within(self, node: Node) -> AbstractContextManager[None]:
        problem, integers = self._master.problem, self._master.integers
        lower, upper = problem.lower[integers], problem.upper[integers]
        for number, low, high in node.branchings:
            lower[number], upper[number] = max(lower[number], low), min(upper[number], high)
        return self._master.within(lower, upper)

    def thin_cuts(self) -> None:
        self._master.keep_cuts(self._room * MOST_CUTS, self._room * RECENT_CUTS)

    def fractional(self, proposal: Proposal) -> Indices:
        values = proposal.point[self._master.integers]
        return np.flatnonzero(abs(values - np.rint(values)) > INTEGRALITY)

    def children(self, node: Node, proposal: Proposal, fractional: Indices, best_cost: float) -> list[Node]:
        """Split on the integer whose two branches promise most, by the product of their pseudo-costs.

        Those in the cuts come first. The others, such as starts and stops, mostly follow from them.
        """
        in_cuts = self._master.is_in_cuts[fractional]
        fractional = fractional[in_cuts] if in_cuts.any() else fractional
        share = proposal.point[self._master.integers] % 1
        moves, ceiling = np.array([share, 1 - share]), min(best_cost, proposal.objective + abs(proposal.objective))
        untried = fractional[self._tries[0, fractional] == 0]
        furthest = untried[np.argsort(-moves[:, untried].min(axis=0), kind="stable")]
        tried = {number: self._split(node, proposal, number, ceiling) for number in furthest[:TRIALS].tolist()}
        least = LEAST_RISE * self._bounds.tolerance(proposal.objective)
        scores = np.maximum(moves * self._gains / np.maximum(self._tries, 1), least).prod(axis=0)
        best = int(fractional[np.argmax(scores[fractional])])
        return tried.get(best) or self._split(node, proposal, best, ceiling)

    def _split(self, node: Node, proposal: Proposal, number: int, ceiling: float) -> list[Node]:
        value, children = proposal.point[self._master.integers[number]], []
        for way, (low, high) in enumerate([(-np.inf, np.floor(value)), (np.ceil(value), np.inf)]):
            child, solved = self._try_out(Node(node.bound, (*node.branchings, (number, low, high))))
            gain = max(min(solved.objective, ceiling) - proposal.objective, 0.0)
            self._gains[way, number] += gain / abs(np.clip(value, low, high) - value)
            self._tries[way, number] += 1
            children.append(child)
        return children
