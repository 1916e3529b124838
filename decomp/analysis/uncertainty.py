"""What the scenarios are worth, and how the decisions fare on scenarios that they have not seen."""

from dataclasses import replace
from typing import Any

import numpy as np

from decomp.analysis.replay import Run, difference, sizes_of
from decomp.core.errors import InputError
from decomp.results.result import Result
from decomp.site.case import Case
from decomp.site.case.loading import assemble

CONFIDENCE = 0.95


def require_separable(case: Case) -> None:
    if case.config.grid and case.config.grid.demand_charges and case.has_several_periods:
        raise InputError(
            f"{case.path}: analysis.uncertainty cannot be combined with grid.demand_charges that several periods "
            "share; remove one, or set scenarios.kind: outcomes if the scenarios are alternatives"
        )


def under_decisions(case: Case, decided: Result) -> Case:
    """The case with the sizes of a result, and its commitment if that is shared."""
    case = case.with_sizes(*sizes_of(decided, case)).with_config("solver", method="auto")
    return replace(case, given_commitment=decided._commitment if case.shared_commitment else None)


def add_values_of_information(result: Result, case: Case, run: Run) -> None:
    """Birge and Louveaux's VSS = EEV − RP and EVPI = RP − WS, each a difference of audited plans."""
    small = case.with_config("solver", method="monolithic")
    mean = run(replace(small.alone(0), series={key: (case.weights @ own)[None] for key, own in case.series.items()}))
    expected = mean if mean.objective is None else run(under_decisions(case, mean))
    foreseen = [run(small.alone(int(scenario))) for scenario in np.flatnonzero(case.weights)]

    def weighted(key: str) -> float | None:
        values = [getattr(one, key) for one in foreseen]
        return None if None in values else float(case.weights[case.weights > 0] @ values)

    result.uncertainty |= {
        "status_of_mean_decisions": expected.status,
        "cost_of_mean_decisions": expected.objective,
        "cost_with_foresight": weighted("objective"),
        "value_of_stochastic_solution": difference(expected.objective, result.objective),
        "value_of_perfect_information": difference(result.objective, weighted("objective")),
    }


def add_out_of_sample(result: Result, case: Case, count: int, run: Run) -> None:
    draw = case.config.scenarios.draw
    assert draw is not None
    # Far from any seed that a study would use, so that the draws are new.
    fresh = case.with_config("scenarios", draw=draw.model_copy(update={"count": count, "seed": draw.seed + 2**40}))
    replayed = run(under_decisions(assemble(fresh.config, case.path), result))
    found: dict[str, Any] = {"scenarios": count, "status": replayed.status, "mean": replayed.objective}
    if replayed.objective is not None:
        error = np.std(replayed._scenario_costs, ddof=1) / np.sqrt(count)
        from scipy.special import stdtrit  # slow to import, and seldom needed

        half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * error)
        found |= {"confidence": CONFIDENCE, "low": replayed.objective - half, "high": replayed.objective + half}
    result.uncertainty["out_of_sample"] = found
