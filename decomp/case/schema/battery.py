"""The battery and what it costs."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, Tag, model_serializer, model_validator

from decomp.case.schema.capital import Capital
from decomp.case.schema.shapes import by_shape, require_ordered
from decomp.settings import NonNegative, Number, Section, Share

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
    """Its power capacity."""
    energy: NonNegative = 0.0
    """Its energy capacity."""


class Battery(Section):
    power_cost: NonNegative | None = None
    """β1: cost per unit of power capacity and day. Give it and `energy_cost`, or `capital`."""
    energy_cost: NonNegative | None = None
    """β2: cost per unit of energy capacity and day."""
    capital: BatteryCapital | None = None
    """The costs as a vendor quotes them."""
    wear_cost: NonNegative = 0.0
    """Cost per unit of energy discharged."""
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
        by_shape("`cyclic` or a fraction from 0 to 1"),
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
    min_hours: NonNegative = 0.0
    """The least duration E_b / C_b."""
    max_hours: NonNegative | None = None
    """The most duration E_b / C_b."""
    simultaneous: Literal["allow", "forbid"] = "allow"
    """Charging and discharging in one step. Forbidding it takes a binary a step."""
    existing: Existing = Existing()
    """A battery that the site has today. C_b and E_b include it, and only what is added is paid for."""
    self_discharge: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """The fraction of the stored energy that is lost in an hour."""
    charge_from: Literal["any", "renewables"] = "any"
    """With `renewables`, the battery takes no more than the renewables give."""
    may_export: bool = True
    """If false, the site exports no more than its renewables give."""
    max_daily_cycles: NonNegative | None = None
    """A warranty's limit on the energy drawn from the cells, in multiples of E_b a day, on average over a scenario."""
    reserve_hours: NonNegative | None = None
    """Let the battery hold `reserve`, if it has the energy to give it for so many hours."""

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
        if self.start != "cyclic":
            require_ordered(self, "start", "max_soc")
        return self
