"""All that is known of a finished run, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Protocol

import pandas as pd

from decomp.case import Case

FORMAT_VERSION = 1
_NOT_IN_JSON = {"json": False}
_OF_A_SITE = ("capacities", "cycles_a_year", "bill", "bill_today", "break_even", "outage")
_NOT_FOR_BATTERIES = {"batteries": False}


class Layer(NamedTuple):
    """One flow in the dispatch plot."""

    label: str
    columns: tuple[str, ...]
    """Those of the dispatch table that add up to it."""
    sign: int
    """1 for supply and −1 for demand."""
    colour: str | None


@dataclass(eq=False, kw_only=True)
class Record:
    """What the report and the files are made from. Users get it as a `Result`, which can also save itself."""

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
    capacities: dict[str, float] = field(default_factory=dict)
    """Any sizes besides the battery's, by name. The unit of each is in `units`, under `capacities.NAME`."""
    sense: str = field(default="minimise", metadata=_NOT_FOR_BATTERIES)
    """Or `maximise`."""
    upper_bound: float | None = field(default=None, metadata=_NOT_FOR_BATTERIES)
    """The optimum lies between `lower_bound` and this. One is `objective` and the other is proven, by the sense."""
    first_stage: dict[str, float] | None = field(default=None, repr=False, metadata=_NOT_FOR_BATTERIES)
    """The solution's first stage, by variable name."""
    problem: dict[str, Any] = field(default_factory=dict, repr=False, metadata=_NOT_FOR_BATTERIES)
    """What is known of `files`, `stages`, `random`, `outcomes`, `scenarios`, `sampled` and `seed`."""
    settings: dict[str, Any] = field(default_factory=dict, repr=False, metadata=_NOT_FOR_BATTERIES)
    """The `solver` section, where there is no `case` to hold it."""
    units: dict[str, str | None] = field(default_factory=dict)
    costs: dict[str, float] = field(default_factory=dict)
    unserved_energy: float | None = None
    """Expected, in one scenario."""
    approximate: bool = False
    """True where the sizes come from typical days."""
    saving: float | None = None
    """The cost of the site as it is today less this one, where that was asked for."""
    economics: dict[str, Any] = field(default_factory=dict)
    cycles_a_year: float | None = None
    """The energy drawn from the cells in a year, in multiples of E_b."""
    bill: dict[str, Any] = field(default_factory=dict, repr=False)
    """The utility's bill: the `months`, the `charges` in each by cost term, and each one's `peak` import."""
    bill_today: dict[str, Any] = field(default_factory=dict, repr=False)
    """The same for the site as it is, where the saving was worked out."""
    break_even: dict[str, Any] = field(default_factory=dict)
    """For each plant of which nothing is built, the share of its price at which it would begin to pay."""
    outage: dict[str, Any] = field(default_factory=dict, repr=False)
    """What the outage rule costs, and the share of starts that the site survives for each length."""
    near_optimal: dict[str, Any] = field(default_factory=dict)
    uncertainty: dict[str, Any] = field(default_factory=dict)
    controller: dict[str, Any] = field(default_factory=dict)
    """What a simulated controller achieved with these sizes. It carries no bound."""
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
    """`dispatch`, and where the case has them `commitment` and `switchable_loads`. For SMPS, `second_stage`."""
    history: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False, metadata=_NOT_IN_JSON)
    _commitment: Any = field(default=None, repr=False, metadata=_NOT_IN_JSON)
    _scenario_costs: Any = field(default=None, repr=False, metadata=_NOT_IN_JSON)
    _solution: Any = field(default=None, repr=False, metadata=_NOT_IN_JSON)
    _layers: tuple[Layer, ...] = field(default=(), repr=False, metadata=_NOT_IN_JSON)
    case: Case | None = field(default=None, repr=False, metadata=_NOT_IN_JSON)
    """None in a result that was loaded from disk, or that is no battery's."""

    @property
    def is_battery(self) -> bool:
        """Only a battery's result has a unit of power."""
        return bool(self.units.get("power"))

    @property
    def bound(self) -> float | None:
        """Proven: no solution is better."""
        return self.upper_bound if self.sense == "maximise" else self.lower_bound

    def set_bound(self, bound: float | None) -> None:
        """Put the proven bound on its side of the optimum, and the objective on the other."""
        ends = (self.objective, bound) if self.sense == "maximise" else (bound, self.objective)
        self.lower_bound, self.upper_bound = ends

    @property
    def dispatch(self) -> pd.DataFrame:
        """Power and stored energy by scenario and step. Empty where there is no plan."""
        return self.schedules.get("dispatch", pd.DataFrame())

    def to_dict(self) -> dict[str, Any]:
        left_out = [_NOT_IN_JSON, _NOT_FOR_BATTERIES] if self.is_battery else [_NOT_IN_JSON]
        content = {part.name: getattr(self, part.name) for part in fields(self) if part.metadata not in left_out}
        if not self.is_battery:
            content = {key: value for key, value in content.items() if key not in _OF_A_SITE}
        return {"format_version": FORMAT_VERSION} | content


class Answer(Protocol):
    status: str
    sense: str
    objective: float | None
    lower_bound: float | None
    upper_bound: float | None


def bounds_agree(results: Sequence[Answer]) -> bool | None:
    """Whether no plan is better than any proven bound. None where there is nothing to compare."""
    statuses = {result.status for result in results}
    costs: list[float] = []
    bounds: list[float] = []
    for result in results:
        sign, bound = (-1, result.upper_bound) if result.sense == "maximise" else (1, result.lower_bound)
        costs += [] if result.objective is None else [sign * result.objective]
        bounds += [] if bound is None else [sign * bound]
    if "infeasible" in statuses:
        return not costs and "unbounded" not in statuses
    if "unbounded" in statuses:
        return not bounds
    if not costs or not bounds:
        return None
    return max(bounds) <= min(costs) + 1e-6 * abs(min(costs)) + 1e-9
