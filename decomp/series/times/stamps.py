"""What the rows of a table say on the wall clock, and whether that marks the start, middle or end of a step."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from decomp.core.arrays import Flags, Indices
from decomp.series.keys import SeriesFile
from decomp.series.tables import Table
from decomp.series.times.columns import says_end, says_start
from decomp.series.zones import DAY, on_clock, time_zone, usual_step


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

    @property
    def all_ahead(self) -> Indices | None:
        """`ahead`, if it applies to every row."""
        return self.ahead if self.is_marked is None else None


def counted(stamps: Stamps, numbers: Indices) -> Stamps:
    """For intervals that are numbered from 1 each day: hours, or half or quarter hours if there are more."""
    step = 3600 if numbers.max() <= 25 else 1800 if numbers.max() <= 50 else 900 if numbers.max() <= 100 else 300
    if step == 3600:  # some markets call the repeated hour 25, and list it in its place
        before = np.r_[0, numbers[:-1]]
        is_repeated = (numbers == 25) & np.isin(before, (2, 3)) & (np.r_[numbers[1:], 0] == before + 1)
        numbers = np.where(is_repeated, before, numbers)
    return replace(stamps, clock=step * (numbers - 1), count_step=step, columns=())


def placed(table: Table, stamps: Stamps, spec: SeriesFile) -> Stamps:
    """A range, or a start beside an end, speaks for itself."""
    names = [table.names[at] for at in stamps.columns]
    if not stamps.columns or (any(map(says_end, names)) and not says_end(names[0])):
        return stamps
    if spec.stamps == "end" or (not spec.stamps and _are_ends(table, stamps, spec)):
        return replace(stamps, are_ends=True)
    return stamps if says_start(names[0]) and not spec.stamps else from_middles(stamps, spec)


def from_middles(stamps: Stamps, spec: SeriesFile) -> Stamps:
    """Stamps that are known to be middles become starts, and those that only look so are marked."""
    step = usual_step(stamps.wall) or round(60 * (spec.step_minutes or 0))
    if spec.stamps == "middle":
        clock = stamps.clock - step // 2
        if step >= 300 and not (stamps.clock % 60).any():  # 00:07 or 00:08 stands for 00:07:30
            nearest = step * np.rint(clock / step).astype(np.int64)
            clock = np.where(abs(clock - nearest) <= 30, nearest, clock)
        return replace(stamps, clock=clock)
    if spec.stamps or step < 300:
        return stamps
    wall = stamps.wall
    if stamps.all_ahead is not None and spec.timezone:  # India's hours begin at :30 in UTC
        wall = on_clock(wall - stamps.all_ahead, time_zone(spec.timezone))
    return replace(stamps, may_be_middles=bool((abs(wall % step - step / 2) <= 30).all()))


def _are_ends(table: Table, stamps: Stamps, spec: SeriesFile) -> bool:
    """As a name such as `end` shows, or the day's last stamp."""
    name = table.names[stamps.columns[0]]
    reaches_24 = stamps.clock.max() == DAY and stamps.clock.min() > 0
    # The same times on another clock may show that the file begins at a midnight after all.
    others = [table.sample(at) for at, own in enumerate(table.names) if at != stamps.columns[0] and not says_end(own)]
    is_start = says_start(name) or any(
        re.search(r" 00:00(:00)?$", cells[0]) and len(set(cells)) == len(cells) > 2 for cells in others if cells
    )
    if says_end(name) or reaches_24 or (not is_start and _close_whole_days(stamps, spec)):
        table.notes.append("stamps were read as the ends of their steps (`stamps` overrides)")
        return True
    return False


def _close_whole_days(stamps: Stamps, spec: SeriesFile) -> bool:
    """Whether the stamps begin one step after a midnight, and stop at one."""
    wall = stamps.wall
    if stamps.midnight is None:
        return len(wall) > 2 and wall[-1] == 0 < wall[0] == wall[1] - wall[0]
    clocks = [np.unique(wall)]
    if stamps.all_ahead is not None and spec.timezone:
        clocks.append(on_clock(np.unique(wall - stamps.all_ahead), time_zone(spec.timezone)))
    if len(clocks[0]) < 3 or not all(times[0] % DAY for times in clocks):  # on one clock they begin at midnight
        return False
    return any(times[0] % DAY == times[1] - times[0] and not times[-1] % DAY for times in clocks)
