"""Plots of a result."""

from matplotlib.figure import Figure

from decomp.record import Record
from decomp.report.plots import operation
from decomp.report.plots.search import convergence, cost_over_size
from decomp.report.plots.style import png, styled

_OF_A_VIEW = (operation.overview, operation.dispatch, operation.battery, operation.switchable_loads, operation.grid)
PLOTS = (*(plot.__name__ for plot in _OF_A_VIEW), "convergence", "cost_over_size")


def images(result: Record) -> dict[str, bytes]:
    """Every plot that applies to the result, as a PNG file by name."""
    drawn: dict[str, Figure | None] = {}
    with styled():
        if result.case and result.schedules:
            view = operation.peak_view(result)
            drawn = {plot.__name__: plot(view) for plot in _OF_A_VIEW}
        drawn |= {"convergence": convergence(result), "cost_over_size": cost_over_size(result)}
        return {name: png(figure) for name, figure in drawn.items() if figure}
