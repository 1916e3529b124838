"""How long a unit or a load has been on or off."""

import numpy as np

from decomp.core.arrays import Flags, Floats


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
