"""Buses and the lines between them."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from decomp.core.schema import NonNegative, Number, Positive, Section
from decomp.site.case.schema.asset import NameOrNumber
from decomp.site.case.schema.series import Series

BusName = Annotated[NameOrNumber, Field(min_length=1)]


class Bus(Section):
    load_share: NonNegative = 0.0
    """The bus's part of `load`. The shares are scaled to add up to 1."""
    load: Series | None = None
    """A series of load at this bus, in addition to its share."""


class LineKeys(Section):
    start: BusName = Field(alias="from")
    """The bus at which a positive flow leaves."""
    to: BusName
    """The bus at which it arrives."""
    reactance: Number | None = None
    """In any unit that all lines share. Without it the line is a link, whose flow can be chosen."""
    limit: Positive | None = None
    """The most power that may flow, either way."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.start == self.to:
            raise ValueError(f"the line runs from `{self.to}` to itself; correct `from` or `to`")
        if self.reactance == 0:
            raise ValueError("reactance is 0; give the true one, or leave it out for a link whose flow can be chosen")
        return self


class NetworkKeys(Section):
    buses: dict[BusName, Bus] = Field(default_factory=dict)
    """The buses, by name. A name may be written as a number. Give either this or `file`."""
    lines: tuple[LineKeys, ...] = ()
    """The lines and links. Several may join the same two buses."""
    file: str | None = None
    """The path of a MATPOWER case file, which gives the buses, the lines, the load's shares and the generators."""
    rating_scale: Positive = 1.0
    """A factor on the limit of every line and link."""
    allow_zero_reactance: bool = False
    """Take a branch of the `file` whose reactance is 0 as holding its two buses at one angle."""

    @field_validator("buses", mode="before")
    @classmethod
    def _may_be_bare(cls, given: Any) -> Any:
        return {name: {} if own is None else own for name, own in given.items()} if isinstance(given, dict) else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if bool(self.file) == bool(self.buses) or (self.file and self.lines):
            raise ValueError("give either `buses` with their `lines`, or a `file`, and not both")
        return self


class PlacedSeries(Section):
    bus: BusName
    """The bus of the `network` at which the plant stands."""
    power: Series
    """A series of its available power."""


def _placing(value: Any) -> str:
    is_placed = isinstance(value, PlacedSeries) or (isinstance(value, dict) and {"bus", "power"} & value.keys())
    return "<placed>" if is_placed else "<series>"


Renewable = Annotated[
    Annotated[Series, Tag("<series>")] | Annotated[PlacedSeries, Tag("<placed>")], Discriminator(_placing)
]
