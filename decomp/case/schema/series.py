"""The ways to state a series: numbers, files and tariffs."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, Tag

from decomp.case.schema.shapes import by_shape, one_or_more
from decomp.settings import Count, NonNegative, Number, Section

Minutes = Annotated[Number, Field(ge=1 / 60, le=44_640)]


class TableFile(Section):
    file: str
    """Path of a CSV, text or Excel file, relative to the config."""
    sheet: str | None = None
    """The sheet of a workbook. May be left out where only one holds data."""
    encoding: str | None = None
    """Such as cp1250. Default: found from the file."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Default: found from the file."""


class SeriesFile(TableFile):
    column: str | None = None
    """The column of values, in any case or spacing. May be left out where there is only one."""
    scale: Number = 1.0
    """A factor on every value."""
    unit: str | None = None
    """Such as W, MWh, EUR/MWh or ct/kWh. An energy means energy per step. Default: the case's units."""
    timezone: str | None = None
    """The zone of the stamps, such as Europe/Berlin, or a fixed offset such as UTC+1."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its step a stamp marks. Default: `start`, unless the file says otherwise."""
    where: dict[str, str] = Field(default_factory=dict)
    """Keep the rows whose columns hold these values."""
    time_column: str | None = None
    """The column of stamps. Default: found from the file."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Needed only where the dates themselves do not settle it."""
    fill: Literal["linear", "previous", "zero"] | None = None
    """How to fill gaps and unreadable cells. With any rule, repeated stamps are averaged."""
    step_minutes: Minutes | None = None
    """The step of a file without stamps. Default: the case's."""
    any_year: bool = False
    """Match this series to the load by month, day and time, whatever the year."""


def minutes_of(hours: str) -> tuple[int, int]:
    """The two ends of `17:00-21:00` or `17-21`, in minutes of the day."""
    found = re.fullmatch(r"(\d\d?)(?::([0-5]\d))? ?[-–] ?(\d\d?)(?::([0-5]\d))?", hours)
    ends = [60 * int(found[at]) + int(found[at + 1] or 0) for at in (1, 3)] if found else [0, 0]
    if ends[0] == ends[1] or max(ends) > 1440:
        raise ValueError("must be a range of the day such as 17:00-21:00 or 22-6")
    return ends[0], ends[1]


_Month = Annotated[Count, Field(le=12)]
_Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "weekdays", "weekends"]
_Hours = Annotated[str, AfterValidator(lambda hours: minutes_of(hours) and hours)]


class Window(Section):
    months: Annotated[tuple[_Month, ...], one_or_more(_Month)] = ()
    """From 1 to 12. Default: all."""
    days: Annotated[tuple[_Day, ...], one_or_more(_Day)] = ()
    """`mon` to `sun`, `weekdays` or `weekends`. Default: all."""
    hours: Annotated[tuple[_Hours, ...], one_or_more(str)] = ()
    """One range or several, such as `17:00-21:00` or `22-6`, on the site's clock. Default: all day."""


class Rate(Window):
    price: Number
    """Per unit of energy."""


class DemandCharge(Window):
    price: NonNegative
    """Per month and unit of the highest import in any step that begins in the window."""


class Tariff(Section):
    rates: tuple[Rate, ...]
    """The first that fits a time applies."""
    default: Number | None = None
    """The price where no rate fits."""
    unit: str | None = None
    """Such as ct/kWh. Default: the case's units."""


Constant = Annotated[Number, Tag("<number>")]
Listed = Annotated[tuple[Number, ...], Field(min_length=1), Tag("<list>")]
Filed = Annotated[SeriesFile, Tag("<mapping>")]
Series = Annotated[Constant | Listed | Filed, by_shape("a number, a list or {file, column}")]
Price = Annotated[
    Constant | Listed | Filed | Annotated[Tariff, Tag("<tariff>")],
    by_shape("a number, a list, {file, column} or {rates}"),
]
