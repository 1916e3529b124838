"""Collect the breaches of one plan."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from decomp.arrays import Flags, Floats
from decomp.case import Case
from decomp.results.plan import Plan

TOLERANCE = 1e-5
"""As a share of the case's typical power. Solvers accept an integer that is this far off."""


@dataclass(frozen=True)
class Violation:
    family: str
    subject: str
    scenario: int
    step: int
    amount: float

    def __str__(self) -> str:
        subject = f" of {self.subject}" if self.subject else ""
        return f"{self.family}{subject} is broken by {self.amount:.6g} in scenario {self.scenario}, step {self.step}"


class Inspection:
    def __init__(self, case: Case, plan: Plan) -> None:
        self.case, self.plan = case, plan
        self.found: list[Violation] = []
        self._tolerance = TOLERANCE * case.typical_power

    def at_most(self, family: str, value: ArrayLike, limit: ArrayLike | None, subject: str = "") -> None:
        if limit is not None:
            self._record(family, subject, np.subtract(value, limit), self._tolerance)

    def within(self, family: str, low: ArrayLike, value: ArrayLike, high: ArrayLike | None, subject: str = "") -> None:
        over = np.subtract(value, np.inf if high is None else high)
        self._record(family, subject, np.maximum(np.subtract(low, value), over), self._tolerance)

    def never(self, family: str, broken: Flags, subject: str = "") -> None:
        self._record(family, subject, broken.astype(float), 0.0)

    def _record(self, family: str, subject: str, excess: Floats, tolerance: float) -> None:
        excess = np.atleast_2d(np.where(np.isnan(excess), np.inf, excess))
        if excess.size and excess.max() > tolerance:
            where = np.unravel_index(excess.argmax(), excess.shape)
            self.found.append(Violation(family, subject, int(where[0]), int(where[-1]), float(excess.max())))


def spells(is_on: Flags, step_hours: float, hours_before: float) -> tuple[Flags, Floats]:
    """Where the status changes, and how long the status before each step had lasted.

    `hours_before` is the history, signed as `initial_hours`; 0 means that time counts from the first step.
    """
    was_on = np.roll(is_on, 1, axis=-1)
    was_on[..., 0] = hours_before > 0 if hours_before else is_on[..., 0]
    changes = is_on != was_on
    elapsed = np.arange(is_on.shape[-1]) * step_hours
    began = np.maximum.accumulate(np.where(changes, elapsed, -abs(hours_before)), axis=-1)
    began = np.roll(began, 1, axis=-1)
    began[..., 0] = -abs(hours_before)
    return changes, elapsed - began + 1e-9


def ended_early(is_on: Flags, step_hours: float, history: float | None, status: bool, least: float) -> Flags:
    """Where a spell in `status` ends before `least` hours. Without history the first spell is free."""
    changes, lasted = spells(is_on, step_hours, history or 0.0)
    bound = changes if history else changes & (np.cumsum(changes, axis=-1) > 1)
    return bound & (is_on != status) & (lasted < least)
