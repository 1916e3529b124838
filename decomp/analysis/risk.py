"""How a plan fares in each outcome, and what caution costs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from decomp.analysis.replay import Run
from decomp.analysis.uncertainty import under_decisions
from decomp.core.arrays import Floats
from decomp.engine.risk import ConditionalValueAtRisk, quantile
from decomp.engine.runtime.bounds import relative_gap
from decomp.results.result import Result
from decomp.site.case import Case
from decomp.sources.site import weighing_of

LEVELS = {"P50": 0.5, "P90": 0.9, "worst": 1.0}
"""With these probabilities, an outcome is at least as good as the figure."""
FRONTIER = (0.0, 0.25, 0.5, 0.75, 1.0)
PLAN_FIELDS = (
    "cycles_a_year",
    "unserved_energy",
    "simultaneous",
    "bill",
    "energy",
    "network",
    "years",
    "schedules",
    "_scenario_costs",
    "_year_costs",
)


def operate_every_outcome(result: Result, case: Case, run: Run) -> None:
    """CVaR alone does not care how the cheaper outcomes are run. Running each at its best can only lower it."""
    risk = case.config.risk
    if not (risk and risk.weight == 1 and result.objective is not None):
        return
    best = run(under_decisions(case, result).without_risk())
    if best.objective is None:
        return
    premium = weighing_of(case).premium(best._scenario_costs, case.weights)
    cost, bound = best.objective + premium, result.lower_bound
    gap = None if bound is None else relative_gap(min(bound, cost), cost)
    if cost > result.objective and (gap is None or gap > case.config.solver.gap):
        result.warnings.append("Only the dearest outcomes are run at their best; lower risk.weight a little for all.")
        return
    vars(result).update({name: getattr(best, name) for name in PLAN_FIELDS})
    result.costs, result.objective, result.gap = best.costs | {"risk": premium}, cost, gap
    result.set_bound(None if bound is None else min(bound, cost))


def add_outcomes(result: Result, case: Case) -> None:
    if case.has_outcomes and case.scenarios > 1:
        names = list(case.config.outcomes) or [str(number) for number in range(case.scenarios)]
        result.outcomes = {"names": names, "probabilities": case.weights.tolist()}
        _add(result, "cost", result._scenario_costs, sign=1)


def add_savings(result: Result, today: Result, appraisals: Sequence[dict[str, Any]]) -> None:
    """`appraisals` are each outcome's investment figures, if there are any."""
    _add(result, "saving", today._scenario_costs - result._scenario_costs, sign=-1)
    if appraisals and appraisals[0].get("investment"):
        _add(result, "net_present_value", np.array([own["net_present_value"] for own in appraisals]), sign=-1)
        never = [np.inf if own["payback_years"] is None else own["payback_years"] for own in appraisals]
        _add(result, "payback_years", np.array(never), sign=1)


def _add(result: Result, name: str, values: Floats, sign: int) -> None:
    """`sign` is 1 where more is worse. An infinite figure is given as None."""
    probabilities = np.array(result.outcomes["probabilities"])
    levels = {key: sign * quantile(sign * values, probabilities, level) for key, level in LEVELS.items()}
    result.outcomes[name] = {key: _finite(value) for key, value in levels.items()} | {
        "each": list(map(_finite, values))
    }


def _finite(value: float) -> float | None:
    return float(value) + 0.0 if np.isfinite(value) else None


def add_frontier(result: Result, case: Case, run: Run) -> None:
    """Each point is filled in as it is solved, so a frontier that is cut short keeps what it has."""
    assert case.config.risk
    measure, points = ConditionalValueAtRisk(case.config.risk.level, 1.0), result.outcomes.setdefault("frontier", [])
    for weight in sorted({*FRONTIER, case.config.risk.weight}):
        own = result
        if weight != case.config.risk.weight:
            own = run(cautious := case.with_config("risk", weight=weight))
            operate_every_outcome(own, cautious, run)
        if own.objective is not None:
            costs = {
                "expected_cost": float(case.weights @ own._scenario_costs),
                "cvar": measure.tail_mean(own._scenario_costs, case.weights),
            }
            sizes = {name: getattr(own, name) for name in ("power_capacity", "energy_capacity", "capacities")}
            points.append({"weight": weight, "status": own.status} | costs | sizes)
