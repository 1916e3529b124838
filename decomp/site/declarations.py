"""What components declare. The balance, the plan, the tables and the plots all follow from these."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from decomp.core.arrays import Flags, Floats
from decomp.engine.seams import Read
from decomp.site.case import Case
from decomp.site.case.schema import Generator
from decomp.site.plan import Plan

Terms = tuple[tuple[float, Any], ...]
"""A sum of coefficients times variables."""
Columns = Callable[[Plan], dict[str, Floats]]
"""Gives columns of the dispatch table, by name."""

COLOURS = {
    "charge": "#f3d08a",
    "discharge": "#e69f00",
    "import": "#8a8f98",
    "export": "#c4c8ce",
    "renewables": "#009e73",
    "unserved": "#d55e00",
    "surplus": "#555555",
    "flexible": "#b48ead",
}
"""By kind of flow. The model and the kernel declare the same ones."""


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


@dataclass
class Declaring:
    """What the Pyomo model and the kernel have in common: each component declares what its plan will hold."""

    case: Case
    declared: dict[str, Declarations] = field(default_factory=dict)
    """By component."""

    @property
    def own(self) -> Declarations:
        """The declarations of the component that is being added."""
        return next(reversed(self.declared.values()))

    @property
    def flows(self) -> dict[str, Flow]:
        return {name: flow for declared in self.declared.values() for name, flow in declared.flows.items()}

    def plainer(self, flows: dict[str, Floats]) -> dict[str, Floats]:
        """The flows after every component's tie-breaks."""
        for tie_break in (tie_break for own in self.declared.values() for tie_break in own.tie_breaks):
            flows = flows | tie_break(flows)
        return flows

    def begin(self, component: str) -> None:
        self.declared[component] = Declarations()

    def supply(
        self, name: str, *terms: Any, bus: str, colour: str | None = None, columns: Columns | None = None
    ) -> None:
        """Declare a power into a bus. Each term is a variable over the steps, or (coefficient, variable).

        The dispatch table shows it under its name, or as the `columns` that add up to it.
        """
        self._flow(
            name,
            Flow(terms_of(terms), 1, bus, colour or _colour(name), columns or (lambda plan: {name: plan.flows[name]})),
        )

    def demand(self, name: str, *terms: Any, bus: str, colour: str | None = None) -> None:
        """Declare a power out of a bus, with terms as for `supply`."""
        self._flow(name, Flow(terms_of(terms), -1, bus, colour or _colour(name), lambda plan: {name: plan.flows[name]}))

    def _flow(self, name: str, flow: Flow) -> None:
        if any(name in declared.flows for declared in self.declared.values()):
            raise ValueError(f"the flow `{name}` is declared twice; give each its own name")
        self.own.flows[name] = flow
        self.own.columns.append(flow.columns)

    def level(self, name: str, *terms: Any) -> None:
        """Declare a quantity in each step that is not in the balance. A term may also be a size."""
        self.own.levels[name] = terms_of(terms)
        self.own.columns.append(lambda plan: {name: plan.levels[name]})

    def show(self, name: str, values: Floats) -> None:
        """Put an input, such as a price, into the dispatch table."""
        self.own.columns.append(lambda _: {name: values})


def declare_always_on(site: Declaring, unit: Generator) -> None:
    """A single site's commitment table has a column for every unit."""
    if not site.case.network:
        is_on = np.ones(site.case.load.shape, dtype=bool)
        site.own.statuses.append(Statuses("commitment", [f"unit.{unit.name}"], lambda _: [is_on]))


def _colour(flow: str) -> str | None:
    return COLOURS.get(flow.partition(".")[0])
