"""A program with the names behind its rows and columns, and the reductions that have made it what it is."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.engine.program import Program
from decomp.engine.seams import Read, RowFamily, SubproblemSolver


class Reduction(Protocol):
    """Turns a program into another with the same optimum. One object serves one program."""

    def apply(self, compiled: "Compiled") -> "Compiled": ...

    def invert(self, values: Floats) -> Floats:
        """A solution of the program that `apply` returned, as one of the program that it was given."""


class Named(NamedTuple):
    """Stands in for a Pyomo component, of which refusals need the name."""

    name: str


@dataclass(frozen=True)
class Compiled:
    program: Program
    variables: list[Any]
    constraints: list[Any]
    column_scale: Floats
    row_scale: Floats
    cost_scale: float
    """The model's objective over the program's. Negative where the model maximises."""
    column_of: dict[int, int] = field(default_factory=dict)
    """By the id of a Pyomo variable, its column before any reduction."""
    reductions: tuple[Reduction, ...] = ()
    row_families: Sequence[RowFamily] = ()
    subproblem_solver: SubproblemSolver | None = None
    """With one, the program is only the master, and is solved as it stands."""

    def reduced(self, *reductions: Reduction) -> "Compiled":
        compiled = self
        for reduction in () if self.subproblem_solver else reductions:
            compiled = replace(reduction.apply(compiled), reductions=(*compiled.reductions, reduction))
        return compiled

    def restored(self, values: Floats) -> Floats:
        """A solution in the model's own columns and units."""
        for reduction in reversed(self.reductions):
            values = reduction.invert(values)
        return values

    def columns(self, variables: Any) -> Indices:
        return np.array([self.column_of[id(v)] for v in scalars([variables])], dtype=np.intp)

    def reader(self, values: Floats) -> Read:
        restored = self.restored(values)
        return lambda variables: restored[:, self.columns(variables)]


def scalars(variables: Iterable[Any]) -> Iterator[Any]:
    for variable in variables:
        if isinstance(variable, list | tuple):
            yield from scalars(variable)
        elif variable.is_indexed():
            yield from variable.values()
        else:
            yield variable
