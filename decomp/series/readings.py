"""A series as it was read from its file."""

import datetime
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.series.zones import as_times


class UnreadDates(NamedTuple):
    column: str
    marks: list[str]
    """For each row its month, its month and day as 07-13, or else the column's text."""


@dataclass(frozen=True)
class Reading:
    values: Floats
    column: str = ""
    step: int | None = None
    """In seconds."""
    start: int | None = None
    """In seconds since 1970: UTC if `is_absolute`, else on the file's own clock."""
    zone: datetime.tzinfo | None = None
    ahead: Indices | None = None
    """For each step, how far the file's own stamps say that its clock is ahead of UTC."""
    filled: int = 0
    has_empty_ends: bool = False
    """Whether empty rows before its first reading or after its last were left out."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unit: str | None = None
    """That of the values, where the file's format defines it."""
    stated_unit: tuple[str, str] | None = None
    """A unit that the table mentions, and where."""
    has_year: bool = True
    """If not, `start` lies in a nominal year."""
    unread_dates: UnreadDates | None = None
    """Without a `start`, a column that seems to hold dates all the same."""

    @property
    def is_absolute(self) -> bool:
        return self.zone is not None or self.ahead is not None

    @property
    def end(self) -> int:
        return (self.start or 0) + len(self.values) * (self.step or 0)

    def when(self, seconds: int) -> str:
        time = as_times(np.array([seconds + (0 if self.zone or self.ahead is None else self.ahead[0])]))
        return f"{(time.tz_localize('UTC').tz_convert(self.zone) if self.zone else time)[0]:%Y-%m-%d %H:%M}"
