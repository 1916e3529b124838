"""Renewables that are sized with the battery, and the outage that a site must ride through."""

from typing import Self

from pydantic import model_validator

from decomp.case.schema.capital import Capital
from decomp.case.schema.series import Series
from decomp.case.schema.shapes import require_ordered
from decomp.settings import NonNegative, Positive, Section, Share


class SizedRenewable(Section):
    profile: Series
    """The output per unit of capacity, from 0 to about 1. A file's `unit` is taken per kW, so W per kWp is `W`."""
    capacity_cost: NonNegative | None = None
    """Cost per unit of capacity and day. Give it, or `capital`."""
    capital: Capital | None = None
    """The costs as a vendor quotes them."""
    min_capacity: NonNegative = 0.0
    """The least capacity K."""
    max_capacity: NonNegative | None = None
    """The most capacity K, such as the roof allows."""

    @property
    def daily_cost(self) -> float:
        return self.capital.daily_cost(self.capital.power, 1.0) if self.capital else self.capacity_cost or 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.capacity_cost is None) == (self.capital is None):
            raise ValueError("give either capacity_cost (per day) or capital, and not both")
        require_ordered(self, "min_capacity", "max_capacity")
        return self


class Outage(Section):
    hours: Positive
    """How long the site must last without the grid, from any step."""
    load_share: Share = 1.0
    """The fraction of the load that must be served meanwhile."""
