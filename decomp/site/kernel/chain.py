"""A site as the kernel sees it: a small master problem, and steps that only the stored energy ties together."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.engine.program import Problem
from decomp.site.declarations import Declaring
from decomp.site.plan import Plan


class Decision(NamedTuple):
    lower: float
    upper: float
    cost: float
    start: float
    reach: float


class Offer(NamedTuple):
    """An entry in each step's merit order."""

    sign: int
    """1 for power that the site may take, and −1 for power that it may give away."""
    price: Floats | float
    """What it pays, or is paid, for a unit of energy."""
    limit: Floats | float


class Cap(NamedTuple):
    """A column that caps the import."""

    column: int
    steps: Indices
    """In flat time, which runs through one scenario after the other."""
    dearest: float
    """The most that one more unit of it can cost, in the scenarios of those steps."""


class Tiers(NamedTuple):
    """A month in which the price of import rises with the energy imported."""

    first: int
    """Its first step, in flat time."""
    ends: list[float]
    rises: list[float]


@dataclass
class Chain(Declaring):
    """The components add to this. All of it is in the case's own units."""

    columns: list[Decision] = field(default_factory=list)
    rows: list[tuple[Mapping[int, float], float]] = field(default_factory=list)
    constant: float = 0.0
    sizes: dict[str, int] = field(default_factory=dict)
    """The column of each."""
    offers: dict[str, Offer] = field(default_factory=dict)
    """By the name of its flow."""
    must_take: Floats | float = 0.0
    """What the renewables give besides their offer."""
    plants: dict[str, Floats] = field(default_factory=dict)
    """By size, what a unit of it adds to the renewables' offer."""
    ruled: set[str] = field(default_factory=set)
    """The flows whose sum may not exceed that of the renewables."""
    caps: list[Cap] = field(default_factory=list)
    opens_interval: Flags | None = None
    """For each step in flat time. The caps hold for the mean over each interval, or without any for each step."""
    tiers: list[Tiers] = field(default_factory=list)
    mean_discharge: float | None = None
    """The most in a scenario, for each unit of E_b."""
    outage: tuple[int, Floats] | None = None
    """Its steps, and the load that it must serve."""
    objections: list[Callable[[Plan], str | None]] = field(default_factory=list)
    """Each checks a charge that is left out because it is seldom paid, and has words for a plan that would pay it."""

    def column(
        self,
        lower: float = 0.0,
        upper: float | None = None,
        *,
        cost: float = 0.0,
        start: float = 0.0,
        reach: float = np.inf,
    ) -> int:
        """A decision of the master. It tries `start` first, and looks beyond `reach` only if that pays."""
        self.columns.append(Decision(lower, np.inf if upper is None else upper, cost, start, reach))
        return len(self.columns) - 1

    def at_least(self, terms: Mapping[int, float], least: float = 0.0) -> None:
        """A row of the master, from factors by column."""
        self.rows.append((terms, least))

    def size(self, name: str, guess: float) -> int:
        """The column of a row of the case's table of sizes. `guess` is a usual value for a site like this."""
        size = self.case.sizes[name]
        cost = self.case.days * size.daily_cost * self.case.weight_of(size.cost_term)
        self.constant -= cost * size.existing
        self.sizes[name] = self.column(size.least, size.most, cost=cost, start=guess, reach=4 * guess)
        return self.sizes[name]

    def offer(self, name: str, sign: int, price: Floats | float, limit: Floats | float | None, bus: str) -> None:
        """Enter a flow in the merit order, and declare it."""
        self.offers[name] = Offer(sign, price, np.inf if limit is None else limit)
        (self.supply if sign > 0 else self.demand)(name, bus=bus)

    def cannot_balance(self, tolerance: float) -> bool:
        """Whether some step has too little power or too much, even at the largest sizes."""
        most = {name: self.columns[column].upper for name, column in self.sizes.items()}
        power, net = most["power_capacity"] + tolerance, self.case.load - self.must_take
        supply, demand = (sum(offer.limit for offer in self.offers.values() if offer.sign == sign) for sign in (1, -1))
        for name, profile in self.plants.items():
            supply = supply + np.where(profile > 0, most[name], 0.0) * profile
        return bool((net > supply + power).any() or (-net > demand + power).any())

    def master(self, unit: float, cost_unit: float) -> Problem:
        lower, upper, cost, _, _ = np.array(self.columns).T
        terms = [own for own, _ in self.rows]
        entries = [factor for own in terms for factor in own.values()], [column for own in terms for column in own]
        matrix = sparse.csr_array(
            (*entries, np.cumsum([0, *map(len, terms)])), shape=(len(terms), len(cost)), dtype=float
        )
        return Problem(
            cost=cost * unit / cost_unit,
            square=np.zeros(len(cost)),
            lower=lower / unit,
            upper=upper / unit,
            integer=np.zeros(len(cost), dtype=bool),
            matrix=matrix,
            row_lower=np.array([least for _, least in self.rows], dtype=float) / unit,
            row_upper=np.full(len(terms), np.inf),
            constant=self.constant / cost_unit,
        )
