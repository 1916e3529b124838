"""The instances, and each one in the forms that the other solvers need."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

import decomp
from decomp.sources.smps import SmpsCase
from decomp.sources.smps.places import Kind
from experiments.examples import farmer


@dataclass(frozen=True)
class Instance:
    file: str
    scenarios: int | None = None
    """The size of a sample, or None for the file's own scenarios."""
    patience: float | None = 11.0
    """The baseline is stopped after so many times our seconds. None where there is only our own time to measure."""
    as_pyomo: bool = False
    gap: float = 1e-4
    is_repeated: bool = True
    """The slowest instances are solved once."""

    @property
    def name(self) -> str:
        return self.file + (f" {self.scenarios}" if self.scenarios else "") + " in Pyomo" * self.as_pyomo

    def case(self, folder: Path, seed: int, **settings: Any) -> SmpsCase:
        keys = {"name": "highs", "workers": 2, "gap": self.gap} | settings
        draw = {"scenarios.draw": {"count": self.scenarios, "seed": seed}} if self.scenarios else {"solver.seed": seed}
        case = decomp.load_case(folder / f"{self.file}.cor", {"solver": keys} | draw)
        assert isinstance(case, SmpsCase)
        return case

    def model(self, folder: Path, seed: int) -> tuple[Any, Any]:
        """A plain Pyomo model with every scenario written out, and its first stage."""
        if self.file == "farmer":
            model = farmer.build(dict(enumerate(self.harvests(seed).tolist())))
            return model, model.acres
        return written_out(self.case(folder, seed))

    def harvests(self, seed: int) -> np.ndarray:
        return np.random.default_rng(seed).uniform(0.8, 1.2, self.scenarios)


INSTANCES = [
    *(Instance(file, 1000) for file in ("storm", "ssn", "20")),
    *(Instance(file, 10_000, None, is_repeated=False) for file in ("storm", "ssn", "20")),
    Instance("pgp2"),
    Instance("lands3", 1000),
    Instance("sslp_10_50_100", is_repeated=False),
    Instance("dcap233_200", patience=2.0, gap=1e-3, is_repeated=False),
    *(Instance(*pair, as_pyomo=True) for pair in (("lands3", 2000), ("storm", 150), ("farmer", 1000), ("ssn", 200))),
]


def written_out(case: SmpsCase) -> tuple[Any, Any]:
    """A linear problem whose only random figures are right-hand sides."""
    core, scenarios, first = case.core, case.scenarios, case.periods.first_columns
    assert (scenarios.places[:, 0] == Kind.RHS).all() and not core.integer.any()
    model, matrix, costs = pyo.ConcreteModel(), core.matrix, core.cost.tolist()
    moved, random_lower, random_upper = scenarios.sides(core)

    def declare(block: Any, columns: np.ndarray, rows: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Any:
        block.x = pyo.Var(np.flatnonzero(columns).tolist(), bounds=lambda _, j: (core.lower[j], core.upper[j]))
        block.rows = pyo.ConstraintList()
        for row in np.flatnonzero(rows & (np.diff(matrix.indptr) > 0)):
            at = slice(*matrix.indptr[row : row + 2])
            terms = zip(matrix.indices[at].tolist(), matrix.data[at].tolist(), strict=True)
            body = sum(value * (model if first[j] else block).x[j] for j, value in terms)
            block.rows.add((float(lower[row]), body, float(upper[row])))
        return sum(costs[j] * variable for j, variable in block.x.items() if costs[j])

    total = declare(model, first, case.periods.first_rows, core.row_lower, core.row_upper)
    model.scenario = pyo.Block(range(len(scenarios.weights)))
    for s, block in model.scenario.items():
        lower, upper = core.row_lower.copy(), core.row_upper.copy()
        lower[moved], upper[moved] = random_lower[s], random_upper[s]
        total += float(scenarios.weights[s]) * declare(block, ~first, ~case.periods.first_rows, lower, upper)
    model.cost = pyo.Objective(expr=total + core.constant)
    return model, model.x
