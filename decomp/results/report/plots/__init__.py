"""Plots of a result."""

from matplotlib.figure import Figure

from decomp.results.record import Record
from decomp.results.report.plots import money, operation, risk
from decomp.results.report.plots.network import network_map
from decomp.results.report.plots.search import convergence, cost_over_size
from decomp.results.report.plots.style import png, styled
from decomp.results.report.plots.weeks import weeks

_OF_A_VIEW = (
    operation.overview,
    operation.dispatch,
    operation.battery,
    operation.switchable_loads,
    operation.grid,
    weeks,
)
_OF_A_RECORD = (
    convergence,
    cost_over_size,
    money.bill,
    money.cash_flows,
    money.survival,
    risk.tornado,
    risk.size_map,
    risk.frontier,
    network_map,
)
PLOTS = tuple(plot.__name__ for plot in (*_OF_A_VIEW, *_OF_A_RECORD))


def images(result: Record) -> dict[str, bytes]:
    """Every plot that applies to the result, as a PNG file by name."""
    drawn: dict[str, Figure | None] = {}
    with styled():
        if result.case and result.schedules:
            view = operation.peak_view(result)
            drawn = {plot.__name__: plot(view) for plot in _OF_A_VIEW}
        drawn |= {plot.__name__: plot(result) for plot in _OF_A_RECORD}
        return {name: png(figure) for name, figure in drawn.items() if figure}
