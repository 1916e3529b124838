"""What a run returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from decomp.case import Case

FORMAT_VERSION = 1
_NOT_IN_JSON = {"json": False}


@dataclass(eq=False, kw_only=True)
class Result:
    """The fields of `run --json` as attributes. A figure that does not exist is None."""

    name: str
    status: str
    objective: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    power_capacity: float | None = None
    energy_capacity: float | None = None
    method: str
    solver: str
    linearised: bool
    seconds: float
    run_id: str | None = None
    units: dict[str, str | None] = field(default_factory=dict)
    costs: dict[str, float] = field(default_factory=dict)
    unserved_energy: float | None = None
    """Expected, in one scenario."""
    approximate: bool = False
    """True where the sizes come from typical days."""
    saving: float | None = None
    """The cost without a battery less this one, where that was asked for."""
    economics: dict[str, Any] = field(default_factory=dict)
    near_optimal: dict[str, Any] = field(default_factory=dict)
    uncertainty: dict[str, Any] = field(default_factory=dict)
    simultaneous: dict[str, float] = field(default_factory=dict)
    """Energy that flows both ways at once, expected in one scenario."""
    filled: dict[str, int] = field(default_factory=dict)
    """The number of steps that a fill rule supplied, by series."""
    diagnosis: list[str] = field(default_factory=list)
    """Why there is no plan."""
    imbalances: list[dict[str, Any]] = field(default_factory=list, repr=False)
    """The steps that cannot be balanced."""
    timings: dict[str, float] = field(default_factory=dict, repr=False)
    model_sizes: dict[str, dict[str, int]] = field(default_factory=dict, repr=False)
    iterations: int = 0
    cuts: int = 0
    subproblems_solved: int = 0
    peak_memory_mb: float | None = None
    notes: list[str] = field(default_factory=list)
    """What ran, and why."""
    warnings: list[str] = field(default_factory=list)
    input_hash: str = field(default="", repr=False)
    versions: dict[str, str] = field(default_factory=dict, repr=False)
    schedules: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False, metadata=_NOT_IN_JSON)
    """`dispatch`, and where the case has them `commitment` and `switchable_loads`."""
    history: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False, metadata=_NOT_IN_JSON)
    _commitment: Any = field(default=None, repr=False, metadata=_NOT_IN_JSON)
    _scenario_costs: Any = field(default=None, repr=False, metadata=_NOT_IN_JSON)
    case: Case | None = field(default=None, repr=False, metadata=_NOT_IN_JSON)
    """None in a result that was loaded from disk."""

    @property
    def dispatch(self) -> pd.DataFrame:
        """Power and stored energy by scenario and step. Empty where there is no plan."""
        return self.schedules.get("dispatch", pd.DataFrame())

    def to_dict(self) -> dict[str, Any]:
        content = {part.name: getattr(self, part.name) for part in fields(self) if part.metadata != _NOT_IN_JSON}
        return {"format_version": FORMAT_VERSION} | content

    def save(self, folder: str | PathLike[str]) -> None:
        """Write what `--out` holds."""
        from decomp.results.storage import save  # plotting is slow to import

        save(self, Path(folder))


class Answer(Protocol):
    status: str
    objective: float | None
    lower_bound: float | None


def bounds_agree(results: Sequence[Answer]) -> bool | None:
    """Whether every proven bound lies below every plan's cost. None where there is nothing to compare."""
    statuses = {result.status for result in results}
    costs = [result.objective for result in results if result.objective is not None]
    bounds = [result.lower_bound for result in results if result.lower_bound is not None]
    if "infeasible" in statuses:
        return not costs and "unbounded" not in statuses
    if "unbounded" in statuses:
        return not bounds
    if not costs or not bounds:
        return None
    return max(bounds) <= min(costs) + 1e-6 * abs(min(costs)) + 1e-9
