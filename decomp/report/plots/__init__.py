"""Plots of a result."""

from matplotlib.figure import Figure

from decomp.record import Record
from decomp.report.plots import operation
from decomp.report.plots.search import convergence, cost_over_size
from decomp.report.plots.style import styled

_OF_A_VIEW = (operation.overview, operation.dispatch, operation.battery, operation.switchable_loads, operation.grid)
PLOTS = (*(plot.__name__ for plot in _OF_A_VIEW), "convergence", "cost_over_size")


def figures(result: Record) -> dict[str, Figure]:
    """Every plot that applies to the result, by name."""
    drawn: dict[str, Figure | None] = {}
    with styled():
        if result.case and result.schedules:
            view = operation.peak_view(result)
            drawn = {plot.__name__: plot(view) for plot in _OF_A_VIEW}
        drawn |= {"convergence": convergence(result), "cost_over_size": cost_over_size(result)}
    return {name: figure for name, figure in drawn.items() if figure}
