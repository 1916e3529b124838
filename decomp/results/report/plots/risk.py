"""Plots of what other prices, other sizes and more caution would do."""

import numpy as np
from matplotlib.figure import Figure

from decomp.core.formatting import rounded
from decomp.results.record import Record
from decomp.results.report.plots.style import BLUE, GREY, ORANGE, new_figure
from decomp.results.report.tables import measure_name
from decomp.results.report.wording import name_of


def _with_currency(result: Record, words: str) -> str:
    return f"{words} ({currency})" if (currency := result.units["currency"]) else words


def tornado(result: Record) -> Figure | None:
    if not (factors := result.sensitivity.get("factors")):
        return None
    base, power, spread = result.sensitivity["value"], result.units["power"], 100 * result.sensitivity["spread"]

    def moves(name: str, key: str, centre: float) -> list[float]:
        return [0.0 if own[key] is None else own[key] - centre for own in factors[name].values()]

    names = sorted(factors, key=lambda name: np.ptp(moves(name, "value_as_built", base)))
    panels = (
        ("value_as_built", base, _with_currency(result, f"{measure_name(result)} with these sizes")),
        ("power_capacity", result.power_capacity or 0.0, f"Best power ({power})"),
        ("energy_capacity", result.energy_capacity or 0.0, f"Best energy ({power}h)"),
    )
    figure = Figure(figsize=(9, 1.3 + 0.45 * len(names)), layout="constrained")
    for axes, (key, centre, title) in zip(
        figure.subplots(1, 3, sharey=True, width_ratios=(2.2, 1, 1)), panels, strict=True
    ):
        low, high = np.array([moves(name, key, centre) for name in names]).T
        places = np.arange(len(names))
        axes.barh(places + 0.17, low, 0.34, left=centre, color=ORANGE, label=f"{spread:g}% lower")
        axes.barh(places - 0.17, high, 0.34, left=centre, color=BLUE, label=f"{spread:g}% higher")
        axes.axvline(centre, color=GREY, linewidth=1)
        axes.use_sticky_edges = False
        axes.locator_params(axis="x", nbins=4 if key == "value_as_built" else 3)
        axes.set(title=title, yticks=places, yticklabels=list(map(name_of, names)))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def size_map(result: Record) -> Figure | None:
    if not (found := result.sensitivity.get("map")):
        return None
    values, power = np.array(found["value"], dtype=float), result.units["power"]
    if np.isnan(values).all():
        return None
    figure, (axes,) = new_figure(1, 3.2)
    least, most = np.nanmin(values), np.nanmax(values)
    axes.imshow(values, "Blues", vmin=least, vmax=most + 0.9 * (most - least), origin="lower", aspect="auto")
    for (row, column), value in np.ndenumerate(values):
        words, weight = "No plan" if np.isnan(value) else rounded(value), "bold" if value == most else None
        axes.text(column, row, words, ha="center", va="center", weight=weight)
    axes.set_xticks(range(values.shape[1]), list(map(rounded, found["energy_capacity"])))
    axes.set_yticks(range(values.shape[0]), list(map(rounded, found["power_capacity"])))
    title = _with_currency(result, measure_name(result)) + " with other batteries"
    axes.set(title=title, xlabel=f"Energy ({power}h)", ylabel=f"Power ({power})")
    return figure


def frontier(result: Record) -> Figure | None:
    if len(points := result.outcomes.get("frontier", ())) < 2:
        return None
    figure, (axes,) = new_figure(1, 2.8)
    costs = np.array([(own["expected_cost"], own["cvar"]) for own in points])
    axes.plot(*costs.T, color=BLUE, marker="o")
    for at, words in ((0, "No caution"), (-1, "Most caution")):
        axes.annotate(words, costs[at], (5, 5), textcoords="offset points")
    axes.margins(0.15)
    labels = [_with_currency(result, words) for words in ("Expected cost", "Bad outcomes")]
    axes.set(title="What caution costs", xlabel=labels[0], ylabel=labels[1])
    return figure
