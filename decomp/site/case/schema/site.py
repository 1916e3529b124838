"""Renewables that are sized with the battery, and the outage that a site must ride through."""

from typing import Self

from pydantic import model_validator

from decomp.core.schema import NonNegative, Positive, Section, Share
from decomp.site.case.schema.asset import Asset, Size
from decomp.site.case.schema.capital import Capital
from decomp.site.case.schema.project import Fade
from decomp.site.case.schema.series import Series
from decomp.site.case.schema.shapes import require_ordered


class SizedRenewable(Asset):
    profile: Series
    """A series of the output per unit of capacity, from 0 to about 1. For a file in W per kWp, set its `unit` to
    `W`."""
    capacity_cost: NonNegative | None = None
    """The cost per unit of capacity per day. Give either this or `capital`."""
    capital: Capital | None = None
    """The purchase price and its financing, from which the daily cost is worked out."""
    min_capacity: NonNegative = 0.0
    """The smallest capacity that may be built."""
    max_capacity: NonNegative | None = None
    """The largest capacity that may be built, such as what fits on the roof."""
    output_fade: Fade = 0.0
    """For a `project`: the fraction of the output that ageing takes each year."""

    def sizes(self, name: str) -> dict[str, Size]:
        size = Size(name, self.min_capacity, self.max_capacity, self.capacity_cost or 0.0, f"{name}_capacity")
        if capital := self.capital:
            size = size._replace(
                daily_cost=capital.daily_cost(capital.power, 1.0), capital=capital, price=capital.power
            )
        return {name: size}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.capacity_cost is None) == (self.capital is None):
            raise ValueError("give either capacity_cost (per day) or capital, and not both")
        require_ordered(self, "min_capacity", "max_capacity")
        return self


class Outage(Section):
    hours: Positive
    """How many hours the site must last without the grid, whichever step the outage begins in."""
    load_share: Share = 1.0
    """The fraction of the load that must be served during the outage."""
