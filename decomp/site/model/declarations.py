"""What components declare. The balance, the plan, the tables and the plots all follow from these."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from decomp.core.arrays import Flags, Floats
from decomp.engine.seams import Read
from decomp.site.plan import Plan

Terms = tuple[tuple[float, Any], ...]
"""A sum of coefficients times variables."""
Columns = Callable[[Plan], dict[str, Floats]]
"""Gives columns of the dispatch table, by name."""


class Flow(NamedTuple):
    terms: Terms
    sign: int
    """1 for supply and −1 for demand."""
    bus: str
    colour: str | None
    columns: Columns

    def at(self, step: int) -> list[Any]:
        """Its terms in the balance."""
        return [self.sign * factor * variable[step] for factor, variable in self.terms]


class Statuses(NamedTuple):
    table: str
    names: list[str]
    read: Callable[[Read], Iterable[Flags]]
    """Gives one status for each name."""


@dataclass
class Declarations:
    """Those of one component."""

    sizes: dict[str, Any] = field(default_factory=dict)
    """The variable of each."""
    flows: dict[str, Flow] = field(default_factory=dict)
    levels: dict[str, Terms] = field(default_factory=dict)
    statuses: list[Statuses] = field(default_factory=list)
    cost_terms: dict[str, list[Any]] = field(default_factory=dict)
    columns: list[Columns] = field(default_factory=list)
    tie_breaks: list[Callable[[dict[str, Floats]], dict[str, Floats]]] = field(default_factory=list)
    """Each is given all flows, and returns some of them changed into a plainer plan that costs no more."""


def terms_of(parts: Iterable[Any]) -> Terms:
    """Each part is a variable, or a pair of a coefficient and a variable."""
    return tuple(part if isinstance(part, tuple) else (1, part) for part in parts)
