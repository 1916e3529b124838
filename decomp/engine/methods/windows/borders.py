"""Where a horizon is first cut, and which borders are given up."""

from itertools import pairwise

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.engine.methods.lagrangian.boxes import Box
from decomp.engine.program import Program
from decomp.engine.settings import SolverSettings

WINDOW_HOURS, LONG_HOURS = 24.0, 96.0
"""Unless the user says otherwise, a scenario with integers that is at least this long is cut into days."""
MOST_JOINED = 31
"""Days without integers in one window."""
MERGED_SHARE = 0.6
"""One merge gives up the borders that cause at most so much of the loss, because long windows are slow."""


def first_spans(program: Program, settings: SolverSettings) -> list[tuple[int, int]]:
    """Each window's first step and end, or nothing if the scenarios stay whole.

    Borders lie at midnight where they can: little is under way then, so the windows have less to disagree on.
    """
    timeline = program.timeline
    if timeline is None or timeline.borders == ():
        return []
    if timeline.borders:
        return list(pairwise([0, *timeline.borders, timeline.length]))
    is_long = timeline.hours >= LONG_HOURS and program.template.integer.any()
    if not (is_long if settings.window_hours is None else timeline.hours > settings.window_hours):
        return []
    width, length = timeline.steps_in(settings.window_hours or WINDOW_HOURS), timeline.length
    inner = [step for step in range(timeline.first_midnight % width, length, width) if step]
    if width >= length or (program.scenarios > 1 and (program.shared & (timeline.steps >= 0)).any()):
        return []
    if settings.window_hours is None:
        inner = _beside_integers(inner, timeline.steps[program.template.integer], timeline.months, width)
    spans = list(pairwise([0, *inner, length]))
    return [(s * length + first, s * length + end) for s in range(program.scenarios) for first, end in spans]


def _beside_integers(borders: list[int], integer_steps: Indices, months: tuple[int, ...], width: int) -> list[int]:
    """Windows with no integers are joined, as a border can only lose, and a month's LP is solved quickly."""
    has_integers = np.isin(np.arange(len(borders) + 1), np.searchsorted(borders, integer_steps, "right"))
    kept = [0]
    for at, border in enumerate(borders):
        if has_integers[at : at + 2].any() or border in months or border - kept[-1] >= MOST_JOINED * width:
            kept.append(border)
    return kept[1:]


def merged(regrets: Floats, is_inner: list[bool], missing: float) -> list[list[int]]:
    """The windows in groups of one or two. `regrets` are for each window's first border, which may be inner."""
    joins = np.zeros(len(regrets) + 1, dtype=bool)
    wanted, gained = min(MERGED_SHARE * regrets[is_inner].sum(), 2 * missing), 0.0
    for border in np.argsort(-regrets, kind="stable").tolist():
        if is_inner[border] and not joins[border - 1 : border + 2].any():
            if 0 < wanted <= gained and regrets[border] < np.inf:
                break
            joins[border], gained = True, gained + regrets[border]
    return [[block, block + 1] if joins[block + 1] else [block] for block in range(len(regrets)) if not joins[block]]


def regrouped(box: Box, groups: list[list[int]]) -> tuple[Floats, list[tuple[int, Floats, float]]]:
    """The prices and the cuts. A merged window costs what its parts do, so their cuts add up to cuts for it."""
    by_block: list[list[tuple[Floats, float]]] = [[] for _ in box.prices]
    for block, prices, value in reversed(box.cuts):
        by_block[block].append((prices, value))
    cuts = [
        (number, np.sum([prices for prices, _ in parts], axis=0), sum(value for _, value in parts))
        for number, group in enumerate(groups)
        for parts in list(zip(*(by_block[block] for block in group), strict=False))[::-1]
    ]
    return np.array([box.prices[group].sum(axis=0) for group in groups]), cuts
