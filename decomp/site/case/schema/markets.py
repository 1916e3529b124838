"""Services that a battery sells, loads that can wait, and targets."""

from typing import Annotated, Literal

from pydantic import Field

from decomp.core.schema import NonNegative, Positive, Section, Share
from decomp.site.case.schema.asset import Asset
from decomp.site.case.schema.series import Hours, Price


class Service(Section):
    price: Price
    """The payment per unit of power that is held ready for an hour, as a series or a tariff."""
    direction: Literal["up", "down", "both"] = "both"
    """With `up` the battery stands ready to give more power, with `down` to take more, and with `both` to do either."""
    hours: NonNegative = 1.0
    """The hours for which the battery must be able to deliver what it has sold."""
    block_hours: Positive | None = None
    """The capacity that is sold stays the same over blocks of this length, counted from each scenario's first step.
    Default: one step."""


class FlexibleLoad(Asset):
    name: Annotated[str, Field(min_length=1)]
    """A name that no other flexible load has."""
    max_power: NonNegative
    """The most power that it can take."""
    energy: NonNegative
    """The energy that it needs on every day."""
    hours: Hours = "0-24"
    """The local times between which it can take that energy, such as `14:00-22:00`, or `18-6` for a night."""


class Targets(Section):
    renewable_share: Share | None = None
    """The least fraction of the load that generators, import and unserved load together must leave to renewables. It
    holds for the weighted scenarios together, in each year of a project."""
