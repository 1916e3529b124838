"""The battery and what it costs."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, Tag, model_serializer, model_validator
from pydantic.json_schema import SkipJsonSchema

from decomp.core.schema import NonNegative, Number, Positive, Section, Share, Whole
from decomp.site.case.schema.asset import MAIN_BUS, Asset, NameOrNumber, Size, of_battery
from decomp.site.case.schema.capital import Capital
from decomp.site.case.schema.project import Fade
from decomp.site.case.schema.shapes import by_shape, require_ordered

Efficiency = Annotated[Number, Field(ge=0.001, le=1)]


class BatteryCapital(Capital):
    energy: NonNegative
    """The purchase price per unit of energy capacity."""

    @model_serializer(mode="wrap")
    def _prices_first(self, dump: Callable[[Self], dict[str, Any]]) -> dict[str, Any]:
        """A case's hash rests on the order of the keys."""
        content = dump(self)
        return {key: content[key] for key in ("power", "energy") if key in content} | content


class Existing(Section):
    power: NonNegative = 0.0
    """The power capacity of the existing battery."""
    energy: NonNegative = 0.0
    """The energy capacity of the existing battery."""


class Module(Section):
    power: Positive
    """The power of one module."""
    energy: Positive
    """Its energy."""


class Battery(Asset):
    bus: SkipJsonSchema[str] = Field(default=MAIN_BUS, exclude=True)  # a config lists `buses`
    power_cost: NonNegative | None = None
    """The cost per unit of power capacity per day (β1 in the model). Give either this and `energy_cost`, or
    `capital`."""
    energy_cost: NonNegative | None = None
    """The cost per unit of energy capacity per day (β2 in the model)."""
    capital: BatteryCapital | None = None
    """The purchase prices and their financing, from which the daily costs are worked out."""
    wear_cost: NonNegative = 0.0
    """Cost per unit of energy discharged."""
    charge_efficiency: Efficiency = 1.0
    """The fraction of the charging energy that is stored (η_c in the model)."""
    discharge_efficiency: Efficiency = 1.0
    """The fraction of the energy taken from storage that is delivered (η_d in the model)."""
    min_soc: Share = 0.0
    """The lowest state of charge, as a fraction of the energy capacity."""
    max_soc: Share = 1.0
    """The highest state of charge, as a fraction of the energy capacity."""
    start: Annotated[
        Annotated[Share, Tag("<number>")] | Annotated[Literal["cyclic"], Tag("<word>")],
        by_shape("`cyclic` or a fraction from 0 to 1"),
    ] = "cyclic"
    """The state of charge at the start of each scenario. With `cyclic` it is chosen freely, and the battery must end at
    the same level; one that may charge only from renewables, and has none, starts at `min_soc`. With a fraction from 0
    to 1, the battery starts there and must end no lower."""
    min_power: NonNegative = 0.0
    """The smallest power capacity (C_b) that may be chosen."""
    max_power: NonNegative | None = None
    """The largest power capacity (C_b) that may be chosen."""
    min_energy: NonNegative = 0.0
    """The smallest energy capacity (E_b) that may be chosen."""
    max_energy: NonNegative | None = None
    """The largest energy capacity (E_b) that may be chosen."""
    min_hours: NonNegative = 0.0
    """The shortest duration in hours, which is the energy capacity divided by the power capacity."""
    max_hours: NonNegative | None = None
    """The longest duration in hours, which is the energy capacity divided by the power capacity."""
    simultaneous: Literal["allow", "forbid"] = "allow"
    """Whether the battery may charge and discharge in the same step. `forbid` adds a binary variable to each step,
    which `allow` does not need."""
    existing: Existing = Existing()
    """A battery that the site already has. The chosen capacities include it, and only what is added is paid for."""
    self_discharge: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """The fraction of the stored energy that is lost in an hour."""
    charge_from: Literal["any", "renewables"] = "any"
    """With `renewables`, the charging power is at most the renewables' output in that step. With `any`, the battery may
    charge from every source."""
    may_export: bool = True
    """If false, the site's export in each step is at most the renewables' output."""
    max_daily_cycles: NonNegative | None = None
    """The most full cycles per day, on average over a scenario, as a warranty may require. One cycle takes as much
    energy from storage as the energy capacity."""
    reserve_hours: NonNegative | None = None
    """Let the battery provide `reserve`, as far as it stores the energy to deliver it for this many hours."""
    capacity_fade: Fade = 0.0
    """For a `project`: the fraction of the energy capacity that ageing takes each year. It shrinks `min_soc`, `max_soc`
    and `start` alike."""
    buses: Annotated[
        Annotated[Literal["all"], Tag("<word>")]
        | Annotated[tuple[NameOrNumber, ...], Field(min_length=1), Tag("<list>")],
        by_shape("`all` or a list of buses"),
    ] = "all"
    """The buses of a `network` that may each get a battery of their own. The limits on the sizes hold for each."""
    fixed_cost: NonNegative = 0.0
    """The cost per day of each battery that is built, whatever its size."""
    max_sites: Whole | None = None
    """The most batteries that may be built on a `network`."""
    module: Module | None = None
    """Build only whole modules of this power and energy, on top of any `existing` battery."""

    @property
    def daily_costs(self) -> tuple[float, float]:
        """β1 and β2, however they were stated."""
        if (capital := self.capital) is None:
            return self.power_cost or 0.0, self.energy_cost or 0.0
        return capital.daily_cost(capital.power, 1.0), capital.daily_cost(capital.energy, 0.0)

    @property
    def least_power(self) -> float:
        return max(self.min_power, self.existing.power)

    @property
    def least_energy(self) -> float:
        return max(self.min_energy, self.existing.energy)

    def sizes(self, name: str) -> dict[str, Size]:
        (power_cost, energy_cost), capital = self.daily_costs, self.capital
        power = Size(name, self.least_power, self.max_power, power_cost, f"{name}_power", self.existing.power)
        energy = Size(
            name, self.least_energy, self.max_energy, energy_cost, f"{name}_energy", self.existing.energy, True
        )
        if capital:
            power = power._replace(capital=capital, price=capital.power)
            energy = energy._replace(capital=capital, price=capital.energy)
        return {of_battery("power_capacity", name): power, of_battery("energy_capacity", name): energy}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("power_cost", "energy_cost"):
            if (getattr(self, key) is None) == (self.capital is None):
                raise ValueError(f"give either {key} (per day) or capital, and not both")
        for quantity in ("soc", "power", "energy", "hours"):
            require_ordered(self, f"min_{quantity}", f"max_{quantity}")
        for name, most in (("power", self.max_power), ("energy", self.max_energy)):
            if most is not None and getattr(self.existing, name) > most:
                raise ValueError(f"existing.{name} is above max_{name}, which includes it; raise max_{name}")
        if self.max_energy is not None and self.min_hours * self.min_power > self.max_energy:
            raise ValueError("min_hours at min_power needs more than max_energy; relax one")
        if (
            self.max_hours is not None
            and self.max_power is not None
            and self.max_hours * self.max_power < self.min_energy
        ):
            raise ValueError("max_hours at max_power gives less than min_energy; relax one")
        if self.buses != "all" and len(set(self.buses)) < len(self.buses):
            raise ValueError("buses: a bus is listed twice; keep one")
        if self.start != "cyclic":
            require_ordered(self, "start", "max_soc")
        return self
