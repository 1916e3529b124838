"""The range of sizes that are nearly as good as the best.

Each probe solves the case with one size held beyond a value. A plan under the threshold shows that sizes
so far out are nearly as good. A bound over the threshold proves that none further out is.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from decomp.analysis.replay import Run
from decomp.results.result import Result
from decomp.site.case import Case

PROBES = 5
"""For each size and direction."""


def add_near_optimal(result: Result, case: Case, share: float, run: Run) -> None:
    assert result.objective is not None
    threshold = result.objective + share * abs(result.objective)
    found: dict[str, Any] = {"share": share, "threshold": threshold}
    for key in ("power_capacity", "energy_capacity", *case.profiles):
        plans, proven, ends = [result], [], _limits(case, key)
        for side in (0, 1):
            limit = ends[side]
            for value, probe in _probes(case, key, side, _size(result, key), threshold, run):
                plans += [probe] * (probe.objective is not None)
                if probe.status == "infeasible" or (probe.lower_bound is not None and probe.lower_bound > threshold):
                    limit = value
            proven.append(limit)
        good = [_size(plan, key) for plan in plans if plan.objective is not None and plan.objective <= threshold]
        fields = ("power_capacity", "energy_capacity", "objective")
        samples = [plan.capacities | {name: getattr(plan, name) for name in fields} for plan in plans]
        entry = {"sampled": [min(good), max(good)], "proven": proven, "samples": samples}
        (found.setdefault("capacities", {}) if key in result.capacities else found)[key] = entry
    result.near_optimal = found


def _size(result: Result, key: str) -> float:
    return result.capacities[key] if key in result.capacities else getattr(result, key)


def _limits(case: Case, key: str) -> tuple[float, float | None]:
    battery = case.battery
    own = {"power_capacity": (battery.least_power, battery.max_power)}
    own["energy_capacity"] = (battery.least_energy, battery.max_energy)
    return own[key] if key in own else case.capacity_limits(key)


def _held(case: Case, key: str, side: int, value: float) -> Case:
    """The case with a size at most `value` on the low side, 0, and at least `value` on the high one."""
    if key in ("power_capacity", "energy_capacity"):
        return case.with_config("battery", **{f"{('max', 'min')[side]}_{key.removesuffix('_capacity')}": value})
    least, most = _limits(case, key)
    return replace(case, size_limits={**case.size_limits, key: (value, most) if side else (least, value)})


def _probes(case: Case, key: str, side: int, best: float, threshold: float, run: Run) -> Iterator[tuple[float, Result]]:
    """Hold a size ever further from `best` until a plan is too dear, and then bisect."""
    inside, outside, step, end = best, None, max(best, 0.05 * case.typical_power), _limits(case, key)[side]
    for _ in range(PROBES):
        if inside == end:
            return
        if outside is not None:
            value = (inside + outside) / 2
        elif not side:
            value = end or 0.0
        else:
            value, step = min(inside + step, float("inf") if end is None else end), 3 * step
        probe = run(_held(case, key, side, value))
        yield value, probe
        if probe.objective is not None and probe.objective <= threshold:
            inside = value
        else:
            outside = value
