"""The config's keys, their ranges and the rules between them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from decomp.settings import Count, NonNegative, Number, Positive, Section, Share, SolverSettings, Whole

Efficiency = Annotated[Number, Field(gt=0, le=1)]


def _shape(value: Any) -> str:
    """Tell union members apart by shape, so that an error speaks of the one the user meant."""
    if isinstance(value, dict | Section):
        return "<mapping>"
    if isinstance(value, list | tuple):
        return "<list>"
    return "<word>" if value in ("mean", "cyclic") else "<number>"


def _by_shape(expected: str) -> Discriminator:
    return Discriminator(_shape, custom_error_type="shape", custom_error_message=f"must be {expected}")


def _ordered(section: Section, low: str, high: str) -> None:
    least, most = getattr(section, low), getattr(section, high)
    if least is not None and most is not None and least > most:
        raise ValueError(f"{low} ({least:g}) is above {high} ({most:g}); lower the one or raise the other")


class SeriesFile(Section):
    file: str
    """Path of the table, relative to the config."""
    column: str | None = None
    """The column of values. May be left out where there is only one."""
    scale: Number = 1.0
    """A factor on every value."""


_Constant = Annotated[Number, Tag("<number>")]
_Listed = Annotated[tuple[Number, ...], Field(min_length=1), Tag("<list>")]
_Filed = Annotated[SeriesFile, Tag("<mapping>")]
Series = Annotated[_Constant | _Listed | _Filed, _by_shape("a number, a list or {file, column}")]


class Units(Section):
    power: Literal["W", "kW", "MW", "GW"] = "kW"
    """The unit of every power. Energy is this unit times hours."""
    currency: str | None = None
    """The unit of every cost, such as EUR, USD or cent."""


class Schedule(Section):
    power: Annotated[
        _Constant | _Listed | _Filed | Annotated[Literal["mean"], Tag("<word>")],
        _by_shape("`mean` or a series"),
    ]
    """P_sch: the agreed import, as a series, or `mean` for the scenario's mean load."""
    penalty: NonNegative
    """F: cost per hour of the squared distance between import and schedule."""


class Grid(Section):
    price: Series
    """λ: cost per unit of imported energy."""
    import_limit: NonNegative | None = None
    """The most power that can be imported."""
    schedule: Schedule | None = None
    """A quadratic penalty on leaving an agreed import."""


class StartupTier(Section):
    off_hours: NonNegative
    """The time off from which this tier applies."""
    cost: NonNegative
    """The cost of one start."""


class Generator(Section):
    name: Annotated[str, Field(min_length=1)]
    """A name that no other unit has."""
    max_power: NonNegative
    """The most output while on."""
    min_power: NonNegative = 0.0
    """The least output while on."""
    cost_quadratic: Number = 0.0
    """a: fuel cost per hour and squared output."""
    cost_linear: Number = 0.0
    """b: fuel cost per unit of energy."""
    cost_no_load: Number = 0.0
    """c: cost per hour on."""
    startup_cost: Annotated[
        Annotated[NonNegative, Tag("<number>")] | Annotated[tuple[StartupTier, ...], Tag("<list>")],
        _by_shape("a number or a list of {off_hours, cost}"),
    ] = 0.0
    """The cost of a start, or tiers of which the last one reached applies."""
    min_up_hours: NonNegative = 0.0
    """The least time on after a start."""
    min_down_hours: NonNegative = 0.0
    """The least time off after a stop."""
    ramp_up: NonNegative | None = None
    """The most rise per hour between two steps on."""
    ramp_down: NonNegative | None = None
    """The most fall per hour between two steps on."""
    startup_ramp: NonNegative | None = None
    """The most output in the first step on."""
    shutdown_ramp: NonNegative | None = None
    """The most output in the last step on."""
    initial_hours: Number | None = None
    """Hours on (positive) or off (negative) before the first step."""
    initial_power: NonNegative | None = None
    """Output just before the first step."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        _ordered(self, "min_power", "max_power")
        if self.cost_quadratic < 0:
            raise ValueError("cost_quadratic is negative, which makes fuel cost concave; use 0 or more")
        if isinstance(self.startup_cost, tuple):
            hours = [tier.off_hours for tier in self.startup_cost]
            if hours != sorted(set(hours)):
                raise ValueError("list the tiers of startup_cost by rising off_hours, each once")
        if self.initial_hours == 0:
            raise ValueError("initial_hours is 0; use hours on (positive), off (negative) or leave it out")
        if self.initial_power is not None:
            if self.initial_hours is None:
                raise ValueError("initial_power needs initial_hours; add the hours on or off so far")
            if self.initial_hours < 0 < self.initial_power:
                raise ValueError("initial_hours says that the unit is off; set initial_power to 0")
            if self.initial_hours > 0:
                _ordered(self, "min_power", "initial_power")
                _ordered(self, "initial_power", "max_power")
        return self


class GeneratorFile(Section):
    file: str
    """Path of a table with one row a unit and one column a key."""


class Battery(Section):
    power_cost: NonNegative
    """β1: cost per unit of power capacity and day."""
    energy_cost: NonNegative
    """β2: cost per unit of energy capacity and day."""
    charge_efficiency: Efficiency = 1.0
    """η_c, as a fraction."""
    discharge_efficiency: Efficiency = 1.0
    """η_d, as a fraction."""
    min_soc: Share = 0.0
    """The least stored energy, as a fraction of E_b."""
    max_soc: Share = 1.0
    """The most stored energy, as a fraction of E_b."""
    start: Annotated[
        Annotated[Share, Tag("<number>")] | Annotated[Literal["cyclic"], Tag("<word>")],
        _by_shape("`cyclic` or a fraction from 0 to 1"),
    ] = "cyclic"
    """`cyclic` ends where it begins; a fraction f begins at f·E_b and ends no lower."""
    min_power: NonNegative = 0.0
    """The least C_b."""
    max_power: NonNegative | None = None
    """The most C_b."""
    min_energy: NonNegative = 0.0
    """The least E_b."""
    max_energy: NonNegative | None = None
    """The most E_b."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for quantity in ("soc", "power", "energy"):
            _ordered(self, f"min_{quantity}", f"max_{quantity}")
        if self.start != "cyclic":
            _ordered(self, "start", "max_soc")
        return self


class SwitchableLoads(Section):
    count: Whole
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
    count: Count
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


class Analysis(Section):
    saving: bool | None = None
    """Also solve without a battery, and report the saving."""
    near_optimal: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """Find the sizes that cost at most this share more than the best. It takes some 20 more solves."""


class Config(Section):
    version: Literal[1] = 1
    """The config format's version."""
    name: str | None = None
    """The case's name. Default: the file's stem."""
    units: Units = Units()
    """The units that all figures are in."""
    step_minutes: Positive | None = None
    """Δ in minutes. Default: from the time stamps, else 60."""
    load: Series
    """The power to be served."""
    renewables: dict[str, Series] = Field(default_factory=dict)
    """Available power by name. It is curtailed for free."""
    grid: Grid | None = None
    """The grid connection. Without it the site is an island."""
    generators: Annotated[
        Annotated[tuple[Generator, ...], Tag("<list>")] | Annotated[GeneratorFile, Tag("<mapping>")],
        _by_shape("a list of units or {file}"),
    ] = ()
    """The units, as a list or a table."""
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
