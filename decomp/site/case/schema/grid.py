"""The grid connection."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Tag, field_validator, model_validator

from decomp.core.schema import NonNegative, Section, Share
from decomp.series.keys import Minutes
from decomp.site.case.schema.asset import Asset
from decomp.site.case.schema.series import Constant, DemandCharge, Filed, Listed, Price, Rate, Tariff
from decomp.site.case.schema.shapes import by_shape, one_or_more


class Schedule(Section):
    power: Annotated[
        Constant | Listed | Filed | Annotated[Literal["mean"], Tag("<word>")],
        by_shape("`mean` or a series"),
    ]
    """The agreed import (P_sch in the model), as a series, or `mean` for the scenario's mean load."""
    penalty: NonNegative
    """The cost per hour of the squared difference between the import and the agreed import (F in the model)."""


class Export(Section):
    price: Price | None = None
    """The price received per unit of exported energy. Leave it out under net metering, or to use the sell rates of
    the `urdb` tariff."""
    limit: NonNegative | None = None
    """The most power that can be exported."""


class NetMetering(Section):
    non_bypassable: NonNegative = 0.0
    """The part of the import price that export does not earn back, per unit of energy (d in the model)."""
    surplus_share: Share = 0.0
    """The fraction of any credit that is paid out at the yearly true-up. The rest is lost."""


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


class Grid(Asset):
    price: Price | None = None
    """The price per unit of imported energy (λ in the model), as a series or a tariff. Give either this or `urdb`."""
    import_limit: NonNegative | None = None
    """The most power that can be imported."""
    schedule: Schedule | None = None
    """An agreed import, with a quadratic penalty on deviating from it."""
    export: Export | None = None
    """The price and limit of export. Without it nothing is exported, unless there is `net_metering` or the `urdb`
    tariff has sell rates."""
    demand_charges: Annotated[tuple[DemandCharge, ...], one_or_more(DemandCharge)] = ()
    """Charges on the highest import of each calendar month or year, or on that of given hours. All are paid."""
    demand_minutes: Minutes | None = None
    """The metering interval for demand charges: demand is the mean import over this many minutes, aligned with the
    clock. Default: the step of the load's file, or the case's step if that is longer."""
    simultaneous: Literal["allow", "forbid"] | None = None
    """Whether the site may import and export in the same step. Default: one meter runs one way, so each step in which
    export pays more than import costs gets an on/off decision. `allow` is for separate meters, and lets the site earn
    that difference. `forbid` also keeps it from passing power through to meet a `schedule`."""
    urdb: str | None = None
    """The path of a JSON file with a tariff from OpenEI's Utility Rate Database. It replaces `price`, `demand_charges`,
    `fixed_charge` and `minimum_charge`."""
    fixed_charge: Periodic = None
    """A charge that does not depend on the import. A plain number is an amount per month."""
    minimum_charge: Periodic = None
    """The minimum bill. `month` or `day` sets the minimum of each month's bill, and `year` that of the year's. A plain
    number is an amount per month."""
    holidays: str | None = None
    """The country or region whose public holidays count as Sundays in the tariff, such as US, GB-SCT or DE-BY."""
    net_metering: NetMetering | None = None
    """Credit export at the price of import, and settle the balance once a year."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        own = [key for key in ("price", "demand_charges", "fixed_charge", "minimum_charge") if getattr(self, key)]
        if self.urdb and (own or self.price is not None):
            raise ValueError(f"urdb and {(own or ['price'])[0]} are both set; remove one, or set it to null")
        if not self.urdb and self.price is None:
            raise ValueError("price: this key is required, unless `urdb` names a tariff; add it")
        if not (self.urdb or self.net_metering) and self.export and self.export.price is None:
            raise ValueError("export.price: this key is required; add it")
        if self.net_metering and self.export and self.export.price is not None:
            raise ValueError("export.price: net_metering credits export at the price of import; remove one of the two")
        if self.net_metering and self.tiered_rates:
            raise ValueError("net_metering: this needs one price for each step, and no tiers; or set export.price")
        if self.export and isinstance(self.export.price, Tariff) and any(r.tiers for r in self.export.price.rates):
            raise ValueError("export.price: only import can have tiers; give each rate one price")
        return self

    @property
    def penalises_deviation(self) -> bool:
        return bool(self.schedule and self.schedule.penalty)

    @property
    def tiered_rates(self) -> list[Rate]:
        return [rate for rate in self.price.rates if len(rate.tiers) > 1] if isinstance(self.price, Tariff) else []

    @property
    def monthly_peaks(self) -> list[DemandCharge]:
        """The charges on each month's own peak."""
        return [charge for charge in self.demand_charges if charge.per == "month" and not charge.at]

    @property
    def yearly_peaks(self) -> list[DemandCharge]:
        return [charge for charge in self.demand_charges if charge.per == "year" and not charge.at]

    @property
    def coincident_charges(self) -> list[DemandCharge]:
        return [charge for charge in self.demand_charges if charge.at]

    @property
    def has_monthly_charges(self) -> bool:
        """Whether some charge depends on a month's import as a whole."""
        return bool(self.monthly_peaks or self.tiered_rates or self.minimum_charge)

    @property
    def has_falling_tiers(self) -> bool:
        """Such tiers make the bill concave, so each takes an on/off decision. Tiers with two ends do so too."""
        every = [rate.tiers for rate in self.tiered_rates] + [charge.tiers for charge in self.demand_charges]
        pairs = [pair for tiers in every for pair in pairwise(tiers)]
        return any(later.price < earlier.price or earlier.up_to_energy for earlier, later in pairs)

    @field_validator("demand_minutes")
    @classmethod
    def _divides_the_day(cls, minutes: float | None) -> float | None:
        if minutes and abs(1440 / minutes - round(1440 / minutes)) > 1e-9:
            raise ValueError("must divide the day evenly, as 15, 30 and 60 do")
        return minutes
