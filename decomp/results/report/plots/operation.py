"""Plots of how a plan runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from decomp.core.arrays import Floats
from decomp.results.record import Record
from decomp.results.report.plots.style import BLUE, GREY, ORANGE, RED, legend, new_figure
from decomp.results.report.plots.time_axis import mark_time
from decomp.site.case import Case
from decomp.site.plan import Layer

UNIT_COLOURS = ["#1f4e79", "#3d7ab8", "#7fb2dc", "#6b5b95", "#a593c9", "#8c6d4f", "#c2a383", "#b8d4ea"]
SPARE_COLOURS = ["#56b4e9", "#f0e442", "#882255", "#999933"]
"""For flows that were declared without a colour."""
LONGEST_DETAIL_HOURS = 72
MOST_COLUMNS = 400


@dataclass(frozen=True)
class View:
    """A stretch of the plan that is short enough to read step by step."""

    result: Record
    rows: pd.DataFrame
    edges: Floats
    caption: str
    scenario: int
    start: pd.Timestamp | None
    """On the site's clock, if it has one."""

    @property
    def power(self) -> str:
        return self.result.units["power"] or ""

    def mark_time(self, axes: Axes) -> None:
        mark_time(axes, self.start, self.edges[-1])


def scenario_name(case: Case, scenario: int) -> str:
    return f"outcome: {list(case.config.outcomes)[scenario]}" if case.config.outcomes else f"scenario {scenario}"


def peak_view(result: Record) -> View:
    """The whole plan if it is short, else the day around the highest load."""
    assert result.case is not None
    case, (scenario, step) = result.case, result.dispatch["load"].idxmax()
    rows, first, places = result.dispatch.loc[[scenario]], 0, []
    if case.days * 24 > LONGEST_DETAIL_HOURS:
        length = case.steps_in(24)
        first = step // length * length
        rows = rows.iloc[first : first + length]
        places.append(f"day {step // length + 1}")
    start = None if case.clock is None else case.clock[case.positions[scenario, first]]
    if start is not None and (places or case.scenarios > 1):
        places = [f"{start.day} {start:%B %Y}"]
    if case.scenarios > 1:
        places.append(scenario_name(case, scenario))
    caption = f" at the highest load ({', '.join(places)})" if places else ""
    return View(result, rows, np.linspace(0, len(rows) * case.step_hours, len(rows) + 1), caption, scenario, start)


def _drawn(layers: Sequence[Layer], rows: pd.DataFrame) -> list[tuple[str, pd.Series, str]]:
    """The label, power and colour of each flow that is not zero. Demand is negative, and comes last."""
    is_unit = {layer: layer.columns[0].startswith("unit.") for layer in layers}
    units = pd.DataFrame({layer.label: rows[layer.columns[0]] for layer in layers if is_unit[layer]})
    units = units[units.sum().sort_values(ascending=False).index]
    most = len(UNIT_COLOURS)
    if units.shape[1] > most:
        units = units.iloc[:, : most - 1].assign(**{"Other units": units.iloc[:, most - 1 :].sum(axis=1)})
    drawn = [(name, units[name], colour) for name, colour in zip(units, UNIT_COLOURS, strict=False)]
    spare = cycle(SPARE_COLOURS)
    for layer in sorted((layer for layer in layers if not is_unit[layer]), key=lambda layer: -layer.sign):
        drawn.append((layer.label, layer.sign * rows[list(layer.columns)].sum(axis=1), layer.colour or next(spare)))
    return [flow for flow in drawn if abs(flow[1]).max() > 1e-6 * abs(rows["load"]).max()]


def stack(axes: Axes, layers: Sequence[Layer], rows: pd.DataFrame, edges: Floats) -> None:
    above, below = np.zeros(len(rows)), np.zeros(len(rows))
    for label, power, colour in _drawn(layers, rows):
        base = above if power.sum() > 0 else below
        axes.stairs(base + power.to_numpy(), edges, baseline=base.copy(), fill=True, color=colour, label=label)
        base += power.to_numpy()
    axes.stairs(rows["load"], edges, baseline=None, color="black", linewidth=1.2, label="Load")
    axes.set_xlim(edges[0], edges[-1])
    legend(axes)


def dispatch(view: View) -> Figure:
    figure, (axes,) = new_figure(1, 3.0)
    stack(axes, view.result._layers, view.rows, view.edges)
    axes.set(title=f"Supply{view.caption}", ylabel=view.power)
    view.mark_time(axes)
    return figure


