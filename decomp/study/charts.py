"""The plots of a study."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from decomp.results.report.plots.style import BLUE, GREEN, GREY, ORANGE, RED, legend, new_figure, plain_log_ticks
from decomp.study.statistics import SOLVED, Axes, joined, performance_ratios

COLOURS = (ORANGE, BLUE, GREEN, RED, "#6b5b95", "#cc79a7", "#56b4e9", GREY, "black")
LINES = ("-", "--", ":")


def _styled(groups: pd.api.typing.DataFrameGroupBy) -> Iterator[tuple[str, pd.DataFrame, dict[str, Any]]]:
    for number, (name, group) in enumerate(groups):
        yield name, group, _style(number)


def _style(number: int) -> dict[str, Any]:
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": LINES[number // len(COLOURS) % len(LINES)]}


def performance_profile(cells: pd.DataFrame, axes: Axes) -> Figure:
    figure, (plot,) = new_figure()
    ratios = performance_ratios(cells, axes)
    end = 2 * np.max(ratios.to_numpy(), where=np.isfinite(ratios.to_numpy()), initial=1.0)
    for number, name in enumerate(ratios):
        factors = np.r_[1.0, np.sort(ratios[name][np.isfinite(ratios[name])]), end]
        shares = [(ratios[name] <= factor).mean() for factor in factors]
        plot.step(factors, shares, where="post", label=name, **_style(number))
    plot.set(title="Performance profile", xscale="log", ylim=(-0.02, 1.02))
    plot.set(xlabel="Time as a multiple of the fastest", ylabel="Share of instances solved")
    if len(ratios.columns):
        legend(plot)
    return plain_log_ticks(figure)


def gap_over_time(cells: pd.DataFrame, axes: Axes, curve_of: Callable[[str], pd.DataFrame]) -> Figure:
    figure, (plot,) = new_figure()
    for name, group, style in _styled(cells.groupby(joined(cells, axes.contender), sort=False)):
        plot.plot([1.0], [np.nan], label=name, **style)
        for run_id in group["run_id"].dropna():
            curve = curve_of(run_id)
            plot.step(curve["seconds"], curve["gap"].clip(lower=1e-8), where="post", marker=".", alpha=0.6, **style)
    plot.update_datalim([(1.0, 1e-4)])  # a logarithmic axis needs one point, and no run may have a gap
    plot.set(title="Gap over time", xlabel="Seconds", ylabel="Relative gap", xscale="log", yscale="log")
    legend(plot)
    return plain_log_ticks(figure)


def _lines(cells: pd.DataFrame, axes: Axes, key: str) -> pd.api.typing.DataFrameGroupBy:
    others = [name for name in axes.contender + axes.problem if name != key]
    return cells.groupby(joined(cells, others), sort=False)


def _spans_decades(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and 0 < 8 * values.min() <= values.max()


def scaling(cells: pd.DataFrame, axes: Axes, key: str) -> Figure:
    figure, (plot,) = new_figure()
    for name, group, style in _styled(_lines(cells, axes, key)):
        seconds = group.groupby(key)["seconds"]
        plot.plot(seconds.median(), marker="o", label=name, **style)
        plot.fill_between(seconds.min().index, seconds.min(), seconds.max(), color=style["color"], alpha=0.15, lw=0)
    stopped = cells[~cells["status"].isin(SOLVED)].dropna(subset="seconds")
    if len(stopped):
        plot.plot(stopped[key], stopped["seconds"], "k^", markersize=9, fillstyle="none", label="Stopped early")
    plot.set(title="Time to the gap (median and range)", xlabel=key, ylabel="Seconds", yscale="log")
    if _spans_decades(cells[key]):
        plot.set_xscale("log")
    legend(plot)
    return plain_log_ticks(figure)


def sizes(cells: pd.DataFrame, axes: Axes, key: str) -> Figure:
    figure, plots = new_figure(2, 4.4)
    for plot, column, label in zip(plots, ("power_capacity", "energy_capacity"), ("C_b", "E_b"), strict=True):
        for name, group, style in _styled(_lines(cells, axes, key)):
            plot.plot(group.groupby(key)[column].median(), marker="o", label=name, **style)
        plot.set(ylabel=label)
    plots[0].set(title="Sizes (median)")
    plots[1].set(xlabel=key)
    if _spans_decades(cells[key]):
        plots[1].set_xscale("log")
    legend(plots[0])
    return plain_log_ticks(figure)
