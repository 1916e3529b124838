"""The config as a whole, and its small sections."""

import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import Field, Tag, model_validator

from decomp.core.limits import SCENARIOS
from decomp.core.schema import Count, NonNegative, Number, Positive, Section, Share, Whole
from decomp.engine.settings import SolverSettings
from decomp.series.keys import Minutes, TableFile
from decomp.series.units import Units
from decomp.site.case.schema.asset import Asset
from decomp.site.case.schema.battery import Battery
from decomp.site.case.schema.capital import Capital
from decomp.site.case.schema.generator import Generator
from decomp.site.case.schema.grid import Grid
from decomp.site.case.schema.markets import FlexibleLoad, Service, Targets
from decomp.site.case.schema.network import NetworkKeys, Renewable
from decomp.site.case.schema.project import Project, Risk
from decomp.site.case.schema.series import Series
from decomp.site.case.schema.shapes import by_shape, require_ordered
from decomp.site.case.schema.site import Outage, SizedRenewable


class SwitchableLoads(Asset):
    count: Annotated[Whole, Field(le=10_000)]
    """The number of identical loads that may be switched off. Their power is already included in `load`."""
    power: NonNegative
    """The power of each load (L in the model)."""
    penalty: NonNegative = 0.0
    """The cost of keeping one load off for one hour (α in the model)."""
    min_on_hours: Annotated[Number, Field(ge=0, le=24)] = 0.0
    """The hours for which each load must be on in a day. A part of a day needs a proportional share."""
    min_run_hours: NonNegative = 0.0
    """The hours for which a load must stay on once it is switched back on."""


class Reserve(Section):
    fraction_of_load: NonNegative = 0.0
    """The spare capacity that must be held in each step, as a fraction of the load. It is held by the generators that
    are on, and by the battery if `battery.reserve_hours` is set."""
    power: Series | None = None
    """A series of spare capacity that must be held in addition to `fraction_of_load`."""
    within_ramps: bool = False
    """Count only the spare capacity that a generator could reach within its ramp limits, as PGLib-UC does."""


class Noise(Section):
    load: NonNegative = 0.0
    """The standard deviation of the noise on the load, as a fraction of the load."""
    price: NonNegative = 0.0
    """The standard deviation of the noise on the grid's prices, as a fraction of the price. Import and export prices
    get the same noise."""
    renewables: NonNegative = 0.0
    """The standard deviation of the noise on each renewable, as a fraction of its output. Each gets its own noise."""
    correlation: Share = 0.85
    """The correlation between the noise of two steps an hour apart."""


class Draw(Section):
    count: Annotated[Count, Field(le=SCENARIOS)]
    """How many scenarios to draw. They are sampled by weight, with replacement, from those cut from the series."""
    seed: Whole = 0
    """The random seed. The same seed gives the same scenarios, and a larger `count` only adds to them."""
    noise: Noise = Noise()
    """Time-correlated Gaussian noise on each drawn scenario."""


class Scenarios(Section):
    hours: Positive | None = None
    """The length of each scenario in hours. Default: the whole series is one scenario."""
    commitment: Literal["shared", "per_scenario"] = "per_scenario"
    """With `shared`, one on/off schedule of the generators and switchable loads must serve all scenarios. With
    `per_scenario`, each has its own."""
    weights: tuple[NonNegative, ...] | None = None
    """One weight for each scenario, or for each one that `first` or `pick` keeps. The weights are scaled to add up to
    1. Default: equal weights."""
    first: Count | None = None
    """Keep only this many scenarios, from the start of the series."""
    pick: Annotated[tuple[Whole, ...], Field(min_length=1)] | None = None
    """Keep only the scenarios with these numbers. The first is number 0."""
    draw: Draw | None = None
    """Draw the scenarios at random: days from a long series, or noisy copies of a base day."""
    kind: Literal["outcomes", "periods"] | None = None
    """`outcomes` are alternatives, of which one will happen, and each gets a bill of its own. `periods` all happen,
    for times in proportion to their weights, and share each month's bill. Default: outcomes if the scenarios are drawn,
    several share a commitment, or the case has `risk` or `outcomes`, and otherwise periods."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.first is not None and self.pick is not None:
            raise ValueError("first and pick are both set; remove one, or set it to null")
        return self


class Controller(Section):
    horizon_hours: Positive = 24.0
    """How many hours ahead the controller plans."""
    forecast: Literal["like_day", "truth"] = "like_day"
    """The controller's forecast of load and renewables. `like_day` repeats the same hours of the latest day of the same
    kind (weekday or weekend). `truth` is a perfect forecast."""
    replan_hours: Positive | None = None
    """How many hours the controller carries out before it plans again. It knows the load and renewables of these hours
    exactly. Default: one step."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_ordered(self, "replan_hours", "horizon_hours")
        return self


