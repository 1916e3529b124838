"""Time axes in the hours of a clock and the days of a calendar. Their own unit is the hour since the first step."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

MOST_TICKS = 13


def mark_time(axes: Axes, start: pd.Timestamp | None, hours: float) -> None:
    """A stretch without dates begins at midnight."""
    first = start if start is not None else pd.Timestamp(0)
    offset = (first - first.normalize()) / pd.Timedelta(hours=1)
    step = next((own for own in (0.25, 0.5, 1, 2, 3, 6, 12, 24) if hours / own < MOST_TICKS - 4 * (hours > 24)), None)
    if step is None and start is not None and hours > 24 * 70:
        months = pd.date_range(first.ceil("D"), first + pd.Timedelta(hours=hours - 24), freq="MS")
        months = months[:: -(-len(months) // MOST_TICKS)]
        labels = [
            f"{month:%b}\n{month:%Y}" if month.month == 1 or month == months[0] else f"{month:%b}" for month in months
        ]
        axes.set_xticks((months - first) / pd.Timedelta(hours=1), labels)
    else:
        step = step or 24 * np.ceil(hours / 24 / 8)
        ticks = np.arange(-offset % min(step, 24), hours + 1e-9 if step < 24 else hours, step)
        axes.set_xticks(
            ticks, [_label(first, tick, step, has_date=start is not None, has_days=hours > 24) for tick in ticks]
        )
    axes.set_xlim(0, hours)


def _label(first: pd.Timestamp, tick: float, step: float, *, has_date: bool, has_days: bool) -> str:
    moment = (first + pd.Timedelta(hours=tick)).round("s")
    day = f"{moment:%a} {moment.day} {moment:%b}" if has_date else f"Day {int(tick // 24) + 1}"
    if step >= 24:
        return day
    return f"{moment:%H:%M}\n{day}" if has_days and moment == moment.normalize() else f"{moment:%H:%M}"
