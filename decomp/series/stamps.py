"""What the rows of a table say on the wall clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decomp.core.arrays import Flags, Indices


@dataclass(frozen=True)
class Stamps:
    """One entry for each row, in seconds."""

    midnight: Indices | None
    """The date, since 1970. None where the file has times of day only."""
    clock: Indices
    ahead: Indices | None = None
    """Of UTC, where the file says."""
    is_marked: Flags | None = None
    """The rows to which `ahead` applies, where only some give their zone."""
    are_ends: bool = False
    may_be_middles: bool = False
    """They lie halfway between round times, and nothing says why."""
    count_step: int | None = None
    """Where the file numbers each day's intervals from 1, their length."""
    has_year: bool = True
    columns: Sequence[int] = ()
    """Those that give the time of day, of which the first was read. Empty where they hold ranges."""

    @property
    def wall(self) -> Indices:
        return self.clock if self.midnight is None else self.midnight + self.clock


def counted(stamps: Stamps, numbers: Indices) -> Stamps:
    """For intervals that are numbered from 1 each day: hours, or half or quarter hours if there are more."""
    step = 3600 if numbers.max() <= 25 else 1800 if numbers.max() <= 50 else 900 if numbers.max() <= 100 else 300
    if step == 3600:  # some markets call the repeated hour 25, and list it in its place
        before = np.r_[0, numbers[:-1]]
        numbers = np.where(
            (numbers == 25) & np.isin(before, (2, 3)) & (np.r_[numbers[1:], 0] == before + 1), before, numbers
        )
    return replace(stamps, clock=step * (numbers - 1), count_step=step, columns=())
