"""The plots of a study."""

from collections.abc import Callable, Iterator
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from decomp.results.report.plots.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    legend,
    new_figure,
    plain_log_ticks,
    styled,
)
from decomp.study.statistics import SOLVED, Axes, instances, joined, performance_ratios

COLOURS = (ORANGE, BLUE, GREEN, RED, "#6b5b95", "#cc79a7", "#56b4e9", GREY, "black")
LINES = ("-", "--", ":", "-.")


def _styles() -> Iterator[dict[str, Any]]:
    """Neighbours differ in both, so that they can be told apart in grey."""
    return ({"color": colour, "linestyle": line} for colour, line in zip(cycle(COLOURS), cycle(LINES)))


def _lines(cells: pd.DataFrame, columns: list[str], along: str = "") -> Iterator[tuple[Any, dict[str, Any]]]:
    """The name and cells of each line, with its style. The column that the lines run `along` does not part them."""
    groups = cells.groupby(joined(cells, [name for name in columns if name != along]), sort=False)
    return zip(groups, _styles(), strict=False)


def save_for_paper(figure: Figure, path: Path) -> None:
    """As wide as a page's text, with no title, since a caption gives that, and with fonts that publishers accept."""
    figure.set_size_inches(6.5, 0.8 * figure.get_figheight())
    for plot in figure.axes:
        plot.set_title("", loc="left")
    with styled(), matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(path, metadata={"CreationDate": None})


def performance_profile(cells: pd.DataFrame, axes: Axes) -> Figure:
    figure, (plot,) = new_figure()
    ratios = performance_ratios(cells, axes)
    end = 2 * np.max(ratios.to_numpy(), where=np.isfinite(ratios.to_numpy()), initial=1.0)
    for name, style in zip(ratios, _styles(), strict=False):
        factors = np.r_[1.0, np.sort(ratios[name][np.isfinite(ratios[name])]), end]
        shares = [(ratios[name] <= factor).mean() for factor in factors]
        plot.step(factors, shares, where="post", label=name, **style)
    plot.set_xscale("log", base=2)
    plot.set(title="Performance profile", ylim=(-0.02, 1.02))
    plot.set(xlabel="Time as a multiple of the fastest", ylabel="Share of instances solved")
    if len(ratios.columns):
        legend(plot)
    return plain_log_ticks(figure)


def gap_over_time(cells: pd.DataFrame, axes: Axes, curve_of: Callable[[str], pd.DataFrame]) -> Figure:
    figure, (plot,) = new_figure()
    for (name, group), style in _lines(cells, axes.contender):
        plot.plot([1.0], [np.nan], label=name, **style)
        for run_id in group["run_id"].dropna():
            curve = curve_of(run_id)
            plot.step(curve["seconds"], curve["gap"].clip(lower=1e-8), where="post", marker=".", alpha=0.6, **style)
    plot.update_datalim([(1.0, 1e-4)])  # a logarithmic axis needs one point, and no run may have a gap
    plot.set(title="Gap over time", xlabel="Seconds", ylabel="Relative gap", xscale="log", yscale="log")
    legend(plot)
    return plain_log_ticks(figure)


def _spans_decades(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and 0 < 8 * values.min() <= values.max()


def scaling(cells: pd.DataFrame, axes: Axes, key: str) -> Figure:
    figure, (plot,) = new_figure()
    for (name, group), style in _lines(instances(cells, axes), axes.contender + axes.problem, key):
        seconds = group.groupby(key)["time"].agg(["median", "min", "max"]).replace(np.inf, np.nan)
        plot.plot(seconds["median"], marker="o", label=name, **style)
        plot.fill_between(seconds.index, seconds["min"], seconds["max"], color=style["color"], alpha=0.15, lw=0)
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
        for (name, group), style in _lines(cells, axes.contender + axes.problem, key):
            plot.plot(group.groupby(key)[column].median(), marker="o", label=name, **style)
        plot.set(ylabel=label)
    plots[0].set(title="Sizes (median)")
    plots[1].set(xlabel=key)
    if _spans_decades(cells[key]):
        plots[1].set_xscale("log")
    legend(plots[0])
    return plain_log_ticks(figure)
