"""Readings in the order of time, before they are put on even steps."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from decomp.core import limits
from decomp.core.arrays import Flags, Floats, Indices
from decomp.core.errors import InputError
from decomp.series.readings import Reading
from decomp.series.tables import Table
from decomp.series.values.selection import Selection
from decomp.series.zones import JITTER, on_clock


@dataclass(frozen=True)
class Timed:
    selection: Selection
    reading: Reading
    """Its `values` and `ahead` have one entry for each reading, as the arrays here do."""
    rows: Indices
    """In the table."""
    instants: Indices
    registers: Indices
    shift: int = 0
    """How far before their stamps the instants lie, where the stamps mark ends."""

    @property
    def table(self) -> Table:
        return self.selection.table

    @property
    def values(self) -> Floats:
        return self.reading.values

    def when(self, at: int) -> str:
        return self.reading.when(self.instants[at])

    def keeping(self, which: Indices | Flags, values: Floats | None = None) -> Self:
        """`values` replace those of the readings that are kept."""
        ahead = None if self.reading.ahead is None else self.reading.ahead[which]
        reading = replace(self.reading, values=self.values[which] if values is None else values, ahead=ahead)
        rows, instants, registers = self.rows[which], self.instants[which], self.registers[which]
        return replace(self, reading=reading, rows=rows, instants=instants, registers=registers)

    def edges(self, first: int, last: int, step: int, phase: int | None = None) -> Indices:
        """Those of the whole steps between two instants. By default they lie on round times of the file's clock."""
        if phase is None:
            phase = 0 if self.reading.ahead is None else -int(self.reading.ahead[0])
            if self.reading.zone:
                phase = first - int(on_clock(np.array([first]), self.reading.zone)[0])
        slack = min(60, int(JITTER * step))
        first += (phase - first + slack) % step - slack
        self.require_few((last - first) // step)
        edges = np.arange(first, last + slack + 1, step)
        if len(edges) < 2:
            raise self.too_short()
        return edges

    def too_short(self) -> InputError:
        remedy = "give more, or a shorter `step_minutes`"
        return InputError(f"{self.table.path}: its readings cover no whole step; {remedy}")

    def require_few(self, steps: int) -> None:
        limits.require_within(steps, limits.STEPS, f"{self.table.path}: the number of steps", "look for a stray date")

    def on_steps(self, start: int, step: int, values: Floats, filled: int = 0) -> Reading:
        ahead = self.reading.ahead
        if ahead is not None:
            latest = np.searchsorted(self.instants, start + step * np.arange(len(values)), "right") - 1
            ahead = ahead[np.maximum(0, latest)]
        return replace(self.reading, values=values, start=int(start), step=int(step), ahead=ahead, filled=filled)
