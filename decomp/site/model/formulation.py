"""The Pyomo model of one scenario, and what its components tell each other."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.core as pyo

from decomp.core.arrays import Flags, Floats
from decomp.engine.seams import RowFamily
from decomp.site.case.schema import MAIN_BATTERY
from decomp.site.case.siting import PlacedBattery
from decomp.site.declarations import Declaring, Statuses


@dataclass
class Formulation(Declaring):
    """One scenario stands for all: what differs between them enters through `inputs`."""

    model: Any = field(default_factory=pyo.ConcreteModel)
    shared: list[Any] = field(default_factory=list)
    """Variables that all scenarios have in common."""
    commitment: list[Any] = field(default_factory=list)
    """On/off decisions and what follows from them alone. They have no unit."""
    directions: list[Any] = field(default_factory=list)
    """Binaries that each scenario decides for itself, even under a shared commitment."""
    one_way_flows: list[tuple[Any, Any, Any, Flags]] = field(default_factory=list)
    """Each of `directions`, with the flow that it opens, the flow that it shuts, and when it does so."""
    inputs: list[tuple[Any, Floats]] = field(default_factory=list)
    """Placeholder variables, each with its value in every scenario."""
    entries: list[tuple[Any, Any, Floats]] = field(default_factory=list)
    """A constraint, a variable, and what each scenario adds to that coefficient."""
    row_families: list[RowFamily] = field(default_factory=list)
    """Rules of very many rows, which are added only as they are needed."""
    monthly: list[Any] = field(default_factory=list)
    """Variables that stand for a month, such as its peak."""
    switches: list[tuple[Any, Any]] = field(default_factory=list)
    """Pairs of a squared variable and the binary without which it is zero."""
    transfers: dict[str, list[tuple[int, Any]]] = field(default_factory=lambda: defaultdict(list))
    """By bus, the flows of the lines that meet it, each with 1 if it ends there and −1 if it starts there."""
    costs: list[Any] = field(default_factory=list)
    dates: dict[str, list[int] | None] = field(default_factory=dict)
    """By name, the steps of each variable whose last index is not its step. None where it has no step."""

    @property
    def steps(self) -> range:
        return range(self.case.steps)

    @property
    def sizes(self) -> dict[str, Any]:
        return {name: size for declared in self.declared.values() for name, size in declared.sizes.items()}

    def size(self, name: str, variable: Any) -> None:
        """Declare the variable of a row of the case's table of sizes, which gives it its limits and its cost."""
        size = self.case.sizes[name]
        variable.bounds = size.least, size.most
        self.decide(name, variable)
        self.cost(size.cost_term, [self.case.days * size.daily_cost * (variable - size.existing)])

    def decide(self, name: str, variable: Any) -> None:
        """Declare a variable that holds for all scenarios and years, and that the plan lists with its sizes."""
        self.own.sizes[name] = variable
        self.shared.append(variable)

    def status(self, name: str, is_on: Any) -> None:
        """Declare a binary over the steps as an on/off decision, which the commitment table shows."""
        self.commitment.append(is_on)
        self.own.statuses.append(Statuses("commitment", [name], lambda read: [read(is_on) > 0.5]))

    def cost(self, term: str, amounts: Iterable[Any]) -> None:
        """Add to the cost of one scenario. The audit must charge a term of the same name."""
        if weight := self.case.weight_of(term):
            amounts = list(amounts) if weight == 1 else [weight * amount for amount in amounts]
            self.own.cost_terms.setdefault(term, []).extend(amounts)
            self.costs += amounts

    def commitment_integers(self) -> list[Any]:
        return [variable for family in self.commitment for variable in family.values() if variable.is_integer()]

    def dated(self) -> Iterator[tuple[Any, list[int]]]:
        """Each variable that lies in time, with the step of each of its members."""
        placeholders = {id(variable.parent_component()) for variable, _ in self.inputs}
        for variable in self.model.component_objects(pyo.Var):
            if variable.is_indexed() and id(variable) not in placeholders:
                if variable.name not in self.dates:
                    yield variable, [index[-1] if isinstance(index, tuple) else index for index in variable]
                elif steps := self.dates[variable.name]:
                    yield variable, steps

    def battery(self, placed: PlacedBattery) -> Any:
        """Its block, once the batteries are added."""
        return self.model.component(placed.named(MAIN_BATTERY))

    def block(self, name: str) -> Any:
        """A new Pyomo block, for a component's variables and constraints."""
        block = pyo.Block(concrete=True)
        self.model.add_component(name, block)
        return block

    def series(self, values: Floats) -> list[Any]:
        """A term for each step: a number where all scenarios agree, else a placeholder."""
        terms = values[0].tolist()
        varying = np.flatnonzero((values != values[0]).any(axis=0)).tolist()
        if varying:
            placeholder = pyo.Var(varying)
            self.model.add_component(f"input_{len(self.inputs)}", placeholder)
            for step in varying:
                terms[step] = placeholder[step]
                self.inputs.append((placeholder[step], values[:, step]))
        return terms

    def at_most(self, variable: Any, values: Floats) -> Any:
        """Cap a variable by a series: with a bound, and with rows only where scenarios differ."""
        for step, most in enumerate(values.max(axis=0).tolist()):
            variable[step].setub(most)
        terms = self.series(values)
        varying = [step for step in self.steps if not isinstance(terms[step], float)]
        return pyo.Constraint(varying, rule=lambda _, t: variable[t] <= terms[t])

    def add_row(
        self, rows: Any, certain: Any, factors: list[tuple[Any, Floats]], most: Any, *, is_equation: bool = False
    ) -> None:
        """Add certain + Σ factor·variable ≤ most to a list of rows. Each variable has a factor for every scenario."""
        largest = [float(values[abs(values).argmax()]) for _, values in factors]
        total = certain + sum(top * own for top, (own, _) in zip(largest, factors, strict=True) if top)
        row = rows.add(total == most if is_equation else total <= most)
        for top, (variable, values) in zip(largest, factors, strict=True):
            if (values != top).any():
                self.entries.append((row, variable, values - top))

    def one_way(self, block: Any, inward: tuple[Any, Any], outward: tuple[Any, Any], when: Flags | None = None) -> None:
        """Let only one of two flows run in a step, or only `when` it is flagged. Each is given with its limit.

        A flow with no limit is left free, which gives the relaxation from which `building` derives one.
        """
        when = np.ones(self.case.load.shape, dtype=bool) if when is None else when
        way = block.is_inward = pyo.Var(np.flatnonzero(when.any(axis=0)).tolist(), within=pyo.Binary)
        for name, (flow, limit), is_open in (("inward", inward, 1), ("outward", outward, 0)):
            block.add_component(f"{name}_only", rows := pyo.Constraint(way.index_set()))
            if limit is not None:
                spare = self.series(limit * 1.0 * (when.any(axis=0) & ~when))  # all scenarios have the same rows
                for t in way:
                    rows[t] = flow[t] - limit * (way[t] if is_open else 1 - way[t]) <= spare[t]
        self.directions.append(way)
        self.one_way_flows.append((way, inward[0], outward[0], when))
