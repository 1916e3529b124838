"""The ways to state a series: numbers, files and tariffs."""

import datetime
import math
import re
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, Tag, model_validator

from decomp.core.schema import Count, NonNegative, Number, Positive, Section, Share
from decomp.series.keys import SeriesFile
from decomp.series.units import Units, factor
from decomp.site.case.schema.shapes import by_shape, one_or_more


def minutes_of(hours: str) -> tuple[int, int]:
    """The two ends of `17:00-21:00` or `17-21`, in minutes of the day."""
    found = re.fullmatch(r"(\d\d?)(?::([0-5]\d))? ?[-–] ?(\d\d?)(?::([0-5]\d))?", hours)
    ends = [60 * int(found[at]) + int(found[at + 1] or 0) for at in (1, 3)] if found else [0, 0]
    if ends[0] == ends[1] or max(ends) > 1440:
        raise ValueError("must be a range of the day such as 17:00-21:00 or 22-6")
    return ends[0], ends[1]


def _without_zone(time: datetime.datetime) -> datetime.datetime:
    if time.tzinfo:
        raise ValueError("must be a time on the site's own clock; remove the offset")
    return time


def _with_hour(time: object) -> object:
    """A bare date would be taken for its midnight."""
    if not (isinstance(time, datetime.datetime) or re.match(r"\d{4}-\d\d-\d\d[ T]\d", str(time))):
        raise ValueError("must be a date with an hour; write it as in `2025-07-21 17:00`")
    return time


_LocalTime = Annotated[datetime.datetime, BeforeValidator(_with_hour), AfterValidator(_without_zone)]
_Month = Annotated[Count, Field(le=12)]
_Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "weekdays", "weekends", "holidays"]
Hours = Annotated[str, AfterValidator(lambda hours: minutes_of(hours) and hours)]


class TimeWindow(Section):
    months: Annotated[tuple[_Month, ...], one_or_more(_Month)] = ()
    """The months in which this applies, from 1 to 12. Default: all."""
    days: Annotated[tuple[_Day, ...], one_or_more(_Day)] = ()
    """The days on which this applies: `mon` to `sun`, `weekdays`, `weekends` or `holidays`. Default: all."""
    hours: Annotated[tuple[Hours, ...], one_or_more(str)] = ()
    """The local times of day at which this applies, as one or more ranges such as `17:00-21:00` or `22-6`. Default: all
    day."""


class Tier(Section):
    price: Number
    """The price within this tier."""
    up_to: Positive | None = None
    """The energy or peak power at which this tier ends, counted from zero and not from the tier before. Leave it out
    for the last tier."""
    up_to_energy: Positive | None = None
    """Only where `tiers_per` goes by demand: an energy at which this tier ends, if that comes before its `up_to`. It is
    counted from zero, for the month, or for a day under `demand_and_day`. Such tiers may share an `up_to`."""


class _Priced(TimeWindow):
    def _require_one_price(self, price: float | None, tiers: tuple[Tier, ...], *, per_demand: bool = False) -> Self:
        if (price is None) == (not tiers):
            raise ValueError("give either price or tiers, and not both")
        if not per_demand and any(tier.up_to_energy for tier in tiers):
            raise ValueError("tiers: `up_to_energy` is only for energy rates with `tiers_per: demand`; use `up_to`")
        ends = [(tier.up_to or math.inf, tier.up_to_energy or math.inf) for tier in tiers]
        if tiers and (min(ends[-1]) < math.inf or any(later <= earlier for earlier, later in pairwise(ends))):
            shared = ", and those that share one a rising `up_to_energy`" if per_demand else ""
            raise ValueError(f"tiers: give each but the last an `up_to`, in rising order{shared}")
        return self


