"""The config as a whole, and its small sections."""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from decomp.case.limits import SCENARIOS
from decomp.case.schema.battery import Battery
from decomp.case.schema.generator import Generator
from decomp.case.schema.grid import Grid
from decomp.case.schema.series import Minutes, Series, TableFile
from decomp.case.schema.shapes import by_shape, require_ordered
from decomp.case.schema.site import Outage, SizedRenewable
from decomp.settings import Count, NonNegative, Number, Positive, Section, Share, SolverSettings, Whole


class Units(Section):
    power: Literal["W", "kW", "MW", "GW"] = "kW"
    """The unit of every power. Energy is this unit times hours."""
    currency: str | None = None
    """The unit of every cost, such as EUR, USD or cent."""


class SwitchableLoads(Section):
    count: Annotated[Whole, Field(le=10_000)]
    """The number of equal loads. They are part of `load`."""
    power: NonNegative
    """L: the power of each."""
    penalty: NonNegative = 0.0
    """α: cost for each load and hour off."""
    min_on_hours: Annotated[Number, Field(ge=0, le=24)] = 0.0
    """The least time on in each day; a part day owes its share."""
    min_run_hours: NonNegative = 0.0
    """The least time on after being switched back on."""


class Reserve(Section):
    fraction_of_load: NonNegative = 0.0
    """Spare capacity that running units must hold, as a fraction of the load."""
    power: Series | None = None
    """Further spare capacity, as a series."""
    within_ramps: bool = False
    """Count only what a unit could reach within its ramps, as in PGLib-UC."""


class Noise(Section):
    load: NonNegative = 0.0
    """The standard deviation of load, as a fraction of it."""
    price: NonNegative = 0.0
    """The same for the grid's prices."""
    renewables: NonNegative = 0.0
    """The same for each renewable, independently."""
    correlation: Share = 0.85
    """The correlation between the noise of two steps an hour apart."""


class Draw(Section):
    count: Annotated[Count, Field(le=SCENARIOS)]
    """How many scenarios to draw, with replacement and by weight, from those that the series hold."""
    seed: Whole = 0
    """The same seed gives the same scenarios, and a larger count only adds to them."""
    noise: Noise = Noise()
    """Time-correlated Gaussian noise on each drawn scenario."""


class Scenarios(Section):
    hours: Positive | None = None
    """The length of each scenario. Default: the whole series."""
    commitment: Literal["shared", "per_scenario"] = "per_scenario"
    """`shared`: outcomes of one day under one commitment. `per_scenario`: different days."""
    weights: tuple[NonNegative, ...] | None = None
    """One weight for each scenario, or for each one kept by `first` or `pick`. They are normalised."""
    first: Count | None = None
    """Keep only the first so many."""
    pick: Annotated[tuple[Whole, ...], Field(min_length=1)] | None = None
    """Keep only these, counted from 0."""
    draw: Draw | None = None
    """Draw the scenarios at random: days from a long series, or noisy copies of a base day."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.first is not None and self.pick is not None:
            raise ValueError("first and pick are both set; remove one, or set it to null")
        return self


class Controller(Section):
    horizon_hours: Positive = 24.0
    """How far ahead the controller plans."""
    forecast: Literal["like_day", "truth"] = "like_day"
    """What it expects of load and renewables: the same hours of the last like day, or what really comes."""
    replan_hours: Positive | None = None
    """How much of each plan it carries out. It knows these hours exactly. Default: one step."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_ordered(self, "replan_hours", "horizon_hours")
        return self


class Analysis(Section):
    saving: bool | None = None
    """Also solve the site as it is today, and report the saving. Default: with any `capital`, and in a small `run`."""
    near_optimal: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """Find the sizes that cost at most this share more than the best. It takes some 20 more solves."""
    uncertainty: bool = False
    """Report the value of the stochastic solution and of perfect information."""
    out_of_sample: Annotated[Whole, Field(ge=2, le=SCENARIOS)] | None = None
    """Cost the decisions on so many fresh draws, with a confidence interval. Needs `scenarios.draw`."""
    controller: Controller | None = None
    """Also simulate a controller that has no perfect foresight, and report what it saves."""
    break_even: bool | None = None
    """Where a size is zero, find the price at which it would begin to pay.
    Default: with the saving, if that is quick."""
    marginal_prices: bool | None = None
    """Add each step's marginal price to the dispatch, and pick a calm plan among those of equal cost.
    Default: unless several scenarios are drawn or share a commitment."""


class Config(Section):
    version: Literal[1] = 1
    """The config format's version."""
    name: str | None = None
    """The case's name. Default: the file's stem."""
    units: Units = Units()
    """The units that all figures are in."""
    pglib: str | None = None
    """A PGLib-UC file that gives the load, reserve, units and renewables. Other keys add to it."""
    step_minutes: Minutes | None = None
    """Δ in minutes. Default: the finest step of the time stamps, else 60. With demand charges, the longest step that
    divides that one and the meter's."""
    start: datetime.datetime | None = None
    """When the first step begins, for series without stamps."""
    timezone: str | None = None
    """The site's zone: of tariffs, days and stamps that have no other. Default: that of the load's stamps."""
    align: Literal["load", "overlap"] = "load"
    """`load`: every stamped series must cover the load's period. `overlap`: use the period that all cover."""
    load: Series
    """The power to be served."""
    renewables: dict[str, Series] = Field(default_factory=dict)
    """Available power by name. It is curtailed for free."""
    must_take: dict[str, Series] = Field(default_factory=dict)
    """For a renewable of the same name, the power that cannot be curtailed."""
    grid: Grid | None = None
    """The grid connection. Without it the site is an island."""
    generators: Annotated[
        Annotated[tuple[Generator, ...], Tag("<list>")] | Annotated[TableFile, Tag("<mapping>")],
        by_shape("a list of units or {file}"),
    ] = ()
    """The units, as a list, or a table with one row a unit and one column a key."""
    battery: Battery | None = None
    """The battery to size. Without it there is none."""
    switchable_loads: SwitchableLoads | None = None
    """Equal loads that may be switched off at a penalty."""
    reserve: Reserve | None = None
    """Spinning reserve."""
    unserved_energy_cost: NonNegative | None = None
    """Cost per unit of energy not served. Without it all load must be served."""
    surplus_energy_cost: NonNegative | None = None
    """Cost per unit of energy dumped. Without it none can be."""
    scenarios: Scenarios = Scenarios()
    """How the series are cut into scenarios."""
    typical_days: Count | None = None
    """Size on so many typical days and the peak day, then replay on the whole case. The result is approximate."""
    analysis: Analysis = Analysis()
    """What to work out beyond the optimum."""
    solver: SolverSettings = SolverSettings()
    """How to solve."""
    sized_renewables: dict[str, SizedRenewable] = Field(default_factory=dict)
    """PV or wind by name, to be sized with the battery. It is curtailed for free."""
    outage: Outage | None = None
    """Size so that the site rides through an outage of the grid, whenever that begins."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name in self.must_take.keys() - self.renewables.keys():
            raise ValueError(f"must_take.{name}: there is no such renewable; add it under renewables")
        for name in self.sized_renewables.keys() & {*self.renewables, "battery", "power_capacity", "energy_capacity"}:
            raise ValueError(f"sized_renewables.{name}: a renewable or a size has this name already; choose another")
        if self.outage and not self.grid:
            raise ValueError("outage: a site with no `grid` is always on its own; remove the key")
        if self.analysis.out_of_sample and not self.scenarios.draw:
            raise ValueError("analysis.out_of_sample: needs scenarios.draw to draw from; or use `decomp evaluate`")
        return self
