"""All that a method knows of time."""

from dataclasses import dataclass, field

import numpy as np

from decomp.core.arrays import Indices

LONG_STEPS = 2000
"""From so many steps, a few LPs at given sizes are faster than one in which the sizes are free."""
TIMELESS = -1


@dataclass(frozen=True, eq=False)
class Timeline:
    steps: Indices
    """The step of each column, or `TIMELESS` for one such as a size or a month's peak."""
    length: int
    """The number of steps in a scenario."""
    step_hours: float
    first_midnight: int = 0
    """The first step that begins a day."""
    months: tuple[int, ...] = field(default=(), kw_only=True)
    """The steps at which a calendar month begins."""
    borders: tuple[int, ...] | None = None
    """Where rows tie distant steps together: the only steps at which a window may begin. There may be none."""
    lasting: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    """The columns that stand for all the time between two such borders. Each is dated at its last step."""

    @property
    def hours(self) -> float:
        return self.length * self.step_hours

    def steps_in(self, hours: float) -> int:
        """The nearest whole number of steps, and at least one."""
        return max(1, round(hours / self.step_hours))
