"""The small persistent interface that every solver stands behind."""

import tempfile
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.core.errors import SolverError
from decomp.engine.program import SMALLEST_ENTRY, Problem


class Unavailable(SolverError):
    """The solver is missing, unlicensed, out of reach, or over its licence's size."""


class Status(Enum):
    OPTIMAL = "optimal"
    STOPPED = "stopped"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    """The relaxation has no finite optimum; whether there is any solution is not known."""


@dataclass(frozen=True)
class SolverResult:
    status: Status
    objective: float = np.inf
    bound: float = -np.inf
    values: Floats = field(default_factory=lambda: np.empty(0))
    """Meaningful where the objective is finite."""
    row_duals: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def has_solution(self) -> bool:
        return self.objective < np.inf


Role = Literal["whole", "stochastic", "master", "block", "recourse", "pricing"]
"""`whole` and `stochastic` are solved once, `master` many times as it grows, the others very many times:
`block` is an LP, and `recourse` and `pricing` are MIPs."""


@dataclass(frozen=True)
class Options:
    role: Role = "whole"
    threads: int = 1
    seed: int = 0
    precise: bool = False
    """Use the solver's tightest tolerances, which are slower."""


@dataclass(frozen=True)
class Limits:
    seconds: float = np.inf
    gap: float = 0.0
    """Relative, for a MIP."""
    absolute_gap: float = 0.0
    start: Floats | None = None
    watch: Callable[[float, float], bool] | None = None
    """Called during a MIP with its bound and best objective. Returning True stops the solve."""
    found: Callable[[Floats], None] | None = None
    """Called with each improving solution of a MIP."""
    separate: Callable[[Floats], tuple[sparse.csr_array, Floats]] | None = None
    """Gurobi only. Returns the rows, with their lower bounds, that a would-be solution violates."""


class Solver(Protocol):
    """One model that is changed in place and solved again from where it was."""

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None: ...
    def delete_rows(self, rows: Indices) -> None: ...
    def set_bounds(self, columns: Indices, lower: Floats, upper: Floats) -> None: ...
    def set_row_bounds(self, rows: Indices, lower: Floats, upper: Floats) -> None: ...
    def set_costs(self, columns: Indices, cost: Floats) -> None: ...
    def set_entries(self, rows: Indices, columns: Indices, values: Floats) -> None: ...
    def set_integer(self, integer: Flags) -> None: ...
    def basis(self) -> Any: ...
    def set_basis(self, basis: Any) -> None: ...
    def solve(self, limits: Limits) -> SolverResult: ...


def without_noise(matrix: sparse.csr_array) -> sparse.csr_array:
    """Rows without the entries that a solver would drop on its own, so that all solvers get the same.

    A model's own rows have none by now: see `decomp.engine.reductions.conditioning`. In a cut or a tangent they are
    rounding noise, a hundred times below the tolerance to which the duals are known.
    """
    noise = abs(matrix.data) <= SMALLEST_ENTRY
    if not noise.any():
        return matrix
    matrix = matrix.copy()
    matrix.data[noise] = 0.0
    matrix.eliminate_zeros()
    return matrix


def failure(solver: str, status: str, write: Callable[[str], Any]) -> SolverError:
    """The error for a model that no setting could solve. `write` saves it, for a report to the solver's authors."""
    path = Path(tempfile.gettempdir()) / f"decomp-failed-{uuid.uuid4().hex[:8]}.mps"
    with suppress(Exception):  # a full disk must not hide the failure itself
        write(str(path))
    where = f"is in {path}" if path.exists() else "could not be saved"
    return SolverError(
        f"{solver} ended with status `{status}`, which proves nothing. The model {where}. "
        "The likely cause is a cost or limit many orders of magnitude from the others."
    )


def linear_problem(
    cost: Any,
    lower: Any,
    upper: Any,
    integer: Flags,
    matrix: Any,
    row_lower: Any,
    row_upper: Any,
    constant: float,
) -> Problem:
    """A solver's own arrays as a `Problem`."""
    cost, lower, upper, row_lower, row_upper = (
        np.array(values, dtype=float) for values in (cost, lower, upper, row_lower, row_upper)
    )
    columns = {"cost": cost, "square": np.zeros(len(cost)), "lower": lower, "upper": upper, "integer": integer}
    return Problem(
        **columns, matrix=sparse.csr_array(matrix), row_lower=row_lower, row_upper=row_upper, constant=constant
    )
