"""A project's years with their growth and tax, and how its outcomes are weighed."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from decomp.core.arrays import Floats
from decomp.core.schema import Count, Number, Section, Share
from decomp.site.case.schema.capital import DAYS_A_YEAR, SLACK, Capital

Growth = Annotated[Number, Field(ge=-0.5, le=1)]
Fade = Annotated[Number, Field(ge=0, le=0.5)]


class Project(Section):
    years: Annotated[Count, Field(le=100)]
    """The years for which the site is operated. Every scenario is run in each of them."""
    discount_rate: Share
    """The yearly discount rate, as a fraction, such as 0.06 for 6%. With tax, give the rate after tax."""
    load_growth: Growth = 0.0
    """The yearly rise of the load, as a fraction."""
    price_growth: Growth = 0.0
    """The yearly rise of the grid's prices and charges, and of the generators' fuel and no-load costs."""
    tax_rate: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    """The tax on the saving, less upkeep, replacements and depreciation."""

    @property
    def discount(self) -> Floats:
        """What a payment is worth today: on the day of purchase, and at the end of each year."""
        return (1 + self.discount_rate) ** -np.arange(self.years + 1.0)

    @property
    def weights(self) -> Floats:
        """Each year's share in a levelised cost."""
        return self.discount[1:] / self.discount[1:].sum()

    def depreciation(self, capital: Capital, price: float) -> Floats:
        """What is written off, laid out as `discount`. Only the first purchase has a credit."""
        purchase, written_off = (1 - capital.grant) * price, np.zeros(self.years + 1)
        for time in capital.purchases(self.years):
            basis = purchase * (1 if time else 1 - capital.basis_reduction * capital.tax_credit)
            later = written_off[math.ceil(time - SLACK) + 1 :][: len(capital.write_offs)]
            later += basis * capital.write_offs[: len(later)]
        return written_off

    def flows(self, capital: Capital, price: float, power: float) -> dict[str, Floats]:
        """Those of `Capital.flows`, with the tax that owning the plant saves and its credit."""
        flows, credit = capital.flows(price, power, self.years), np.zeros(self.years + 1)
        credit[1] = capital.tax_credit * (1 - capital.grant) * price
        deducted = self.depreciation(capital, price) - flows["upkeep"] - flows["replacement"]
        return flows | {"tax": self.tax_rate * deducted, "tax_credit": credit}

    def daily_cost(self, capital: Capital, price: float, power: float) -> float:
        """The levelised saving a day, before tax, at which such a plant's net present value is zero."""
        value = self.discount @ np.sum(list(self.flows(capital, price, power).values()), axis=0)
        return float(-value / (1 - self.tax_rate) / self.discount[1:].sum() / DAYS_A_YEAR)


class Risk(Section):
    level: Annotated[Number, Field(ge=0, lt=1)]
    """The conditional value at risk (CVaR) is the mean cost of the dearest outcomes that together have the probability
    1 − `level`. So 0.9 looks at the worst tenth."""
    weight: Share = 1.0
    """The share of the CVaR in the cost that is minimised. The rest is the expected cost."""
