"""The look that all plots share."""

import io
from contextlib import AbstractContextManager

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, ScalarFormatter

STYLE = {
    "text.parse_math": False,  # a unit may be called "$1 to $2"
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titley": 1.0,
    "legend.frameon": False,
    "font.size": 9.5,
}
BLUE, ORANGE, GREEN, RED, GREY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#8a8f98"
DPI = 130
TOP, BOTTOM, BETWEEN, LABEL, DIGIT, LEAST_RIGHT = 0.32, 0.5, 0.38, 0.42, 0.085, 0.9
"""Margins, in inches. The left one holds the axis's label and the digits of its longest tick."""


def styled() -> AbstractContextManager[None]:
    return matplotlib.rc_context(STYLE)  # type: ignore[arg-type]


def new_figure(panels: int = 1, height: float = 3.6) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, height), layout="constrained")
    return figure, list(figure.subplots(panels, 1, sharex=True, squeeze=False)[:, 0])


def png(figure: Figure) -> bytes:
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(lambda value, _: f"{round(value, 10):z,.12g}")
    grids = [axes.get_gridspec() for axes in figure.axes]
    if not figure.legends and all(grid and grid.ncols == 1 and np.ptp(grid.get_height_ratios()) == 0 for grid in grids):
        _set_margins(figure)
    figure.savefig(image := io.BytesIO(), format="png", dpi=DPI, pil_kwargs={"compress_level": 2})
    return image.getvalue()


def _set_margins(figure: Figure) -> None:
    """For panels above one another. Matplotlib's own layout measures every label twice, which doubles the time."""
    figure.set_layout_engine(None)
    figure.set_dpi(DPI)
    (width, height), panels = figure.get_size_inches(), len(figure.axes)
    ticks = (axes.yaxis.get_major_formatter().format_ticks(list(axes.get_yticks())) for axes in figure.axes)
    left = LABEL + DIGIT * max((len(tick) for own in ticks for tick in own), default=0)
    renderer = FigureCanvasAgg(figure).get_renderer()
    legends = [box.get_window_extent(renderer).width / DPI for axes in figure.axes if (box := axes.get_legend())]
    right = min(max([LEAST_RIGHT, *legends]) + 2 * DIGIT, width / 2)
    each = (height - TOP - BOTTOM - (panels - 1) * BETWEEN) / panels
    figure.subplots_adjust(left / width, BOTTOM / height, 1 - right / width, 1 - TOP / height, hspace=BETWEEN / each)


def plain_log_ticks(figure: Figure) -> Figure:
    """Matplotlib writes the powers of ten as mathematics, which `STYLE` would show as source text."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis) if axis.get_scale() == "log"):
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(LogFormatter())
    return figure


def legend(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1.0, 1.0))
