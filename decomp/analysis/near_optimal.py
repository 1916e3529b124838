"""The range of sizes that are nearly as good as the best.

Each probe solves the case with one size held beyond a value. A plan under the threshold shows that sizes
so far out are nearly as good. A bound over the threshold proves that none further out is.
"""

from collections.abc import Iterator
from typing import Any

from decomp.analysis.replay import Run
from decomp.case import Case
from decomp.results.result import Result

PROBES = 5
"""For each size and direction."""


def add_near_optimal(result: Result, case: Case, share: float, run: Run) -> None:
    assert result.objective is not None
    threshold = result.objective + share * abs(result.objective)
    found: dict[str, Any] = {"share": share, "threshold": threshold}
    for quantity in ("power", "energy"):
        key = f"{quantity}_capacity"
        plans, proven = [result], []
        for side in ("max", "min"):
            limit = getattr(case.battery, f"{'min' if side == 'max' else 'max'}_{quantity}")
            for value, probe in _probes(case, f"{side}_{quantity}", getattr(result, key), limit, threshold, run):
                plans += [probe] * (probe.objective is not None)
                if probe.status == "infeasible" or (probe.lower_bound is not None and probe.lower_bound > threshold):
                    limit = value
            proven.append(limit)
        good = [getattr(plan, key) for plan in plans if plan.objective is not None and plan.objective <= threshold]
        fields = ("power_capacity", "energy_capacity", "objective")
        samples = [{name: getattr(plan, name) for name in fields} for plan in plans]
        found[key] = {"sampled": [min(good), max(good)], "proven": proven, "samples": samples}
    result.near_optimal = found


def _probes(
    case: Case, bound: str, best: float, end: float | None, threshold: float, run: Run
) -> Iterator[tuple[float, Result]]:
    """Set the battery's `bound` ever further from `best` until a plan is too dear, and then bisect."""
    inside, outside, step = best, None, max(best, 0.05 * case.typical_power)
    for _ in range(PROBES):
        if inside == end:
            return
        if outside is not None:
            value = (inside + outside) / 2
        elif bound.startswith("max"):
            value = end or 0.0
        else:
            value, step = min(inside + step, float("inf") if end is None else end), 3 * step
        probe = run(case.with_config("battery", **{bound: value}))
        yield value, probe
        if probe.objective is not None and probe.objective <= threshold:
            inside = value
        else:
            outside = value
