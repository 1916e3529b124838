"""The statistics of a sample of scenarios, whatever kind of problem it belongs to."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from decomp.core.arrays import Floats
from decomp.results.result import Result

CONFIDENCE = 0.95


def fresh_seed(seed: int, number: int) -> int:
    """Far from those that a study would use, and small enough for any generator."""
    return int(np.random.SeedSequence([abs(seed), number]).generate_state(1)[0] >> 1)


def _margin(values: Floats | Sequence[float], level: float) -> float:
    from scipy.special import stdtrit  # slow to import, and seldom needed

    return float(stdtrit(len(values) - 1, level) * np.std(values, ddof=1) / np.sqrt(len(values)))


def interval(values: Floats | Sequence[float]) -> dict[str, float]:
    """Student's, for the mean of independent values."""
    mean, half = float(np.mean(values)), _margin(values, (1 + CONFIDENCE) / 2)
    return {"mean": mean, "low": mean - half, "high": mean + half}


def out_of_sample(count: int, status: str, costs: Floats | Sequence[float] | None) -> dict[str, Any]:
    found: dict[str, Any] = {"scenarios": count, "status": status, "mean": None}
    return found if costs is None else found | {"confidence": CONFIDENCE} | interval(costs)


def replications(count: int, solve: Callable[[int], tuple[Result, Result]]) -> dict[str, Any]:
    """The multiple replications procedure of Mak, Morton and Wood.

    `solve` gives a fresh sample's optimum, and the cost of the decisions on that same sample. The optimum's proven
    bound stands in for it, so an unfinished solve only widens the interval.
    """
    bounds, costs, gaps = [], [], []
    for number in range(count):
        best, decided = solve(number)
        if best.bound is None or decided.objective is None:
            return {"count": count, "status": (best if best.bound is None else decided).status, "gap": None}
        bounds.append(best.bound)
        costs.append(decided.objective)
        gaps.append(max((decided.objective - best.bound) * (-1 if best.sense == "maximise" else 1), 0.0))
    gap = {"mean": float(np.mean(gaps)), "high": float(np.mean(gaps)) + _margin(gaps, CONFIDENCE)}
    found = {"count": count, "status": "optimal", "confidence": CONFIDENCE}
    return found | {"optimum": interval(bounds), "decisions": interval(costs), "gap": gap}


def values_of_information(result: Result, status: str, of_mean: float | None, foreseen: float | None) -> dict[str, Any]:
    """Birge and Louveaux's VSS = EEV − RP and EVPI = RP − WS. `status` is that of the solve for EEV."""
    assert result.objective is not None
    sign = -1 if result.sense == "maximise" else 1
    return {
        "status_of_mean_decisions": status,
        "cost_of_mean_decisions": of_mean,
        "cost_with_foresight": foreseen,
        "value_of_stochastic_solution": None if of_mean is None else sign * (of_mean - result.objective),
        "value_of_perfect_information": None if foreseen is None else sign * (result.objective - foreseen),
    }
