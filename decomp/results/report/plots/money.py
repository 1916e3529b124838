"""Plots of the bill, of the cash flows and of outages."""

import numpy as np
from matplotlib.figure import Figure

from decomp.results.record import Record
from decomp.results.report.plots.style import BLUE, GREEN, GREY, RED, legend, new_figure

MOST_MONTH_LABELS = 13


def bill(result: Record) -> Figure | None:
    """A single month says all in the table."""
    if not result.bill_today or len(months := result.bill["months"]) < 2:
        return None
    figure, (top, bottom) = new_figure(2, 4.0)
    places = np.arange(len(months))
    for own, label, colour, shift in ((result.bill_today, "Today", GREY, -0.2), (result.bill, "New", BLUE, 0.2)):
        top.bar(places + shift, np.sum(list(own["charges"].values()), axis=0), 0.4, color=colour, label=label)
        bottom.bar(places + shift, own["peak"], 0.4, color=colour)
    every = -(-len(months) // MOST_MONTH_LABELS)
    bottom.set_xticks(places[::every], months[::every], fontsize=8)
    top.set(title="The bill", ylabel=result.units["currency"] or "Cost")
    bottom.set(title="The highest import", ylabel=result.units["power"])
    legend(top)
    return figure


def cash_flows(result: Record) -> Figure | None:
    if not (result.economics.get("investment") and result.economics.get("cash_flows")):
        return None
    net = np.array(result.economics["cash_flows"]["net"])
    figure, (axes,) = new_figure(1, 3.0)
    axes.bar(range(len(net)), net.clip(min=0), color=GREEN, label="Gain in the year")
    axes.bar(range(len(net)), net.clip(max=0), color=RED, label="Loss in the year")
    axes.plot(np.cumsum(net), color=BLUE, marker=".", label="So far")
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    has_value_left = any(result.economics["cash_flows"].get("value_left", ()))
    title = "Cash flows, not discounted" + (", with the value left in the last year" if has_value_left else "")
    axes.set(title=title, xlabel="Year", ylabel=result.units["currency"] or "Money")
    legend(axes)
    return figure


def survival(result: Record) -> Figure | None:
    if not (found := result.outage.get("survival")):
        return None
    figure, (axes,) = new_figure(1, 3.0)
    axes.stairs(100 * np.array(found["share"]), [0, *found["hours"]], baseline=None, color=BLUE, label="Survived")
    axes.axvline(result.outage["hours"], color=GREY, linestyle="--", label="The rule")
    axes.set(title="Outages that the site survives", xlabel="Length in hours", ylabel="% of starts", ylim=(0, 104))
    axes.set_xlim(0, found["hours"][-1])
    legend(axes)
    return figure
