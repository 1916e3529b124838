"""Where a plan's energy comes from and where it goes, scaled to a year."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from decomp.core.arrays import Floats
from decomp.series.units import WATTS
from decomp.site.case import Case
from decomp.site.case.schema import DAYS_A_YEAR, Generator
from decomp.site.plan import Layer, Plan

NOT_SERVED = ("unserved", "switched_off")
GIVEN_AWAY = ("export", "surplus")


def yearly(case: Case, power: Floats) -> float:
    """The expected energy in a year, of a power by scenario and step."""
    return float(case.weights @ np.reshape(power, case.load.shape).mean(axis=1)) * 24 * DAYS_A_YEAR + 0.0


def served(case: Case, plan: Plan) -> float:
    missed = (power for name, power in plan.flows.items() if name.partition(".")[0] in NOT_SERVED)
    return yearly(case, case.load) + _flexible(case, plan) - sum(yearly(case, power) for power in missed)


def _flexible(case: Case, plan: Plan) -> float:
    return sum(yearly(case, plan.flows[f"flexible.{load.name}"]) for load in case.config.flexible_loads)


def energy_summary(case: Case, plan: Plan, dispatch: pd.DataFrame, layers: Sequence[Layer]) -> dict[str, Any]:
    """`supply` and `use` go by the columns of the dispatch table, and have the same total."""

    def total(column: str) -> float:
        return yearly(case, dispatch[column].to_numpy())

    supply, use = (
        {column: total(column) for layer in layers if layer.sign == sign for column in layer.columns}
        for sign in (1, -1)
    )
    load, curtailed = yearly(case, case.load), total("curtailed") if "curtailed" in dispatch else 0.0
    renewable, generated = (
        sum(supply[own] for own in supply if own.startswith(kind)) for kind in ("renewable.", "unit.")
    )
    kept = max(renewable - sum(use.get(name, 0.0) for name in GIVEN_AWAY), 0.0)
    other = generated + supply.get("import", 0.0) + supply.get("unserved", 0.0)
    wanted = load + _flexible(case, plan) - supply.get("switched_off", 0.0)
    return {
        "supply": supply,
        "use": {"load": load} | use,
        "curtailed": curtailed,
        "unserved": supply.get("unserved", 0.0),
        "self_consumption": kept / (renewable + curtailed) if renewable + curtailed > 0 else None,
        "renewable_share": float(np.clip(1 - other / wanted, 0.0, 1.0)) if wanted > 0 else None,
        "running_hours": {unit.name: _running_hours(case, plan, unit) for unit in case.generators},
        "co2_tonnes": _co2_tonnes(case, supply),
    }


def _running_hours(case: Case, plan: Plan, unit: Generator) -> float:
    is_on = abs(plan.flows[name := f"unit.{unit.name}"]) > 1e-9 * case.typical_power
    if case.is_committed(unit) or unit.must_run:
        is_on = plan.statuses.get(name, np.ones_like(is_on))
    return yearly(case, is_on.astype(float))


def _co2_tonnes(case: Case, supply: dict[str, float]) -> float | None:
    if not (factors := case.config.analysis.co2):
        return None
    emitted = supply.get("import", 0.0) * factors.get("grid", 0.0)
    for unit in case.generators:
        emitted += supply[f"unit.{unit.name}"] * factors.get(unit.name, factors.get("generators", 0.0))
    return emitted * WATTS[case.config.units.power] / 1e6
