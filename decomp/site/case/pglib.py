"""PGLib-UC's JSON format, as ordinary config keys."""

from itertools import pairwise
from pathlib import Path
from typing import Any

from decomp.core.document import read_document
from decomp.core.errors import InputError


def expanded(document: dict[str, Any], path: Path) -> dict[str, Any]:
    """A PGLib-UC document as a config, or a config with the file that its `pglib` key names merged in."""
    if "thermal_generators" in document:
        return _as_config(document, path)
    if not isinstance(document.get("pglib"), str):
        return document
    source = path.parent / document["pglib"]
    try:
        return _merged(_as_config(read_document(source), source), document | {"pglib": None})
    except InputError as error:
        raise InputError(f"{path}: pglib: {error}") from None


def _merged(base: Any, own: Any) -> Any:
    if isinstance(base, dict) and isinstance(own, dict):
        return base | {key: _merged(base.get(key), value) for key, value in own.items()}
    return own


def _as_config(data: dict[str, Any], path: Path) -> dict[str, Any]:
    place = "the file"
    try:
        steps, units = data["time_periods"], []
        renewables = data.get("renewable_generators", {})
        config = {
            "units": {"power": "MW", "currency": "USD"},
            "load": data["demand"][:steps],
            "reserve": {"power": data["reserves"][:steps], "within_ramps": True},
            "renewables": {name: unit["power_output_maximum"][:steps] for name, unit in renewables.items()},
            "must_take": {name: unit["power_output_minimum"][:steps] for name, unit in renewables.items()},
        }
        if len(data["demand"]) < steps:
            raise InputError(f"{path}: demand has fewer than time_periods ({steps}) values; complete it")
        for name, unit in data["thermal_generators"].items():
            place = f"thermal_generators.{name}"
            units.append(_unit(name, unit))
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        problem = (
            f"lacks the key {error}" if isinstance(error, KeyError) else f"has a value of the wrong kind ({error})"
        )
        raise InputError(f"{path}: {place} {problem}; compare it with PGLib-UC's format") from None
    return config | {"generators": units}


def _unit(name: str, unit: dict[str, Any]) -> dict[str, Any]:
    tiers = [{"off_hours": tier["lag"], "cost": tier["cost"]} for tier in unit["startup"]]
    if tiers[0]["off_hours"] > max(1, unit["time_down_minimum"]):  # there, only the last tier is open
        tiers.insert(0, {"off_hours": 0, "cost": tiers[-1]["cost"]})
    tiers[0]["off_hours"] = 0
    is_on = bool(unit["unit_on_t0"])
    hours = unit["time_up_t0" if is_on else "time_down_t0"] or 1e-12  # zero hours still has a sign
    return {
        "name": name,
        "must_run": bool(unit["must_run"]),
        "min_power": unit["power_output_minimum"],
        "max_power": unit["power_output_maximum"],
        "cost_curve": _convex_hull([{"power": p["mw"], "cost": p["cost"]} for p in unit["piecewise_production"]]),
        "startup_cost": tiers,
        "min_up_hours": unit["time_up_minimum"],
        "min_down_hours": unit["time_down_minimum"],
        "ramp_up": unit["ramp_up_limit"],
        "ramp_down": unit["ramp_down_limit"],
        "startup_ramp": unit["ramp_startup_limit"],
        "shutdown_ramp": unit["ramp_shutdown_limit"],
        "ramps_from_minimum": True,
        "initial_hours": hours if is_on else -hours,
        "initial_power": unit["power_output_t0"] if is_on else 0,
    }


def _convex_hull(points: list[dict[str, float]]) -> list[dict[str, float]]:
    """The published formulation mixes the points freely, so it pays their lower hull."""
    hull: list[dict[str, float]] = []
    for point in points:
        hull.append(point)
        while len(hull) > 2:
            (run, rise), (next_run, next_rise) = (
                (b["power"] - a["power"], b["cost"] - a["cost"]) for a, b in pairwise(hull[-3:])
            )
            if rise * next_run < next_rise * run:
                break
            del hull[-2]
    return hull
