"""A site as the kernel sees it: a small master problem, and steps that only the stored energy ties together."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from decomp.core.arrays import Flags, Floats, Indices
from decomp.site.declarations import Declaring
from decomp.site.kernel.master import Decision, SiteMaster
from decomp.site.plan import Plan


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


class Budget(NamedTuple):
    """One row over all steps: the mean of a tally of the flows stays within what is `allowed`."""

    tallies: dict[str, Floats | float]
    """By flow, what a unit of its supply counts. They are about 1 in size."""
    allowed: float
    excess_price: float
    """Of a unit of the tally in a step, beyond the budget. It is infinite where the budget is a rule."""
    is_pooled: bool
    """Whether it holds for the weighted scenarios together, and not for each."""


@dataclass
class Chain(Declaring):
    """One year, to which the components add. All of it is in the case's own units."""

    master: SiteMaster = field(kw_only=True)
    weight: float = field(kw_only=True)
    """The year's share in the levelised cost."""
    offers: dict[str, Offer] = field(default_factory=dict)
    """By the name of its flow."""
    must_take: Floats | float = 0.0
    """What the renewables give besides their offer."""
    plants: dict[str, Floats] = field(default_factory=dict)
    """By size, what a unit of it adds to the renewables' offer."""
    sized_offers: dict[str, str] = field(default_factory=dict)
    """By flow, the size that is its limit. Among the `plants`, that size adds nothing to the renewables."""
    budget: Budget | None = None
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

    def size(self, name: str, guess: float) -> int:
        """The column of a row of the case's table of sizes. `guess` is a usual value for a site like this."""
        size, master = self.case.sizes[name], self.master
        if name not in master.sizes:
            cost = self.case.days * size.daily_cost * self.case.weight_of(size.cost_term)
            master.constants -= cost * size.existing
            upper = np.inf if size.most is None else size.most
            master.sizes[name] = master.add(Decision(size.least, upper, cost, start=guess, reach=4 * guess))
        return master.sizes[name]

    def offer(self, name: str, sign: int, price: Floats | float, limit: Floats | float | None, bus: str) -> None:
        """Enter a flow in the merit order, and declare it."""
        self.offers[name] = Offer(sign, price, np.inf if limit is None else limit)
        (self.supply if sign > 0 else self.demand)(name, bus=bus)

    def cannot_balance(self, tolerance: float) -> bool:
        """Whether some step has too little power or too much, even at the largest sizes."""
        most = {name: self.master.columns[column].upper for name, column in self.master.sizes.items()}
        power, net = most["power_capacity"] + tolerance, self.case.load - self.must_take
        supply, demand = (sum(offer.limit for offer in self.offers.values() if offer.sign == sign) for sign in (1, -1))
        for name, profile in self.plants.items():
            supply = supply + np.where(profile > 0, most[name], 0.0) * profile
        return bool((net > supply + power).any() or (-net > demand + power).any())
