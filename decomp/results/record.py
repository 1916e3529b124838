"""All that is known of a finished run, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Protocol

import pandas as pd

from decomp.site.case import Case
from decomp.site.plan import Layer

FORMAT_VERSION = 1
PENALTIES = ("unserved", "surplus", "switchable_loads", "schedule_deviation", "risk")
"""The cost terms that steer a plan but are paid to nobody. All others are cash."""
_NOT_IN_JSON = {"json": False}
_OF_A_SITE = (
    *("capacities", "cycles_a_year", "bill", "bill_today", "energy", "energy_today"),
    *("break_even", "outage", "years", "outcomes", "sensitivity", "sites", "network", "target"),
)
_NOT_FOR_BATTERIES = {"batteries": False}


@dataclass(eq=False, kw_only=True)
class Record:
    """What the report and the files are made from. Users get it as a `Result`, which can also save itself."""

    name: str
    """The name of the case or model."""
    status: str
    """`optimal` if the gap was met. Otherwise `time_limit`, `interrupted`, `infeasible`, `unbounded`, `stalled` if
    the method could get no further, or `approximate` for typical days."""
    objective: float | None = None
    """The audited cost of the best plan. With several scenarios, it is the expected cost of one."""
    lower_bound: float | None = None
    """The proven bound on the cost. Where a model is maximised, it equals `objective` instead."""
    gap: float | None = None
    """The distance between `objective` and `bound`, as a share of the objective's absolute value."""
    power_capacity: float | None = None
    """The battery's power, C_b. With several batteries, it is their total."""
    energy_capacity: float | None = None
    """The battery's energy, E_b."""
    method: str
    """The method that ran: `monolithic`, `benders`, `lagrangian` or a registered name."""
    solver: str
    """The solver that ran: `highs`, `gurobi` or `scip`."""
    linearised: bool
    """Whether squares were replaced by tangents while solving. `objective` uses the true squares regardless."""
    seconds: float
    """The wall-clock time of building and solving, without start-up, analyses and tracking."""
    cpu_seconds: float | None = None
    """The processor time of the same work, summed over all threads. Workers on a Dask cluster are not counted."""
    subproblem_solver: str | None = None
    """What solved the subproblems of `benders`: `kernel` for the dispatch kernel, or else the same as `solver`."""
    run_id: str | None = None
    """The id of the MLflow run, once the result has been logged."""
    capacities: dict[str, float] = field(default_factory=dict)
    """The sizes of renewables and candidate generators by name, and those of named batteries as `power_capacity.NAME`
    and `energy_capacity.NAME`. The unit of each is in `units`, under `capacities.NAME`."""
    sites: dict[str, dict[str, float]] = field(default_factory=dict)
    """On a network: the `power` and `energy` of each battery that is built, by bus. The two sizes above are totals."""
    network: dict[str, Any] = field(default_factory=dict, repr=False)
    """The `buses` with their mean load and price, and the `lines` with their peak flow and congested hours."""
    sense: str = field(default="minimise", metadata=_NOT_FOR_BATTERIES)
    """`minimise`, or `maximise` for an SMPS problem or a Pyomo model that is maximised."""
    upper_bound: float | None = field(default=None, metadata=_NOT_FOR_BATTERIES)
    """For an SMPS problem or a Pyomo model: `objective` if it is minimised, and otherwise the proven bound."""
    first_stage: dict[str, float] | None = field(default=None, repr=False, metadata=_NOT_FOR_BATTERIES)
    """For an SMPS problem or a Pyomo model: the values of the first-stage variables, by name."""
    problem: dict[str, Any] = field(default_factory=dict, repr=False, metadata=_NOT_FOR_BATTERIES)
    """For an SMPS problem: its `files`, `stages`, `random`, `outcomes`, `scenarios`, `sampled` and `seed`."""
    settings: dict[str, Any] = field(default_factory=dict, repr=False, metadata=_NOT_FOR_BATTERIES)
    """For an SMPS problem or a Pyomo model: the `solver` section that was used."""
    units: dict[str, str | None] = field(default_factory=dict)
    """The case's units, under `power` and `currency`."""
    costs: dict[str, float] = field(default_factory=dict)
    """The terms that add up to `objective`, by name."""
    unserved_energy: float | None = None
    """The expected energy that is not served in one scenario."""
    approximate: bool = False
    """True where the sizes come from typical days."""
    saving: float | None = None
    """The cost of the site as it is today, less `objective`. It is None unless that analysis was made."""
    economics: dict[str, Any] = field(default_factory=dict)
    """The figures behind `saving`, such as `cost_without_battery` and `yearly_saving`."""
    cycles_a_year: float | None = None
    """The energy drawn from the cells in a year, in multiples of E_b."""
    bill: dict[str, Any] = field(default_factory=dict, repr=False)
    """The utility's bill: the `months`, the `charges` in each by cost term, and each one's `peak` import."""
    bill_today: dict[str, Any] = field(default_factory=dict, repr=False)
    """The bill of the site as it is today, where the saving was worked out."""
    energy: dict[str, Any] = field(default_factory=dict, repr=False)
    """A year's energy by source and by use, with the renewable share, the levelised cost and more."""
    energy_today: dict[str, Any] = field(default_factory=dict, repr=False)
    """The same for the site as it is today, where the saving was worked out."""
    break_even: dict[str, Any] = field(default_factory=dict)
    """For each plant of which nothing is built, the share of its price at which it would begin to pay."""
    outage: dict[str, Any] = field(default_factory=dict, repr=False)
    """What the outage rule costs, and the share of starts that the site survives for each length."""
    target: dict[str, Any] = field(default_factory=dict, repr=False)
    """The `renewable_share` that was asked for, and the yearly cost and the sizes of each `further` per cent."""
    years: dict[str, Any] = field(default_factory=dict, repr=False)
    """For a `project`: each year's `weight`, `costs` by term and `unserved_energy`. The objective, the costs and the
    saving are then levelised over the years, while the schedules, the bill and the energy are those of the first."""
    outcomes: dict[str, Any] = field(default_factory=dict, repr=False)
    """For several outcomes: the cost, the saving and the payback in each, with their P50, P90 and worst."""
    sensitivity: dict[str, Any] = field(default_factory=dict, repr=False)
    """How the sizes and their value move with prices and the discount rate, from `analysis.sensitivity`."""
    near_optimal: dict[str, Any] = field(default_factory=dict)
    """The range of sizes that are nearly as good, from `analysis.near_optimal`."""
    uncertainty: dict[str, Any] = field(default_factory=dict)
    """The figures from `analysis.uncertainty`, `analysis.out_of_sample` and `analysis.replications`."""
    controller: dict[str, Any] = field(default_factory=dict)
    """What a simulated controller achieved with these sizes. It carries no bound."""
    simultaneous: dict[str, float] = field(default_factory=dict)
    """The expected energy in one scenario that flows both ways at once, through the battery or the meter."""
    filled: dict[str, int] = field(default_factory=dict)
    """The number of steps that a fill rule supplied, by series."""
    diagnosis: list[str] = field(default_factory=list)
    """Sentences that say why there is no plan."""
    imbalances: list[dict[str, Any]] = field(default_factory=list, repr=False)
    """The steps of an infeasible case in which supply cannot match demand."""
    timings: dict[str, float] = field(default_factory=dict, repr=False)
    """Seconds by activity, such as `build`, `master` and `subproblems`."""
    model_sizes: dict[str, dict[str, int]] = field(default_factory=dict, repr=False)
    """The `variables`, `binaries`, `rows` and `nonzeros` of the `monolith`, the `master` and the largest
    `subproblem`."""
    iterations: int = 0
    """The number of rounds of the method."""
    cuts: int = 0
    """The number of cuts that were added to the master problem."""
    subproblems_solved: int = 0
    """The number of times that a subproblem was solved."""
    peak_memory_mb: float | None = None
    """The most memory that the whole process held during the solve, in MB."""
    notes: list[str] = field(default_factory=list)
    """Sentences that say what ran, and why."""
    warnings: list[str] = field(default_factory=list)
    """Sentences about likely mistakes in the input, and doubts about the answer."""
    input_hash: str = field(default="", repr=False)
    """A hash of the problem's data. It does not depend on the solver's settings or on the names of files."""
    versions: dict[str, str] = field(default_factory=dict, repr=False)
    """The versions of Python, bess-decomp and the numerical packages."""
    machine: dict[str, Any] = field(default_factory=dict, repr=False)
    """The `processor`, `cores`, `memory_gb` and `system` of the machine."""
    schedules: dict[str, pd.DataFrame] = field(default_factory=dict, repr=False, metadata=_NOT_IN_JSON)
    """Tables by name: `dispatch`, and where the case has them `commitment`, `switchable_loads` and
    `controller_dispatch`. A network has `flows`, `buses` and `prices`. An SMPS problem has `second_stage`, and
    `analysis.duals` adds `duals`."""
    history: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False, metadata=_NOT_IN_JSON)
    """One row for each line of progress, with the fields of `Progress` as its columns."""
    _commitment: Any = field(default=None, repr=False, metadata=_NOT_IN_JSON)
    _scenario_costs: Any = field(default=None, repr=False, metadata=_NOT_IN_JSON)
    _year_costs: Any = field(default=None, repr=False, metadata=_NOT_IN_JSON)
    _answer: Any = field(default=None, repr=False, metadata=_NOT_IN_JSON)
    _decomposition: str = field(default="benders", repr=False, metadata=_NOT_IN_JSON)
    _layers: tuple[Layer, ...] = field(default=(), repr=False, metadata=_NOT_IN_JSON)
    case: Case | None = field(default=None, repr=False, metadata=_NOT_IN_JSON)
    """None in a result that was loaded from disk, or that is no battery's."""

    @property
    def is_battery(self) -> bool:
        """Only a battery's result has a unit of power."""
        return bool(self.units.get("power"))

    @property
    def bound(self) -> float | None:
        """The proven bound, whatever the sense: no solution has a better objective value."""
        return self.upper_bound if self.sense == "maximise" else self.lower_bound

    def set_bound(self, bound: float | None) -> None:
        """Put the proven bound on its side of the optimum, and the objective on the other."""
        ends = (self.objective, bound) if self.sense == "maximise" else (bound, self.objective)
        self.lower_bound, self.upper_bound = ends[0], None if self.is_battery else ends[1]

    @property
    def dispatch(self) -> pd.DataFrame:
        """Power and stored energy by scenario and step. Empty where there is no plan."""
        return self.schedules.get("dispatch", pd.DataFrame())

    def to_dict(self) -> dict[str, Any]:
        """Return the content of `result.json` as a dictionary."""
        left_out = [_NOT_IN_JSON, _NOT_FOR_BATTERIES] if self.is_battery else [_NOT_IN_JSON]
        content = {part.name: getattr(self, part.name) for part in fields(self) if part.metadata not in left_out}
        if not self.is_battery:
            content = {key: value for key, value in content.items() if key not in _OF_A_SITE}
        return {"format_version": FORMAT_VERSION} | content


def penalties_of(result: Record) -> dict[str, float]:
    return {term: cost for term, cost in result.costs.items() if term in PENALTIES}


class HasBounds(Protocol):
    status: str
    sense: str
    objective: float | None
    lower_bound: float | None
    upper_bound: float | None


def bounds_agree(results: Sequence[HasBounds]) -> bool | None:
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