class Rate(_Priced):
    price: Number | None = None
    """The price per unit of energy. Give either this or `tiers`."""
    tiers: tuple[Tier, ...] = ()
    """Prices that change with the energy imported in the calendar month. Energy at all rates counts towards a tier."""
    tiers_per: Literal["month", "day", "demand", "demand_and_day"] = "month"
    """What a tier's `up_to` measures: energy per month (`month`), per day of the month (`day`), per unit of the month's
    peak demand (`demand`), or per unit of peak demand and per day (`demand_and_day`). That demand is the billed one,
    under the ratchet of the month's demand charge that has no `days` or `hours`."""

    @property
    def is_per_demand(self) -> bool:
        return self.tiers_per.startswith("demand")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        return self._require_one_price(self.price, self.tiers, per_demand=self.is_per_demand)


class Ratchet(Section):
    share: Share
    """A month is billed on at least this fraction of the highest peak of the months before it."""
    months: Annotated[Count, Field(le=120)] = 11
    """How many months the ratchet looks back. In a case of twelve months, the later months stand in for those of the
    year before."""
    among: Annotated[tuple[_Month, ...], one_or_more(_Month)] = ()
    """The calendar months whose peaks the ratchet counts, from 1 to 12, such as `[6, 7, 8, 9]` for a ratchet on the
    summer's peaks. Default: the months in which the charge applies."""
    during: Annotated[tuple[_Month, ...], one_or_more(_Month)] = ()
    """The calendar months whose bills the ratchet raises, from 1 to 12. The others are billed on their own peak.
    Default: all."""


class DemandCharge(_Priced):
    price: NonNegative | None = None
    """The price per unit of peak demand, for a month or as `per` says. The peak is the highest mean import over a
    metering interval (`grid.demand_minutes`) within this charge's months, days and hours. Give either this or
    `tiers`."""
    tiers: tuple[Tier, ...] = ()
    """Prices that change with the size of the peak."""
    also: tuple[TimeWindow, ...] = ()
    """Further periods, each given by months, days and hours, that count towards the same peak."""
    ratchet: Ratchet | None = None
    """Bill each month on at least a fraction of the highest peak of earlier months."""
    per: Literal["month", "year"] = "month"
    """With `year`, the charge is on each scenario's highest demand, and a scenario pays its days out of 365."""
    at: Annotated[tuple[_LocalTime, ...], one_or_more(datetime.datetime)] = ()
    """For a coincident charge: the local times at which the hours of the system's peaks begin. The charge is then on
    the mean import over those hours of each month or year, and not on the site's own peak."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.at or self.per == "year") and (self.tiers or self.ratchet):
            raise ValueError("tiers and a ratchet are only for a month's own peak; give one `price`")
        if self.at and (self.months or self.days or self.hours or self.also):
            raise ValueError("`at` names the hours itself; remove months, days, hours and also")
        if any(tier.price < 0 for tier in self.tiers):
            raise ValueError("tiers: a demand charge cannot be negative; correct the price")
        return self._require_one_price(self.price, self.tiers)


def tiers_of(priced: Rate | DemandCharge) -> tuple[Tier, ...]:
    """A single price is one tier."""
    return priced.tiers or (Tier(price=priced.price or 0.0),)


class Tariff(Section):
    rates: tuple[Rate, ...]
    """The prices, each with the times at which it applies. Where several match a time, the first is used."""
    default: Number | None = None
    """The price at times that no rate matches."""
    unit: str | None = None
    """The unit of the prices, such as ct/kWh. Default: the case's units."""

    def conversion(self, units: Units) -> float:
        """The factor that turns its prices into a case's units."""
        return factor(self.unit, units, 1.0, is_price=True) if self.unit else 1.0


Constant = Annotated[Number, Tag("<number>")]
Listed = Annotated[tuple[Number, ...], Field(min_length=1), Tag("<list>")]
Filed = Annotated[SeriesFile, Tag("<mapping>")]
Series = Annotated[Constant | Listed | Filed, by_shape("a number, a list or {file, column}")]
Price = Annotated[
    Constant | Listed | Filed | Annotated[Tariff, Tag("<tariff>")],
    by_shape("a number, a list, {file, column} or {rates}"),
]
