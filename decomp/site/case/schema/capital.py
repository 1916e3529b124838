"""What a purchase costs over its life, and the yearly charge that this comes to."""

import math
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from decomp.core.arrays import Floats
from decomp.core.schema import Count, NonNegative, Number, Section, Share

DAYS_A_YEAR = 365


class Replacement(Section):
    year: Count
    """The year of the plant's life at whose end the replacement is bought."""
    share: NonNegative
    """The price of the replacement, as a fraction of the original purchase price."""


class Capital(Section):
    power: NonNegative
    """The purchase price per unit of power capacity."""
    life_years: Annotated[Number, Field(ge=0.01, le=200)]
    """The years for which the plant lasts. It is bought again if another plant that is built lasts longer."""
    discount_rate: Share
    """The yearly discount rate, as a fraction, such as 0.06 for 6%."""
    upkeep: Share = 0.0
    """Yearly upkeep, as a fraction of the purchase price."""
    upkeep_per_power: NonNegative = 0.0
    """Further yearly upkeep per unit of power capacity."""
    grant: Share = 0.0
    """A grant or tax credit, as a fraction of the purchase price."""
    replacement: Replacement | None = None
    """A second purchase during the plant's life, such as new cells or a new inverter. It also resets `fade`."""
    escalation: Annotated[Number, Field(ge=-0.5, le=1)] = 0.0
    """The yearly rise of the energy prices, and so of the saving, as a fraction."""
    fade: Annotated[Number, Field(ge=0, le=0.5)] = 0.0
    """The fraction of the saving that ageing takes away each year."""

    @property
    def annuity(self) -> float:
        """The share of a price that, paid in each year of the life, pays it off with interest."""
        rate, years = self.discount_rate, self.life_years
        return rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years

    @property
    def years(self) -> Floats:
        """1, 2 and so on, to the last year of the life. Money flows at each one's end."""
        return np.arange(1.0, math.ceil(self.life_years) + 1)

    @property
    def discount(self) -> Floats:
        return (1 + self.discount_rate) ** -self.years

    @property
    def in_service(self) -> Floats:
        """One for each year. A last part of a year counts as the annuity formula counts it."""
        rate, part = self.discount_rate, np.minimum(self.life_years - self.years + 1, 1.0)
        return -np.expm1(-part * math.log1p(rate)) * (1 + rate) / rate if rate else part

    @property
    def growth(self) -> Floats:
        """Each year's saving, as a multiple of the first one's."""
        renewed = self.replacement.year if self.replacement else math.inf
        age = self.years - 1 - np.where(self.years > renewed, renewed, 0)
        return self.in_service * (1 + self.escalation) ** (self.years - 1) * (1 - self.fade) ** age

    def outgoings(self, price: float, power: float) -> tuple[float, Floats, Floats]:
        """The purchase after its grant, and each year's upkeep and replacement, for a plant of this price and power."""
        upkeep = self.in_service * (self.upkeep * price + self.upkeep_per_power * power)
        again = self.replacement
        renewal = again.share * price * (self.years == again.year) if again else 0 * upkeep
        return (1 - self.grant) * price, upkeep, renewal

    def daily_cost(self, price: float, power: float) -> float:
        """The saving a day in the first year at which such a plant's net present value is zero."""
        purchase, upkeep, replacement = self.outgoings(price, power)
        return float((purchase + self.discount @ (upkeep + replacement)) / (self.discount @ self.growth) / DAYS_A_YEAR)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.replacement and self.replacement.year >= self.life_years:
            raise ValueError("replacement.year must lie before the end of life_years; lower it, or remove the key")
        return self
