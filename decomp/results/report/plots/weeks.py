"""Typical weeks of a long plan."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from decomp.results.report.plots.operation import View, scenario_name, stack
from decomp.results.report.plots.style import BLUE
from decomp.results.report.plots.time_axis import mark_time

SEASONS = {"December to February": (12, 1, 2), "June to August": (6, 7, 8)}
FEWEST_WEEKS = 4
"""That a season needs to have a typical one."""


def weeks(view: View) -> Figure | None:
    """Of the likeliest scenario."""
    result, case = view.result, view.result.case
    assert case is not None
    if case.days < 7 or case.step_hours > 12:
        return None
    scenario = int(case.weights.argmax())
    named = f" ({scenario_name(case, scenario)})" if case.scenarios > 1 else ""
    rows, length = result.dispatch.loc[[scenario]], case.steps_in(7 * 24)
    firsts, seasons = np.arange(0, case.steps - length + 1, length), {}
    clock = None if case.clock is None else case.clock[case.positions[scenario]]
    if clock is not None and case.days >= 14:
        is_monday = np.asarray(clock.day_of_week == 0)
        firsts = np.flatnonzero(is_monday[: case.steps - length + 1] & ~np.r_[False, is_monday[: case.steps - length]])
        seasons = {name: firsts[np.isin(clock.month[firsts], months)] for name, months in SEASONS.items()}
    seasons = {f"A typical week in {name}": own for name, own in seasons.items() if len(own) >= FEWEST_WEEKS}
    seasons = seasons or {"A typical week": firsts}

    figure = Figure(figsize=(9, 3.5 * len(seasons)), layout="constrained")
    figure.get_layout_engine().set(h_pad=0.08)  # type: ignore[union-attr, call-arg]
    panels = figure.subplots(2 * len(seasons), 1, height_ratios=[2.6, 1] * len(seasons)).reshape(-1, 2)
    edges = case.step_hours * np.arange(length + 1.0)
    for (top, bottom), (title, own) in zip(panels, seasons.items(), strict=True):
        first = _most_typical(rows, own, length)
        week = rows.iloc[first : first + length]
        stack(top, result._layers, week, edges)
        bottom.fill_between(edges[1:], week["stored"], color=BLUE, alpha=0.5, linewidth=0)
        for axes in (top, bottom):
            mark_time(axes, None if clock is None else clock[first], edges[-1])
        top.set(title=title + named, ylabel=view.power, xticklabels=[])
        bottom.set(ylabel=f"Stored\n{view.power}h", ylim=(0, 1.05 * (result.energy_capacity or 1.0)))
    return figure


def _most_typical(rows: pd.DataFrame, firsts: np.ndarray, length: int) -> int:
    """The week whose mean load and renewable output lie nearest to those of all."""
    sun = rows.filter(regex=r"^(renewable\.|curtailed)").sum(axis=1)
    series = np.c_[rows["load"], sun]
    means = np.array([series[first : first + length].mean(axis=0) for first in firsts])
    return int(firsts[np.abs(means - means.mean(axis=0)).sum(axis=1).argmin()])
