"""The master problem of a site on the kernel, in the case's own units. All years of a project add to one."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.engine.program import Problem
from decomp.engine.seams import Branch
from decomp.site.kernel.native import NONE


class Decision(NamedTuple):
    """The master tries `start` first, and looks beyond `reach` only if that pays."""

    lower: float = 0.0
    upper: float = np.inf
    cost: float = 0.0
    start: float = 0.0
    reach: float = np.inf
    outcome: int = NONE
    """The scenario to which it belongs, and which pays its cost, if there is only one."""
    year: int = 0


class SiteMaster:
    def __init__(self, scenarios: int) -> None:
        self.columns: list[Decision] = []
        self.rows: list[tuple[Mapping[int, float], float]] = []
        self.constants = np.zeros(scenarios)
        """What each scenario pays, whatever is decided."""
        self.sizes: dict[str, int] = {}
        """The column of each."""
        self.counted: dict[str, float] = {}
        """For the sizes that stand for a whole number, what one of it is."""
        self.branchings: list[Callable[[Floats], list[Branch]]] = []
        """Each stands for a rule that the rows relax."""
        self.year = 0
        """The one that is adding columns."""

    def add(self, decision: Decision) -> int:
        self.columns.append(decision._replace(year=self.year))
        return len(self.columns) - 1

    def count(self, name: str, each: float, decision: Decision) -> int:
        self.sizes[name], self.counted[name] = self.add(decision), each
        return self.sizes[name]

    def at_least(self, terms: Mapping[int, float], least: float = 0.0) -> None:
        """A row, from factors by column."""
        self.rows.append((terms, least))

    def problem(self, constant: float, unit: float, cost_unit: float) -> Problem:
        lower, upper, cost, *_ = np.array(self.columns).T
        terms = [own for own, _ in self.rows]
        entries = [factor for own in terms for factor in own.values()], [column for own in terms for column in own]
        starts = np.cumsum([0, *map(len, terms)])
        return Problem(
            cost=cost * unit / cost_unit,
            square=np.zeros(len(cost)),
            lower=lower / unit,
            upper=upper / unit,
            integer=np.zeros(len(cost), dtype=bool),
            matrix=sparse.csr_array((*entries, starts), shape=(len(terms), len(cost)), dtype=float),
            row_lower=np.array([least for _, least in self.rows], dtype=float) / unit,
            row_upper=np.full(len(terms), np.inf),
            constant=constant / cost_unit,
        )