class Analysis(Section):
    saving: bool | None = None
    """Also solve the site as it is today, with nothing new built, and report the saving against that. Default: on if
    any cost is given as `capital` or there is a `project`, and in `decomp run` also for a small case."""
    near_optimal: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """Find the range of sizes whose total cost is within this fraction of the best, such as 0.01 for 1%. It takes about
    20 more solves."""
    uncertainty: bool = False
    """Report the value of the stochastic solution and of perfect information."""
    out_of_sample: Annotated[Whole, Field(ge=2, le=SCENARIOS)] | None = None
    """Test the chosen sizes, and a shared commitment, on this many newly drawn scenarios. Reports their mean cost with
    a confidence interval. Needs `scenarios.draw`."""
    replications: Annotated[Whole, Field(ge=2, le=10_000)] | None = None
    """Solve so many newly drawn samples, and report confidence intervals for the true optimum and for how much more
    the chosen sizes cost. Needs `scenarios.draw`."""
    controller: Controller | None = None
    """Also simulate a controller that has no perfect foresight, and report what it saves."""
    break_even: bool | None = None
    """If none of the battery or of a sized renewable is built, find the price at which it would begin to pay. Default:
    on when the saving is reported, but given up if it takes long."""
    marginal_prices: bool | None = None
    """Add each step's marginal price of energy to the dispatch. Among the schedules of equal cost, also choose the one
    in which the battery's power changes least. Default: on, unless the scenarios are outcomes, but given up if it
    takes long. A `project` or `risk` has neither."""
    risk_frontier: bool = False
    """Also size for several values of `risk.weight`, to show what caution costs."""
    sensitivity: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """Size again with each plant's price, the tariff, the fuel and the discount rate lower and higher by this fraction,
    such as 0.2, and value batteries from half to one and a half times the size. It takes about 45 more solves."""
    co2: dict[str, NonNegative] = Field(default_factory=dict)
    """Kilograms of CO2 for each kWh, which is also tonnes for each MWh. The keys are `grid` for import, `generators`
    for their output, and the name of any generator that differs. Export earns no credit."""
    fuel_price: Positive | None = None
    """The price of one unit of fuel, such as a litre. The energy summary then gives the amount that the fuel costs
    pay for."""
    further_per_cents: Annotated[Whole, Field(le=100)] | None = None
    """Size again with `targets.renewable_share` higher by one, two and up to so many per cent, and report what each
    costs. Default: one, but given up if it takes long."""


