"""Where `auto` chose Benders and that turns out to lose, the monolith goes on from its plan and its bound."""

from decomp.engine.methods.benders.decomposition import Decomposition

LARGEST = 100_000
"""Columns. A larger monolith is no way out."""


class Losing(Exception):
    """Its text says how that shows."""

    @classmethod
    def after(cls, nodes: int) -> "Losing":
        return cls(f"{nodes:,} nodes had closed less than half of its gap")


class Referee:
    """Watches a search tree.

    A node of the monolith takes longer with every scenario, and one of ours hardly does. But the monolith's solver also
    cuts within the scenarios, and so needs far fewer. So our tree is given more nodes the more scenarios there are.
    """

    def __init__(self, benders: Decomposition) -> None:
        self._benders, self._bounds = benders, benders.search.bounds
        self._due, self._first_bound = max(benders.oracle.scenarios**2 // 8, 8), self._bounds.lower

    def review(self, nodes: int, best_cost: float) -> bool:
        """Whether to give up: at its pace so far, the bound would need over twice the nodes that it has had."""
        if nodes != self._due or self._bounds.closed or not may_hand_over(self._benders):
            return False
        self._due *= 2
        missing = best_cost - self._bounds.tolerance(best_cost) - self._bounds.lower
        return not missing <= self._bounds.lower - self._first_bound


def may_hand_over(benders: Decomposition) -> bool:
    is_free = benders.search.settings.method == "auto" and not benders.has_users_code
    return is_free and benders.program.extensive_size().variables <= LARGEST
