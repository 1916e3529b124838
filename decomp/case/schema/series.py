"""The ways to state a series: numbers, files and tariffs."""

import math
import re
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from decomp.case.schema.shapes import by_shape, one_or_more
from decomp.settings import Count, NonNegative, Number, Positive, Section, Share

Minutes = Annotated[Number, Field(ge=1 / 60, le=44_640)]
CHOOSE = "CHOOSE"
"""What `decomp init` writes for a key that only the user can settle."""
Names = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[tuple[str, ...], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda names: "<list>" if isinstance(names, list | tuple) else "<name>"),
]


class TableFile(Section):
    file: str
    """The path of a CSV, text, Excel, NEM12, Green Button or MSCONS file, relative to the config. It may be zipped."""
    sheet: str | None = None
    """The sheet of a workbook. May be left out where only one holds data."""
    encoding: str | None = None
    """Such as cp1250. Default: found from the file."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Default: found from the file."""


def _row_range(rows: str) -> str:
    found = re.fullmatch(r"([1-9]\d{0,8}) ?[-–] ?([1-9]\d{0,8})?", rows)
    if not found or (found[2] and int(found[2]) < int(found[1])):
        raise ValueError("must be the first and the last row, such as 52-101, or 52- for the rest of the file")
    return f"{found[1]}-{found[2] or ''}"


class SeriesFile(TableFile):
    rows: Annotated[str, AfterValidator(_row_range)] | None = None
    """The rows that hold the table and its header, such as `52-101` or `52-`, in a file that stacks several tables.
    Default: all."""
    column: Names | None = None
    """The name of the column of values, in any case or spacing, or a list of columns to add up. It may be left out
    where there is only one. `column 3` stands for the third, whatever its name."""
    scale: Number = 1.0
    """A factor on every value."""
    at_least: Number | None = None
    """Lower readings are raised to this, as for an inverter's draw at night. It is in the case's units, and applies
    after `unit` and `scale`."""
    unit: str | None = None
    """Such as W, MWh, EUR/MWh or ct/kWh. An energy means energy per step. Default: the case's units.
    NEM12, Green Button and MSCONS files state their own."""
    timezone: str | None = None
    """The zone of the stamps, such as Europe/Berlin, or a fixed offset such as UTC+1."""
    stamps: Literal["start", "middle", "end"] | None = None
    """Which part of its step a stamp marks. Default: `start`, unless the file says otherwise."""
    where: dict[str, Names] = Field(default_factory=dict)
    """Keeps the rows whose columns hold these values, as in `{Register: Import}`. A list keeps the rows with any of
    its values, and adds those that share a time."""
    time_column: str | None = None
    """The column of time stamps, or of the times of day beside a column of dates. Default: found from the file."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Needed only where the dates themselves do not settle it."""
    fill: Literal["linear", "previous", "zero"] | None = None
    """How to fill gaps and unreadable cells. With any rule, repeated stamps are averaged."""
    step_minutes: Minutes | None = None
    """The step of a file without stamps. Default: the case's."""
    any_year: bool = False
    """Match this series to the load by month, day and time, whatever the year. Dates without a year always are."""
    cumulative: bool = False
    """The column is a meter's running total of energy, so each step gets its rise."""

    @model_validator(mode="before")
    @classmethod
    def _chosen(cls, given: Any) -> Any:
        values = given.items() if isinstance(given, dict) else ()
        keys = [key for key, value in values if CHOOSE in (value.values() if isinstance(value, dict) else [value])]
        if keys:
            named = " and ".join(f"`{key}`" for key in keys)
            raise ValueError(f"the file does not settle {named}; replace {CHOOSE} there, as the comment beside it says")
        return given

    @property
    def columns(self) -> tuple[str, ...]:
        return _listed(self.column) if self.column else ()

    @property
    def kept(self) -> dict[str, tuple[str, ...]]:
        """`where`, with each value as a list."""
        return {name: _listed(values) for name, values in self.where.items()}


def _listed(names: str | tuple[str, ...]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else names


def minutes_of(hours: str) -> tuple[int, int]:
    """The two ends of `17:00-21:00` or `17-21`, in minutes of the day."""
    found = re.fullmatch(r"(\d\d?)(?::([0-5]\d))? ?[-–] ?(\d\d?)(?::([0-5]\d))?", hours)
    ends = [60 * int(found[at]) + int(found[at + 1] or 0) for at in (1, 3)] if found else [0, 0]
    if ends[0] == ends[1] or max(ends) > 1440:
        raise ValueError("must be a range of the day such as 17:00-21:00 or 22-6")
    return ends[0], ends[1]


_Month = Annotated[Count, Field(le=12)]
_Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "weekdays", "weekends", "holidays"]
_Hours = Annotated[str, AfterValidator(lambda hours: minutes_of(hours) and hours)]


class Window(Section):
    months: Annotated[tuple[_Month, ...], one_or_more(_Month)] = ()
    """The months in which this applies, from 1 to 12. Default: all."""
    days: Annotated[tuple[_Day, ...], one_or_more(_Day)] = ()
    """The days on which this applies: `mon` to `sun`, `weekdays`, `weekends` or `holidays`. Default: all."""
    hours: Annotated[tuple[_Hours, ...], one_or_more(str)] = ()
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


class _Priced(Window):
    def _require_one_price(self, price: float | None, tiers: tuple[Tier, ...], *, per_demand: bool = False) -> Self:
        if (price is None) == (not tiers):
            raise ValueError("give either price or tiers, and not both")
        if not per_demand and any(tier.up_to_energy for tier in tiers):
            raise ValueError("tiers: `up_to_energy` is only for energy rates with `tiers_per: demand`; use `up_to`")
        ends = [(tier.up_to or math.inf, tier.up_to_energy or math.inf) for tier in tiers]
        if tiers and (min(ends[-1]) < math.inf or any(later <= earlier for earlier, later in pairwise(ends))):
            shared = ", and those that share one a rising `up_to_energy`" * per_demand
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
    """The monthly price per unit of peak demand. The peak is the highest mean import over a metering interval
    (`grid.demand_minutes`) within this charge's months, days and hours. Give either this or `tiers`."""
    tiers: tuple[Tier, ...] = ()
    """Prices that change with the size of the peak."""
    also: tuple[Window, ...] = ()
    """Further periods, each given by months, days and hours, that count towards the same peak."""
    ratchet: Ratchet | None = None
    """Bill each month on at least a fraction of the highest peak of earlier months."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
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


Constant = Annotated[Number, Tag("<number>")]
Listed = Annotated[tuple[Number, ...], Field(min_length=1), Tag("<list>")]
Filed = Annotated[SeriesFile, Tag("<mapping>")]
Series = Annotated[Constant | Listed | Filed, by_shape("a number, a list or {file, column}")]
Price = Annotated[
    Constant | Listed | Filed | Annotated[Tariff, Tag("<tariff>")],
    by_shape("a number, a list, {file, column} or {rates}"),
]
