"""Plots of how the answer was found, and of what lies near it."""

import pandas as pd
from matplotlib.figure import Figure

from decomp.results.plots.style import BLUE, GREEN, GREY, ORANGE, RED, legend, new_figure
from decomp.results.result import Result


def convergence(result: Result) -> Figure | None:
    history = result.history
    if history.empty or history[["bound", "objective"]].isna().all(axis=None):
        return None
    figure, (top, bottom) = new_figure(2, 4.2)
    for column, label, colour in (("objective", "Best plan", ORANGE), ("bound", "Proven bound", BLUE)):
        top.step(history["seconds"], history[column], where="post", marker=".", color=colour, label=label)
    top.set(title=f"Convergence ({result.method})", ylabel=result.units["currency"] or "Cost")
    top.ticklabel_format(axis="y", useOffset=False)
    legend(top)
    bottom.step(
        history["seconds"],
        history["gap"].astype(float).clip(lower=1e-9),
        where="post",
        marker=".",
        color=GREY,
    )
    bottom.set(xlabel="Seconds", ylabel="Relative gap", xlim=(0, None))
    if history["gap"].notna().any():
        bottom.set_yscale("log")
        bottom.yaxis.set_major_formatter("{x:.0e}")
        bottom.yaxis.set_minor_formatter("")
    return figure


def cost_over_size(result: Result) -> Figure | None:
    if not (found := result.near_optimal):
        return None
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels, power = figure.subplots(1, 2, sharey=True), result.units["power"]
    for axes, key, label in zip(
        panels, ("power_capacity", "energy_capacity"), (f"C_b ({power})", f"E_b ({power}h)"), strict=True
    ):
        samples = pd.DataFrame(found[key]["samples"]).dropna(subset="objective").sort_values(key)
        axes.axvspan(*found[key]["sampled"], color=GREEN, alpha=0.12, linewidth=0, label="Sampled range")
        axes.plot(samples[key], samples["objective"], color=BLUE, marker="o", label="Audited plans")
        axes.axhline(found["threshold"], color=GREY, linestyle="--", label=f"Best + {100 * found['share']:.3g}%")
        for limit in filter(None, found[key]["proven"]):
            axes.axvline(limit, color=RED, linestyle=":")
        axes.set(xlabel=label)
    panels[1].plot([], [], color=RED, linestyle=":", label="Proven limit")
    panels[0].set(title="Cost over size, the other size free", ylabel=result.units["currency"] or "Cost")
    panels[0].ticklabel_format(axis="y", useOffset=False)
    legend(panels[1])
    return figure
