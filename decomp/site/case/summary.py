"""What was understood of a case's inputs."""

from typing import Any

import pandas as pd

from decomp.core.formatting import figure
from decomp.site.case.case import Case
from decomp.site.case.keys import is_profile, price_keys


def describe(case: Case) -> dict[str, Any]:
    """The content of `check --json`. Series are described whole, before scenarios are picked."""
    period: dict[str, str | None] = {"start": None, "end": None}
    if case.times is not None:
        end = case.times.max() + pd.Timedelta(minutes=case.step_minutes)
        period = {"start": case.times.min().isoformat(), "end": end.isoformat()}
    series = {
        key: {
            "steps": len(values),
            "step_minutes": case.step_minutes,
            "unit": _unit_of(key, case),
            "first": float(values[0]),
            "least": float(values.min()),
            "mean": float(values.mean()),
            "most": float(values.max()),
            **period,
            **case.sources.get(key, {}),
        }
        for key, values in case.whole_series.items()
    }
    return {
        "name": case.name,
        "series": series,
        "scenarios": case.scenarios,
        "generators": [unit.name for unit in case.generators],
        **({"buses": len(case.network.buses), "lines": len(case.network.lines)} if case.network else {}),
        "warnings": list(case.warnings),
    }


def _unit_of(key: str, case: Case) -> str:
    units = case.config.units
    if key in {*price_keys(case.config), "grid.export.price"}:
        return f"{units.currency or 'cost'}/{units.power}h"
    return f"{units.power}/{units.power}" if is_profile(key) else units.power


def load_in_words(case: Case) -> str:
    """The load's energy and peak, in which a slip of the unit is plain."""
    load, power = case.whole_series["load"], case.config.units.power
    peak = "" if case.clock is None else f" at {case.clock[int(load.argmax())]:%Y-%m-%d %H:%M}"
    return (
        f"The load uses {_amount(load.sum() * case.step_minutes / 60)} {power}h, which at that rate is "
        f"{_amount(8760 * load.mean())} {power}h a year. Its peak is {figure(load.max())} {power}{peak}."
    )


def _amount(energy: float) -> str:
    return f"{energy:,.0f}" if abs(energy) >= 100 else figure(energy)


def remarks(description: dict[str, Any]) -> list[str]:
    """The period, and each choice that was made in reading a file."""
    load = description["series"]["load"]
    period = f"from {load['start']} to {load['end']}" if load["start"] else "with no time stamps"
    return [
        f"The series cover {load['steps'] * load['step_minutes'] / 60:,g} h {period}.",
        *(
            [f"The network has {description['buses']:,} buses and {description['lines']:,} lines."]
            if "buses" in description
            else []
        ),
        *(f"{key}: {note}." for key, series in description["series"].items() for note in series.get("notes", ())),
    ]