class Config(Section):
    version: Literal[1] = 1
    """The config format's version."""
    name: str | None = None
    """The name of the case. Default: the config's file name without its extension."""
    units: Units = Units()
    """The units of power and money in which all figures are given."""
    pglib: str | None = None
    """The path of a file of the unit commitment library PGLib-UC, which supplies the load, reserve, generators and
    renewables. The config's other keys add to it."""
    step_minutes: Minutes | None = None
    """The length of a time step in minutes. Default: the shortest step of the input files, or 60 if they have none.
    With demand charges, the default is shortened if necessary to divide the metering interval."""
    start: datetime.datetime | None = None
    """The date and time at which the first step begins, for series without time stamps."""
    timezone: str | None = None
    """The site's time zone, such as Europe/Berlin. It applies to tariffs, to the start of each day, and to time stamps
    without a zone of their own. Default: the zone of the load's time stamps."""
    align: Literal["load", "overlap"] = "load"
    """Which period to solve if the series have time stamps. `load` takes the load's period, which every other series
    must cover. `overlap` takes the period that all series cover."""
    load: Series | None = None
    """A series of the power that the site consumes. It is required, unless a `network` has loads of its own."""
    renewables: dict[str, Renewable] = Field(default_factory=dict)
    """The site's existing PV or wind plants, each as a name and a series of available power, or on a network as `{bus,
    power}`. Curtailment is free."""
    must_take: dict[str, Series] = Field(default_factory=dict)
    """For a plant named in `renewables`, a series of the power that cannot be curtailed."""
    grid: Grid | None = None
    """The grid connection. Without it the site is an island."""
    generators: Annotated[
        Annotated[tuple[Generator, ...], Tag("<list>")] | Annotated[TableFile, Tag("<mapping>")],
        by_shape("a list of units or {file}"),
    ] = ()
    """The generators, also called units. Give a list, or a file with a row for each unit and a column for each key."""
    battery: Battery | None = None
    """The battery to size. Without it there is none."""
    switchable_loads: SwitchableLoads | None = None
    """Identical loads that may be switched off, at a cost."""
    reserve: Reserve | None = None
    """Spinning reserve: spare capacity that must be ready in every step."""
    unserved_energy_cost: NonNegative | None = None
    """Cost per unit of energy not served. Without it all load must be served."""
    surplus_energy_cost: NonNegative | None = None
    """Cost per unit of surplus energy that is dumped. Without it no energy can be dumped."""
    scenarios: Scenarios = Scenarios()
    """How the series are cut into scenarios, which have one length and share the sizes but are run separately."""
    typical_days: Count | None = None
    """Choose the sizes on this many representative days plus the day of peak load, and then evaluate them on the whole
    case. The result is approximate."""
    analysis: Analysis = Analysis()
    """Further results to compute once the sizes are found."""
    solver: SolverSettings = SolverSettings()
    """The method, the solver and when to stop."""
    sized_renewables: dict[str, SizedRenewable] = Field(default_factory=dict)
    """PV or wind plants, by name, whose capacity is chosen together with the battery's. Curtailment is free."""
    outage: Outage | None = None
    """Require the site to ride through an outage of the grid, whenever it begins."""
    project: Project | None = None
    """Operate the site in every year of its life, with growth, ageing and tax. The least cost is then the greatest net
    present value."""
    risk: Risk | None = None
    """Size for the dearest outcomes, and not only for the expected cost."""
    outcomes: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Alternative years by name, each of which is a scenario. Each sets dotted keys of the series as `--set` does, such
    as `load.file` or `sized_renewables.pv.profile.column`."""
    network: NetworkKeys | None = None
    """Buses and lines, under the DC power flow. Without it the site is one bus."""
    batteries: dict[str, Battery] = Field(default_factory=dict)
    """Several batteries to size, by name, in place of `battery`. Each has its own prices and efficiencies."""
    services: dict[str, Service] = Field(default_factory=dict)
    """Markets, by name, in which the batteries sell capacity beside their other uses. No energy is called."""
    flexible_loads: tuple[FlexibleLoad, ...] = ()
    """Loads that need some energy within given hours, such as vehicles. They come on top of `load`."""
    targets: Targets | None = None
    """What a plan must achieve, whatever it costs."""

    @property
    def assets(self) -> dict[str, Asset]:
        """By dotted key, all that are a section of their own or are named in one."""
        found: dict[str, Asset] = {}
        for key, section in self:
            named = (
                {f"{key}.{name}": own for name, own in section.items()} if isinstance(section, dict) else {key: section}
            )
            found |= {place: own for place, own in named.items() if isinstance(own, Asset)}
        return found

    def with_asset(self, place: str, asset: Asset) -> Self:
        key, _, name = place.partition(".")
        return self.model_copy(update={key: getattr(self, key) | {name: asset} if name else asset})

    @property
    def capitals(self) -> dict[str, Capital]:
        """By key."""
        return {
            f"{key}.capital": capital for key, own in self.assets.items() if (capital := getattr(own, "capital", None))
        }

    @model_validator(mode="before")
    @classmethod
    def _with_the_projects_rate(cls, given: Any) -> Any:
        if not (isinstance(given, dict) and isinstance(project := given.get("project"), dict)):
            return given
        rate = project.get("discount_rate")
        rate = rate if isinstance(rate, int | float) and 0 <= rate <= 1 else 0  # a wrong one is named where it stands

        def financed(node: Any) -> Any:
            if not isinstance(node, dict):
                return node
            if isinstance(capital := node.get("capital"), dict) and "life_years" in capital:
                return node | {"capital": {"discount_rate": rate} | capital}
            return {key: financed(own) for key, own in node.items()}

        return financed(given)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.load is None and self.network is None:
            raise ValueError("load: this key is required; add it")
        if unknown := self.must_take.keys() - self.renewables.keys():
            raise ValueError(f"must_take.{min(unknown)}: there is no such renewable; add it under renewables")
        if taken := self.sized_renewables.keys() & {*self.renewables, "battery", "power_capacity", "energy_capacity"}:
            raise ValueError(
                f"sized_renewables.{min(taken)}: a renewable or a size has this name already; choose another"
            )
        self._check_names()
        if self.services and not (self.battery or self.batteries):
            raise ValueError("services: only a battery can sell them; add `battery`, or remove the key")
        if self.analysis.further_per_cents and not (self.targets and self.targets.renewable_share is not None):
            raise ValueError("analysis.further_per_cents: needs targets.renewable_share; add that, or remove the key")
        if self.outage and self.batteries:
            raise ValueError("outage: this is made for one `battery`, and not for `batteries`; remove one of the two")
        if self.outage and not self.grid:
            raise ValueError("outage: a site with no `grid` is always on its own; remove the key")
        if self.analysis.out_of_sample and not self.scenarios.draw:
            raise ValueError("analysis.out_of_sample: needs scenarios.draw to draw from; or use `decomp evaluate`")
        if self.analysis.replications and not self.scenarios.draw:
            raise ValueError("analysis.replications: needs scenarios.draw to draw from; add that, or remove the key")
        return self

    def _check_names(self) -> None:
        if self.battery and self.batteries:
            raise ValueError("battery and batteries are both set; give the first a name under `batteries`")
        if taken := self.batteries.keys() & {*self.sized_renewables, *type(self).model_fields}:
            raise ValueError(f"batteries.{min(taken)}: a renewable or a key has this name already; choose another")
        names = [load.name for load in self.flexible_loads]
        if repeated := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"flexible_loads: several have the name `{repeated}`; give each its own")
        for key in ("batteries", "services"):
            if dotted := next((name for name in getattr(self, key) if "." in name), None):
                raise ValueError(f"{key}: the name `{dotted}` holds a dot; choose another")
