"""The battery and what it costs."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from decomp.case.schema.shapes import by_shape, require_ordered
from decomp.settings import NonNegative, Number, Section, Share

Efficiency = Annotated[Number, Field(ge=0.001, le=1)]
DAYS_A_YEAR = 365


class Capital(Section):
    power: NonNegative
    """The purchase price per unit of power capacity."""
    energy: NonNegative
    """The purchase price per unit of energy capacity."""
    life_years: Annotated[Number, Field(ge=0.01, le=200)]
    """The years over which the purchase is paid off."""
    discount_rate: Share
    """A year, as a fraction."""
    upkeep: Share = 0.0
    """Yearly upkeep, as a fraction of the purchase price."""
    upkeep_per_power: NonNegative = 0.0
    """Further yearly upkeep per unit of power capacity."""

    @property
    def annuity(self) -> float:
        """The share of the purchase price that is due each year."""
        rate, years = self.discount_rate, self.life_years
        return rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years


class Battery(Section):
    power_cost: NonNegative | None = None
    """β1: cost per unit of power capacity and day. Give it and `energy_cost`, or `capital`."""
    energy_cost: NonNegative | None = None
    """β2: cost per unit of energy capacity and day."""
    capital: Capital | None = None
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

    @property
    def daily_costs(self) -> tuple[float, float]:
        """β1 and β2, however they were stated."""
        if (capital := self.capital) is None:
            return self.power_cost or 0.0, self.energy_cost or 0.0
        share = capital.annuity + capital.upkeep
        return (share * capital.power + capital.upkeep_per_power) / DAYS_A_YEAR, share * capital.energy / DAYS_A_YEAR

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("power_cost", "energy_cost"):
            if (getattr(self, key) is None) == (self.capital is None):
                raise ValueError(f"give either {key} (per day) or capital, and not both")
        for quantity in ("soc", "power", "energy", "hours"):
            require_ordered(self, f"min_{quantity}", f"max_{quantity}")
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
