"""What a purchase costs over its life, and the yearly charge that this comes to."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, Tag, model_validator

from decomp.core.arrays import Floats
from decomp.core.schema import Count, NonNegative, Number, Section, Share
from decomp.site.case.schema.shapes import by_shape

DAYS_A_YEAR = 365
SLACK = 1e-9
Schedule = Literal["straight_line", "macrs_3", "macrs_5", "macrs_7", "macrs_15"]
MACRS = {
    "macrs_3": (33.33, 44.45, 14.81, 7.41),
    "macrs_5": (20.0, 32.0, 19.2, 11.52, 11.52, 5.76),
    "macrs_7": (14.29, 24.49, 17.49, 12.49, 8.93, 8.92, 8.93, 4.46),
    "macrs_15": (5.0, 9.5, 8.55, 7.7, 6.93, 6.23, 5.9, 5.9, 5.91, 5.9, 5.91, 5.9, 5.91, 5.9, 5.91, 2.95),
}
"""In per cent, from table A-1 of the Internal Revenue Service's Publication 946."""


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
    """The yearly discount rate, as a fraction, such as 0.06 for 6%. With a `project` it is the project's, and may be
    left out."""
    upkeep: Share = 0.0
    """Yearly upkeep, as a fraction of the purchase price."""
    upkeep_per_power: NonNegative = 0.0
    """Further yearly upkeep per unit of power capacity."""
    grant: Share = 0.0
    """A grant, as a fraction of the purchase price."""
    replacement: Replacement | None = None
    """A second purchase during the plant's life, such as new cells or a new inverter. It also resets `fade`."""
    escalation: Annotated[Number, Field(ge=-0.5, le=1)] = 0.0
    """The yearly rise of the energy prices, and so of the saving, as a fraction."""
    fade: Annotated[Number, Field(ge=0, le=0.5)] = 0.0
    """The fraction of the saving that ageing takes away each year."""
    depreciation: Annotated[
        Annotated[Schedule, Tag("<word>")] | Annotated[tuple[Share, ...], Tag("<list>")],
        by_shape("`straight_line`, a MACRS class such as `macrs_5`, or a list of fractions"),
    ] = "straight_line"
    """How the purchase is written off against the `project`'s tax: in equal parts, by a class of the United States'
    MACRS with the half-year convention, or by a list of each year's fraction."""
    depreciation_years: Count | None = None
    """The years of a straight line. Default: the plant's life."""
    tax_credit: Share = 0.0
    """For a `project`: a credit at the end of the first year, as a fraction of the purchase price after any grant."""
    basis_reduction: Share = 0.5
    """The fraction of the tax credit that cannot be written off. The default is the rule of the United States."""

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

    def lasting(self, years: float) -> Self:
        return self.model_copy(update={"life_years": years})

    def purchases(self, horizon: float) -> Floats:
        """The times at which the plant is bought, so that there is one until the `horizon`."""
        return self.life_years * np.arange(math.ceil(horizon / self.life_years - SLACK), dtype=np.float64)

    def ages(self, horizon: float) -> Floats:
        """At the start of each year. A plant that is bought again, or has its replacement, starts new."""
        renewed = self.replacement.year if self.replacement else math.inf
        age = (np.arange(math.ceil(horizon)) + SLACK) % self.life_years - SLACK
        return np.where(age >= renewed - SLACK, age - renewed, age).round(6)

    def flows(self, price: float, power: float, horizon: float) -> dict[str, Floats]:
        """What owning the plant brings in, by kind: on the day of purchase, and at the end of each year.

        What is left of it at the horizon counts at the price of an annuity for its remaining years. A plain purchase
        then costs the same a day over any horizon.
        """
        purchase, upkeep, _ = self.lasting(horizon).outgoings(price, power)
        life, again, starts = self.life_years, self.replacement, self.purchases(horizon)
        renewed, renewal = (again.year, again.share * price) if again else (math.inf, 0.0)

        def paid(amount: float, times: Floats) -> Floats:
            """A payment within a year is carried to its end with interest, so its present value stays the same."""
            years = np.ceil(times - SLACK).astype(int)
            carried = amount * (1 + self.discount_rate) ** (years - times)
            return np.bincount(years, carried, minlength=len(upkeep) + 1).astype(float)

        remaining, left = starts[-1] + life - horizon, 0.0
        if remaining > SLACK:
            yearly = purchase * self.annuity
            if life - remaining > renewed + SLACK:
                yearly += renewal * self.lasting(life - renewed).annuity
            left = yearly / self.lasting(remaining).annuity
        return {
            "purchase": paid(-purchase, starts[:1]),
            "upkeep": np.r_[0.0, -upkeep],
            "replacement": paid(-renewal, starts[starts + renewed < horizon - SLACK] + renewed),
            "repurchase": paid(-purchase, starts[1:]),
            "value_left": paid(left, np.array([horizon])),
        }

    @property
    def write_offs(self) -> Floats:
        """The fraction of a purchase that is written off in each of the years after it."""
        if isinstance(self.depreciation, tuple):
            return np.array(self.depreciation, dtype=float)
        if self.depreciation in MACRS:
            return np.array(MACRS[self.depreciation]) / 100
        years = self.depreciation_years or math.ceil(self.life_years)
        return np.full(years, 1 / years)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.depreciation_years and self.depreciation != "straight_line":
            raise ValueError("depreciation_years is only for a straight line; remove it, or `depreciation`")
        if (total := self.write_offs.sum()) > 1 + 1e-6:
            raise ValueError(f"depreciation: the fractions add up to {total:g}; make them add up to 1 at most")
        if self.replacement and self.replacement.year >= self.life_years:
            raise ValueError("replacement.year must lie before the end of life_years; lower it, or remove the key")
        return self