def overview(view: View) -> Figure | None:
    """A long case as one column a day or scenario. Of several long outcomes, it shows that with the highest load."""
    result, case = view.result, view.result.case
    if case is None or not view.caption:
        return None
    is_days = case.days > 1 or (case.days == 1 and not (case.has_outcomes or case.config.scenarios.pick))
    rows = result.dispatch.loc[[view.scenario]] if is_days and case.has_outcomes else result.dispatch
    length = case.steps_in(24) if is_days else case.steps
    count = -(-len(rows) // length)
    joined = -(-count // MOST_COLUMNS)
    column = np.arange(len(rows)) // (length * joined)
    edges = np.arange(column[-1] + 2.0) * joined * (length * case.step_hours if is_days else 1)
    figure, (top, bottom) = new_figure(2, 4.8)
    stack(top, result._layers, rows.drop(columns="time", errors="ignore").groupby(column).mean(), edges)
    named = f" ({scenario_name(case, view.scenario)})" if len(rows) < len(result.dispatch) else ""
    top.set(title=f"Mean power of each {'day' if is_days else 'scenario'}{named}", ylabel=view.power)
    stored = rows["stored"].groupby([np.arange(len(rows)) % length, column]).mean().unstack()
    extent = (edges[0], edges[-1], 0, length * case.step_hours)
    image = bottom.imshow(stored, "Blues", vmin=0, extent=extent, origin="lower", aspect="auto")
    figure.colorbar(image, cax=bottom.inset_axes((1.02, 0, 0.02, 1)), label=f"{view.power}h", format="{x:,g}")
    bottom.set(
        title="Stored energy", xlabel="" if is_days else "Scenario", ylabel="Hour of the day" if is_days else "Hour"
    )
    if is_days:
        bottom.set_yticks(range(0, 25, 6))
        clock = None if case.config.scenarios.pick else case.clock
        first = case.positions[view.scenario if case.has_outcomes else 0, 0]
        mark_time(bottom, None if clock is None else clock[first], edges[-1])
    return figure


def battery(view: View) -> Figure:
    figure, (top, bottom) = new_figure(2, 3.6)
    rows, result = view.rows, view.result
    top.stairs(
        rows["discharge"] - rows["charge"], view.edges, fill=True, color=ORANGE, label="Discharging (+)\nCharging (−)"
    )
    bottom.plot(view.edges[1:], rows["stored"], color=BLUE, marker=".", label="Stored")
    for axes, size, label in (
        (top, result.power_capacity, "Rated power"),
        (top, -(result.power_capacity or 0), None),
        (bottom, result.energy_capacity, "Rated energy"),
    ):
        axes.axhline(size or 0, color=GREY, linestyle="--", linewidth=1, label=label)
        legend(axes)
    top.set(title=f"Battery{view.caption}", ylabel=view.power)
    bottom.set(ylabel=f"{view.power}h")
    view.mark_time(bottom)
    return figure


def switchable_loads(view: View) -> Figure | None:
    if "switchable_loads" not in view.result.schedules:
        return None
    figure, (top, bottom) = new_figure(2, 4.6)
    rows = view.rows
    top.stairs(rows["load"], view.edges, baseline=None, color=GREY, label="Without switching")
    top.stairs(rows["load"] - rows["switched_off"], view.edges, baseline=None, color=BLUE, label="With switching")
    top.set(title=f"Switchable loads{view.caption}", ylabel=view.power)
    legend(top)
    status = view.result.schedules["switchable_loads"].loc[rows.index].filter(regex=r"^load\.").to_numpy().T
    bottom.pcolormesh(view.edges, np.arange(len(status) + 1) + 0.5, status, cmap="Blues", vmin=0, vmax=1.5, ec="white")
    bottom.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    bottom.set(ylabel="Load (blue is on)")
    view.mark_time(bottom)
    return figure


def grid(view: View) -> Figure | None:
    if "schedule" not in view.rows:
        return None
    figure, (axes,) = new_figure()
    for column, colour, line in (("load", GREY, "-"), ("import", BLUE, "-"), ("schedule", RED, "--")):
        axes.stairs(view.rows[column], view.edges, baseline=None, color=colour, ls=line, label=column.capitalize())
    axes.set(title=f"Import against schedule{view.caption}", ylabel=view.power)
    view.mark_time(axes)
    legend(axes)
    return figure
