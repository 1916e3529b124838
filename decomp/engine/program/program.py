"""A two-stage program: one template, and the inputs that turn it into each scenario."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.engine.program.entries import RandomEntries
from decomp.engine.program.problem import Problem, ProblemSize, rows_of, widened
from decomp.engine.program.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise the weighted sum of the scenarios' objectives.

    Scenario s is the template with `row_inputs`·inputs[s] added to its rows, `cost_inputs`·inputs[s] added to
    its costs, and its own `entries`. A solution has one row a scenario and one column a template column.
    """

    template: Problem
    inputs: Floats
    row_inputs: sparse.csr_array
    cost_inputs: sparse.csr_array
    weights: Floats
    shared: Flags
    """Columns that take one value in all scenarios."""
    first_stage: Flags
    """Columns that a Benders master decides: the shared ones, and others once for each scenario."""
    entries: RandomEntries = field(default_factory=RandomEntries)
    is_written_out: bool = False
    """Whether its one scenario is really the extensive form of many, as a user's Pyomo model is."""
    timeline: Timeline | None = None
    """Where the columns belong to steps in time."""

    @classmethod
    def of(cls, problem: Problem, shared: Flags | None = None) -> Self:
        """One problem as a program with one certain scenario, all of it in the first stage."""
        return cls(
            template=problem,
            inputs=np.zeros((1, 0)),
            row_inputs=sparse.csr_array((len(problem.row_lower), 0)),
            cost_inputs=sparse.csr_array((problem.width, 0)),
            weights=np.ones(1),
            shared=np.zeros(problem.width, dtype=bool) if shared is None else shared,
            first_stage=np.ones(problem.width, dtype=bool),
        )

    @property
    def scenarios(self) -> int:
        return len(self.weights)

    def costs(self, inputs: Floats) -> Floats:
        """Linear costs, with one row for each row of `inputs`."""
        return self.template.cost + (self.cost_inputs @ inputs.T).T

    def row_bounds(self, inputs: Floats) -> tuple[Floats, Floats]:
        shift = (self.row_inputs @ inputs.T).T
        return self.template.row_lower - shift, self.template.row_upper - shift

    def activity(self, values: Floats) -> Floats:
        """What a solution holds against the template's row bounds, with one row a scenario."""
        certain = values @ self.template.matrix.T + self.inputs @ self.row_inputs.T
        return certain + self.entries.activity(self.inputs, values, len(self.template.row_lower))

    def objective(self, values: Floats) -> float:
        """The true cost of a solution, squares included."""
        template = self.template
        by_scenario = values @ template.cost + values**2 @ template.square
        by_scenario += ((values @ self.cost_inputs) * self.inputs).sum(axis=1)
        return float(template.constant + self.weights @ by_scenario)

    def restricted(self, rows: Indices, columns: Indices) -> Self:
        return replace(
            self,
            template=self.template.restricted(rows, columns),
            row_inputs=self.row_inputs[rows],
            cost_inputs=self.cost_inputs[columns],
            shared=self.shared[columns],
            first_stage=self.first_stage[columns],
            entries=self.entries.restricted(rows, columns, self.template.matrix.shape),
            timeline=None,
        )

    def extended(self, template: Problem) -> Self:
        """Take a template that has grown by second-stage columns and rows that no input touches."""
        added = np.zeros(template.width - self.template.width, dtype=bool)
        row_inputs, cost_inputs = self.row_inputs.copy(), self.cost_inputs.copy()
        row_inputs.resize((len(template.row_lower), self.inputs.shape[1]))
        cost_inputs.resize((template.width, self.inputs.shape[1]))
        return replace(
            self,
            template=template,
            row_inputs=row_inputs,
            cost_inputs=cost_inputs,
            shared=np.r_[self.shared, added],
            first_stage=np.r_[self.first_stage, added],
            timeline=None,
        )

    def with_random_entries(self, rows: Indices, columns: Indices, changes: Floats) -> Self:
        """Let each scenario add its row of `changes` to these entries of the matrix."""
        grown, slots = self._with_inputs(changes)
        parts = zip(vars(self.entries).values(), (rows, columns, slots, np.ones(len(slots))), strict=True)
        return replace(grown, entries=RandomEntries(*(np.r_[old, new] for old, new in parts)))

    def with_rows(self, columns: Indices, factors: Floats, least: Floats) -> Self:
        """Append rows Σ factor·x ≥ least. `columns` run over terms and rows, and the others over scenarios first."""
        height = len(self.template.row_lower)
        top = np.take_along_axis(factors, abs(factors).argmax(axis=0)[None], axis=0)[0]
        matrix = rows_of(self.template.width, *zip(columns, top, strict=True))
        grown = replace(self.extended(self.template.with_rows(matrix, least[0], np.inf)), timeline=self.timeline)
        if len(varying := np.flatnonzero((least != least[0]).any(axis=0))):
            grown, slots = grown._with_inputs((least[0] - least)[:, varying])
            shifts = sparse.csr_array((np.ones(len(slots)), (height + varying, slots)), grown.row_inputs.shape)
            grown = replace(grown, row_inputs=grown.row_inputs + shifts)
        term, row = np.nonzero((factors != top).any(axis=0))
        if not len(row):
            return grown
        return grown.with_random_entries(height + row, columns[term, row], (factors - top)[:, term, row])

    def _with_inputs(self, added: Floats) -> tuple[Self, Indices]:
        inputs = np.hstack([self.inputs, added])
        wider = {name: widened(getattr(self, name), inputs.shape[1]) for name in ("row_inputs", "cost_inputs")}
        return replace(self, inputs=inputs, **wider), np.arange(self.inputs.shape[1], inputs.shape[1])

    def with_scenarios(self, inputs: Floats, weights: Floats | None = None) -> Self:
        return replace(self, inputs=inputs, weights=np.ones(len(inputs)) if weights is None else weights)

    def mean_scenario(self) -> Self:
        return self.with_scenarios((self.weights @ self.inputs)[None] / self.weights.sum())

    def positions(self) -> Indices:
        """Where each scenario's columns lie in the extensive form. Shared columns come first."""
        shared, own = int(self.shared.sum()), int((~self.shared).sum())
        positions = np.empty((self.scenarios, self.template.width), dtype=np.intp)
        positions[:, self.shared] = np.arange(shared)
        positions[:, ~self.shared] = shared + np.arange(self.scenarios * own).reshape(self.scenarios, own)
        return positions

    def flattened(self, values: np.ndarray) -> np.ndarray:
        """Figures by scenario and column, or by column alone, as one for each column of the extensive form."""
        values = np.broadcast_to(values, (self.scenarios, self.template.width))
        return np.r_[values[-1, self.shared], values[:, ~self.shared].ravel()]

    def own_rows(self) -> Flags:
        """The rows of which each scenario has its own copy."""
        own = abs(self.template.matrix) @ ~self.shared > 0
        own[self.entries.rows] = True
        return own

    def row_positions(self) -> Indices:
        """Where the first scenario's rows lie in the extensive form."""
        return np.argsort(np.argsort(self.own_rows(), kind="stable"))

    def extensive_size(self) -> ProblemSize:
        """The size of the extensive form, without building it."""
        columns = np.where(self.shared, 1, self.scenarios)
        rows = np.where(self.own_rows(), self.scenarios, 1)
        entries = np.diff(self.template.matrix.indptr)
        return ProblemSize(
            int(columns.sum()), int(columns @ self.template.integer), int(rows.sum()), int(rows @ entries)
        )

    def extensive_form(self) -> Problem:
        """All scenarios in one problem. A row of shared columns alone stands once, at its tightest."""
        template, positions, own = self.template, self.positions(), self.own_rows()
        width = int(positions.max(initial=-1)) + 1

        def weighted(values: Floats) -> Floats:
            return np.bincount(positions.ravel(), (self.weights[:, None] * values).ravel(), width).astype(float)

        def copies(rows: Flags, where: Indices) -> sparse.csr_array:
            entries, height = template.matrix[rows].tocoo(), int(rows.sum())
            row = (entries.row + height * np.arange(len(where))[:, None]).ravel()
            return sparse.csr_array(
                (np.tile(entries.data, len(where)), (row, where[:, entries.col].ravel())),
                shape=(height * len(where), width),
            )

        repeated = copies(own, positions)
        if len(self.entries):
            rows = (np.cumsum(own) - 1)[self.entries.rows] + int(own.sum()) * np.arange(self.scenarios)[:, None]
            places = rows.ravel(), positions[:, self.entries.columns].ravel()
            repeated = repeated + sparse.csr_array((self.entries.changes(self.inputs).ravel(), places), repeated.shape)
        lower, upper = self.row_bounds(self.inputs)
        return Problem(
            cost=weighted(self.costs(self.inputs)),
            square=weighted(template.square),
            lower=self.flattened(template.lower),
            upper=self.flattened(template.upper),
            integer=self.flattened(template.integer),
            switch=self.flattened(np.where(template.switch >= 0, positions[:, template.switch], -1)),
            matrix=sparse.vstack([copies(~own, positions[:1]), repeated], format="csr"),
            row_lower=np.r_[lower[:, ~own].max(axis=0), lower[:, own].ravel()],
            row_upper=np.r_[upper[:, ~own].min(axis=0), upper[:, own].ravel()],
            constant=template.constant,
        )
