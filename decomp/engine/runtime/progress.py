"""What a run tells its user: lines of progress, and notes on what ran and why."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields

import pandas as pd

REPORT_SECONDS = 1.0
"""How often a long solve reports."""


@dataclass(frozen=True)
class Progress:
    """One line of a run's progress, as a callback receives it. A figure that is not yet known is None."""

    iteration: int
    """The number of rounds so far."""
    seconds: float
    """The wall-clock time since the solve began."""
    phase: str
    """What the method is doing, such as `relaxation`, `master` or `done`. The further solves of an analysis have the
    phase `analysis`, and no bound or objective."""
    bound: float | None
    """The best proven bound so far, in the units of the objective."""
    objective: float | None
    """The objective value of the best solution so far."""
    gap: float | None
    """The relative gap between the two."""
    cuts: int
    """The number of cuts so far."""


Callback = Callable[[Progress], bool | None]
"""Sees each line of progress, and returns True to stop the run."""


@dataclass
class History:
    callback: Callback | None = None
    lines: list[Progress] = field(default_factory=list)

    def add(self, line: Progress) -> bool:
        """True if the callback asks to stop."""
        self.lines.append(line)
        return bool(self.callback and self.callback(line))

    def is_due(self, elapsed: float) -> bool:
        return elapsed - (self.lines[-1].seconds if self.lines else 0.0) > REPORT_SECONDS

    def table(self) -> pd.DataFrame:
        return pd.DataFrame([vars(line) for line in list(self.lines)], columns=[f.name for f in fields(Progress)])


class Notes(list[str]):
    def add(self, text: str) -> None:
        """Each note stands once."""
        if text not in self:
            self.append(text)
