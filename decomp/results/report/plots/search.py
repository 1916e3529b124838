"""Plots of how the answer was found, and of what lies near it."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from decomp.results.record import Record
from decomp.results.report.plots.style import BLUE, GREEN, GREY, ORANGE, RED, legend, new_figure
from decomp.results.report.wording import near_optimal_sizes, objective_label


def _has_curves(result: Record) -> bool:
    return not result.history.empty and bool(result.history[["bound", "objective"]].notna().any(axis=None))


def convergence(result: Record) -> Figure | None:
    if not _has_curves(result):
        return None
    history = result.history
    figure, (top, bottom) = new_figure(2, 4.2)
    for column, label, colour in (("objective", "Best plan", ORANGE), ("bound", "Proven bound", BLUE)):
        top.step(history["seconds"], history[column], where="post", marker=".", color=colour, label=label)
    _finish(top, bottom, f"Convergence ({result.method})", result, [(history, GREY)])
    return figure


def bounds_side_by_side(results: Sequence[Record]) -> Figure | None:
    """Each method's bound and best plan, on a clock that starts with its own run."""
    drawn = [pair for pair in zip(results, cycle((ORANGE, BLUE, GREEN, RED))) if _has_curves(pair[0])]
    if not drawn:
        return None
    figure, (top, bottom) = new_figure(2, 4.8)
    for result, colour in drawn:
        for column, label, line, marker in (("objective", "best plan", "-", "v"), ("bound", "proven bound", "--", "^")):
            style: dict[str, Any] = {"color": colour, "linestyle": line, "marker": marker, "markersize": 4}
            values = result.history[column].astype(float)
            top.plot(result.history["seconds"], values, ds="steps-post", label=f"{result.method}: {label}", **style)
    _finish(top, bottom, "Bounds and plans over time", results[0], [(run.history, colour) for run, colour in drawn])
    return figure


def _finish(top: Axes, bottom: Axes, title: str, result: Record, curves: Sequence[tuple[pd.DataFrame, str]]) -> None:
    """Label the costs above, and draw their gaps below."""
    top.set(title=title, ylabel=result.units.get("currency") or objective_label(result))
    legend(top)
    for history, colour in curves:
        gaps = history["gap"].astype(float).clip(lower=1e-9)
        bottom.step(history["seconds"], gaps, where="post", marker=".", color=colour)
    bottom.set(xlabel="Seconds", ylabel="Relative gap", xlim=(0, None))
    if any(history["gap"].notna().any() for history, _ in curves):
        bottom.set_yscale("log")
        bottom.yaxis.set_major_formatter("{x:.0e}")
        bottom.yaxis.set_minor_formatter(LogFormatter())  # it labels them where less than a decade is shown


def cost_over_size(result: Record) -> Figure | None:
    if not (found := result.near_optimal):
        return None
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    sizes = near_optimal_sizes(result)
    panels = figure.subplots(1, len(sizes), sharey=True)
    for axes, (key, symbol, unit, own) in zip(panels, sizes, strict=True):
        samples = pd.DataFrame(own["samples"]).dropna(subset="objective").sort_values(key)
        axes.axvspan(*own["sampled"], color=GREEN, alpha=0.12, linewidth=0, label="Sampled range")
        axes.plot(samples[key], samples["objective"], color=BLUE, marker="o", label="Audited plans")
        axes.axhline(found["threshold"], color=GREY, linestyle="--", label=f"Best + {100 * found['share']:.3g}%")
        for limit in filter(None, own["proven"]):
            axes.axvline(limit, color=RED, linestyle=":")
        axes.set(xlabel=f"{symbol} ({unit})")
    panels[-1].plot([], [], color=RED, linestyle=":", label="Proven limit")
    panels[0].set(title="Cost over size, the others free", ylabel=result.units["currency"] or "Cost")
    legend(panels[-1])
    return figure
