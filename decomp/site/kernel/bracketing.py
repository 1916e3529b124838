"""Minimise many convex, piecewise linear functions of one variable at once, each by closing in from both sides."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.site.kernel.dispatch import Answers

MOST_TRIALS = 60
Probe = Callable[[Indices, Floats], tuple[Answers, Floats, Floats]]
"""Given some periods and an argument for each, it returns their answers, and what they add to values and slopes."""


class Bracket(NamedTuple):
    best: Answers
    """At the lowest value that was found."""
    mixed: Answers
    """Of the two sides, in the shares in which their slopes cancel."""


def minimise(probe: Probe, owner: Indices, ends: tuple[Floats, Floats], stride: Floats, precision: float) -> Bracket:
    """`owner` numbers the function to which each period belongs. All other arrays run over those functions.

    The search begins at the first of the `ends`, and makes for the second in strides that grow.
    """
    (trial, last), count = ends, len(stride)
    low, high, is_open = np.minimum(trial, last), np.maximum(trial, last), np.ones(count, dtype=bool)
    at, value, slope = np.full((3, 2, count), np.nan)
    sides: list[Answers] = []
    for _ in range(MOST_TRIALS):
        rows = np.flatnonzero(is_open[owner])
        answers, *parts = probe(rows, trial[owner[rows]])
        own_value, own_slope = (np.bincount(owner[rows], part, count) for part in parts)
        is_left, is_right = (own_slope <= 0) | (trial <= low), (own_slope >= 0) | (trial >= high)
        if not sides and (is_left & is_right).all():
            return Bracket(answers, answers)
        sides = sides or [Answers(*(table.copy() for table in answers)) for _ in range(2)]
        for side, takes in enumerate((is_open & is_left, is_open & is_right)):
            at[side, takes], value[side, takes], slope[side, takes] = trial[takes], own_value[takes], own_slope[takes]
            for kept, table in zip(sides[side], answers, strict=True):
                kept[rows[takes[owner[rows]]]] = table[takes[owner[rows]]]

        spread = np.where(at[0] < at[1], np.maximum(slope[1] - slope[0], 1e-300), np.inf)
        reach = np.clip((value[0] - value[1] + slope[1] * (at[1] - at[0])) / spread, 0.0, at[1] - at[0])
        least = value.min(axis=0)
        is_open = ~((at[0] >= at[1]) | (least - value[0] - slope[0] * reach <= precision * abs(least)))
        is_open &= ~((reach <= 0) | (reach >= at[1] - at[0]))
        if not is_open.any():
            break
        onward = np.clip(trial + np.sign(last - trial) * stride, low, high)
        trial, stride = np.where(np.isnan(reach), onward, at[0] + reach), 4 * stride
    share = np.nan_to_num(np.clip(-slope[0] / spread, 0.0, 1.0))[owner, None]
    is_right_best = (value[1] < value[0])[owner, None]
    pairs = list(zip(*sides, strict=True))
    return Bracket(
        Answers(*(np.where(is_right_best, right, left) for left, right in pairs)),
        Answers(*(left + share * (right - left) for left, right in pairs)),
    )
