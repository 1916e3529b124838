"""What a run tells its user: lines of progress, and notes on what ran and why."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields

import pandas as pd

REPORT_SECONDS = 1.0
"""How often a long solve reports."""


@dataclass(frozen=True)
class Progress:
    """One line of a run's history, in the model's own costs. A figure not yet known is None."""

    iteration: int
    seconds: float
    phase: str
    bound: float | None
    objective: float | None
    gap: float | None
    cuts: int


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
