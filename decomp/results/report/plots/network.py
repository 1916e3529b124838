"""A map of the network, with the batteries that are built and the lines that bind."""

from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from decomp.core.formatting import rounded
from decomp.results.record import Record
from decomp.results.report.plots.style import GREEN, GREY, RED

Places = dict[str, Any]
MOST_LABELLED, MOST_DRAWN = 130, 600
"""Buses. The layout's time grows faster than their square."""
APART = 0.006
"""Between parallel lines, on a map that is 2 wide."""


def network_map(result: Record) -> Figure | None:
    if not (result.network and 1 < len(buses := result.network["buses"]) <= MOST_DRAWN):
        return None
    places = _layout(result)
    figure = Figure(figsize=(9, 4.5 if len(buses) < 15 else 8.5), layout="constrained")
    axes = figure.subplots()
    _draw_lines(axes, result, places)
    is_labelled, points = len(buses) <= MOST_LABELLED, np.array([places[bus] for bus in buses])
    size = 40 if not is_labelled else 230 if len(buses) > 40 else 480
    if sites := result.sites:
        built = np.array([places[bus] for bus in sites]).T
        axes.scatter(built[0], built[1], s=1.5 * size + 60, marker="s", color=GREEN, zorder=2, label="Battery")
    prices = [own.get("mean_price") for own in buses.values()]
    if None in prices:
        axes.scatter(points[:, 0], points[:, 1], s=size, color="#eef4fa", edgecolors=GREY, zorder=3)
    else:
        # Among many buses, one that sheds load would take up the whole scale.
        low, high = np.percentile(prices, [2, 98], method="nearest") if len(prices) > 50 else (min(prices), max(prices))
        spread = max(high - low, 1e-3 * abs(high), 1e-9)
        dots = axes.scatter(
            points[:, 0],
            points[:, 1],
            s=size,
            c=np.clip(prices, low, high),
            cmap="Blues",
            vmin=low,
            vmax=low + 1.7 * spread,
            edgecolors=GREY,
            zorder=3,
        )
        unit = f"{result.units['currency'] or 'cost'}/{result.units['power']}h"
        beyond = f"\nA few lie beyond, from {rounded(min(prices))} to {rounded(max(prices))}"
        label = f"Mean price at the bus ({unit})" + (beyond if np.ptp(prices) > 1.01 * spread else "")
        bar = figure.colorbar(dots, ax=axes, shrink=0.4, pad=0.01, label=label)
        bar.ax.set_ylim(low, low + spread)
    for bus in buses if is_labelled else ():
        axes.annotate(bus, places[bus], ha="center", va="center", fontsize=6.5 if len(buses) > 40 else 9, zorder=4)
    for bus, own in sites.items() if len(sites) <= 12 else ():
        words = f"{'' if is_labelled else f'{bus}: '}{rounded(own['power'])} {result.units['power']}"
        offset, box = (0, size**0.5 * 0.62 + 5), {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85}
        axes.annotate(
            words,
            places[bus],
            offset,
            textcoords="offset points",
            ha="center",
            color=GREEN,
            weight="bold",
            fontsize=8,
            bbox=box,
            zorder=5,
        )
    axes.set_title("The network, drawn by its connections and not to scale")
    axes.set_axis_off()
    axes.margins(0.05, 0.09 if len(buses) < 15 else 0.04)
    figure.legend(loc="outside lower center", ncols=4, markerscale=0.45)
    return figure


def _layout(result: Record) -> Places:
    """Separate parts are drawn as if they lay a little further apart than any two buses that are joined."""
    import networkx as nx  # slow to import

    graph = nx.empty_graph(result.network["buses"])
    graph.add_edges_from((line["from"], line["to"]) for line in result.network["lines"].values())
    hops = dict(nx.all_pairs_shortest_path_length(graph))
    far = 1 + max(max(own.values()) for own in hops.values())
    return nx.kamada_kawai_layout(graph, {bus: dict.fromkeys(graph, far) | own for bus, own in hops.items()})


def _draw_lines(axes: Axes, result: Record, places: Places) -> None:
    lines, seen, segments = list(result.network["lines"].values()), Counter[frozenset[str]](), []
    for line in lines:
        ends = np.array([places[bus] for bus in sorted((line["from"], line["to"]))])
        seen[pair := frozenset((line["from"], line["to"]))] += 1
        across = (ends[1] - ends[0])[::-1] * (1, -1)
        segments.append(ends + across / (np.hypot(*across) or 1.0) * 2.5 * APART * (seen[pair] - 1))
    shares = np.array([line["congested_hours"] for line in lines]) / result.network["hours"]
    colours, widths = [RED if share else "#b9bec6" for share in shares], np.where(shares > 0, 1.5 + 5 * shares, 1.0)
    styles = [":" if line["is_link"] else "-" for line in lines]
    axes.add_collection(LineCollection(segments, colors=colours, linewidths=widths, linestyles=styles, zorder=1))
    axes.plot([], [], color=RED, linewidth=3, label="Line at its limit: the wider, the more often")
    if ":" in styles:
        axes.plot([], [], color=GREY, linestyle=":", label="Link")
