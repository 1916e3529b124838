"""The grid connection."""

from typing import Annotated, Literal

from pydantic import Tag, field_validator

from decomp.case.schema.series import Constant, DemandCharge, Filed, Listed, Minutes, Price
from decomp.case.schema.shapes import by_shape, one_or_more
from decomp.settings import NonNegative, Section


class Schedule(Section):
    power: Annotated[
        Constant | Listed | Filed | Annotated[Literal["mean"], Tag("<word>")],
        by_shape("`mean` or a series"),
    ]
    """P_sch: the agreed import, as a series, or `mean` for the scenario's mean load."""
    penalty: NonNegative
    """F: cost per hour of the squared distance between import and schedule."""


class Export(Section):
    price: Price
    """Paid per unit of exported energy."""
    limit: NonNegative | None = None
    """The most power that can be exported."""


class Grid(Section):
    price: Price
    """λ: cost per unit of imported energy."""
    import_limit: NonNegative | None = None
    """The most power that can be imported."""
    schedule: Schedule | None = None
    """A quadratic penalty on leaving an agreed import."""
    export: Export | None = None
    """Without it nothing is exported."""
    demand_charges: Annotated[tuple[DemandCharge, ...], one_or_more(DemandCharge)] = ()
    """Charges on each calendar month's highest import. They add up."""
    demand_minutes: Minutes | None = None
    """Demand is the mean import over so many minutes on the clock. Default: the step of the load's file, or Δ."""
    simultaneous: Literal["allow", "forbid"] = "allow"
    """Importing and exporting in one step, which one meter cannot do. Forbidding it takes a binary a step."""

    @field_validator("demand_minutes")
    @classmethod
    def _divides_the_day(cls, minutes: float | None) -> float | None:
        if minutes and abs(1440 / minutes - round(1440 / minutes)) > 1e-9:
            raise ValueError("must divide the day evenly, as 15, 30 and 60 do")
        return minutes
