"""The grid connection."""

from typing import Annotated, Literal, Self

from pydantic import Tag, model_validator

from decomp.case.schema.series import Constant, DemandCharge, Filed, Listed, Price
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
    simultaneous: Literal["allow", "forbid"] = "allow"
    """Importing and exporting in one step. Forbidding it takes a binary a step, and both limits."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.simultaneous == "forbid" and self.export and None in (self.import_limit, self.export.limit):
            raise ValueError("simultaneous: forbid needs import_limit and export.limit; set both")
        return self
