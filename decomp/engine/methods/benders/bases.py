"""The bases from which each scenario's LP may start again."""

from collections import defaultdict, deque
from typing import Any

from decomp.core.arrays import Floats

MOST_BASES = 32
"""For each scenario of a siting problem, whose search jumps between far points."""


class Bases:
    def __init__(self, kept: int) -> None:
        self._known: dict[int, deque[tuple[Floats, Any]]] = defaultdict(lambda: deque(maxlen=kept))

    def add(self, scenario: int, point: Floats, basis: Any) -> None:
        known = self._known[scenario]
        known.append((point if known.maxlen == 1 else point.copy(), basis))

    def nearest(self, scenario: int, point: Floats) -> Any:
        """The one that was optimal at the nearest point, or None."""
        if len(known := self._known[scenario]) < 2:
            return known[0][1] if known else None
        return min(known, key=lambda own: abs(own[0] - point).sum())[1]
