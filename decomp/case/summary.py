"""What was understood of a case's inputs."""

from typing import Any

from decomp.case.case import Case


def describe(case: Case) -> dict[str, Any]:
    """The content of `check --json`. Series are described whole, before scenarios are picked."""
    units = case.config.units
    series = {
        key: {
            "steps": len(values),
            "step_minutes": case.step_minutes,
            "unit": f"{units.currency or 'cost'}/{units.power}h"
            if key.endswith("price") and key.startswith("grid.")
            else units.power,
            "first": float(values[0]),
            "least": float(values.min()),
            "mean": float(values.mean()),
            "most": float(values.max()),
        }
        for key, values in case.whole_series.items()
    }
    return {
        "name": case.name,
        "series": series,
        "scenarios": case.scenarios,
        "generators": [unit.name for unit in case.generators],
        "warnings": list(case.warnings),
    }
