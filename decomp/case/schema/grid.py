"""The grid connection."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Tag, field_validator, model_validator

from decomp.case.schema.series import Constant, DemandCharge, Filed, Listed, Minutes, Price, Rate, Tariff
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
    price: Price | None = None
    """Paid per unit of exported energy. It may be left out where `urdb` has sell rates."""
    limit: NonNegative | None = None
    """The most power that can be exported."""


class PerPeriod(Section):
    month: NonNegative = 0.0
    """An amount for each month."""
    day: NonNegative = 0.0
    """An amount for each day."""
    year: NonNegative = 0.0
    """An amount for each year."""


Periodic = Annotated[
    PerPeriod | None,
    BeforeValidator(
        lambda value: {"month": value} if isinstance(value, int | float) else value, PerPeriod | float | None
    ),
]


class Grid(Section):
    price: Price | None = None
    """λ: cost per unit of imported energy. Give it, or `urdb`."""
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
    urdb: str | None = None
    """A JSON file with a record of OpenEI's Utility Rate Database, in place of `price` and the charges."""
    fixed_charge: Periodic = None
    """A charge whatever the site imports. A bare number is for each month."""
    minimum_charge: Periodic = None
    """The least bill of a month, given for the month or for each day, and the least bill of a year."""
    holidays: str | None = None
    """The country or region whose public holidays count as Sundays in the tariff, such as US, GB-SCT or DE-BY."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        own = [key for key in ("price", "demand_charges", "fixed_charge", "minimum_charge") if getattr(self, key)]
        if self.urdb and (own or self.price is not None):
            raise ValueError(f"urdb and {(own or ['price'])[0]} are both set; remove one, or set it to null")
        if not self.urdb and self.price is None:
            raise ValueError("price: this key is required, unless `urdb` names a tariff; add it")
        if not self.urdb and self.export and self.export.price is None:
            raise ValueError("export.price: this key is required; add it")
        if self.export and isinstance(self.export.price, Tariff) and any(r.tiers for r in self.export.price.rates):
            raise ValueError("export.price: only import can have tiers; give each rate one price")
        return self

    @property
    def tiered_rates(self) -> list[Rate]:
        return [rate for rate in self.price.rates if len(rate.tiers) > 1] if isinstance(self.price, Tariff) else []

    @property
    def has_falling_tiers(self) -> bool:
        """Such tiers make the bill concave, so each takes an on/off decision."""
        every = [rate.tiers for rate in self.tiered_rates] + [charge.tiers for charge in self.demand_charges]
        return any(later.price < earlier.price for tiers in every for earlier, later in pairwise(tiers))

    @field_validator("demand_minutes")
    @classmethod
    def _divides_the_day(cls, minutes: float | None) -> float | None:
        if minutes and abs(1440 / minutes - round(1440 / minutes)) > 1e-9:
            raise ValueError("must divide the day evenly, as 15, 30 and 60 do")
        return minutes
