"""The config keys that say how to read a file."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from decomp.core.schema import Number, Section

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
