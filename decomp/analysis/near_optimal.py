"""The range of sizes that are nearly as good as the best.

Each probe solves the case with one size held beyond a value. A plan under the threshold shows that sizes
so far out are nearly as good. A bound over the threshold proves that none further out is.
"""

from collections.abc import Iterator
from typing import Any

from decomp.analysis.replay import Run, size_in
from decomp.results.result import Result
from decomp.site.case import Case
from decomp.site.case.schema import MAIN_BATTERY

PROBES = 5
"""For each size and direction."""


def add_near_optimal(result: Result, case: Case, share: float, run: Run) -> None:
    assert result.objective is not None
    threshold = result.objective + share * abs(result.objective)
    found: dict[str, Any] = {"share": share, "threshold": threshold}
    for key, size in case.sizes.items():
        if case.config.batteries and size.asset == MAIN_BATTERY:
            continue
        plans, proven = [result], []
        for side, limit in enumerate((size.least, size.most)):
            for value, probe in _probes(case, key, side, size_in(result, key), threshold, run):
                if probe.objective is not None:
                    plans.append(probe)
                if probe.status == "infeasible" or (probe.lower_bound is not None and probe.lower_bound > threshold):
                    limit = value
            proven.append(limit)
        good = [size_in(plan, key) for plan in plans if plan.objective is not None and plan.objective <= threshold]
        fields = ("power_capacity", "energy_capacity", "objective")
        samples = [plan.capacities | {name: getattr(plan, name) for name in fields} for plan in plans]
        entry = {"sampled": [min(good), max(good)], "proven": proven, "samples": samples}
        (found.setdefault("capacities", {}) if key in result.capacities else found)[key] = entry
    result.near_optimal = found


def _probes(case: Case, key: str, side: int, best: float, threshold: float, run: Run) -> Iterator[tuple[float, Result]]:
    """Hold a size ever further from `best` until a plan is too dear, and then bisect. `side` 0 is below it."""
    least, most = case.sizes[key].least, case.sizes[key].most
    inside, outside, step, end = best, None, max(best, 0.05 * case.typical_power), most if side else least
    for _ in range(PROBES):
        if inside == end:
            return
        if outside is not None:
            value = (inside + outside) / 2
        elif not side:
            value = end or 0.0
        else:
            value, step = min(inside + step, float("inf") if end is None else end), 3 * step
        probe = run(case.with_limits({key: (value, most) if side else (least, value)}))
        yield value, probe
        if probe.objective is not None and probe.objective <= threshold:
            inside = value
        else:
            outside = value
