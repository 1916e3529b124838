"""What the scenarios are worth, and how the decisions fare on scenarios that they have not seen."""

from dataclasses import replace

import numpy as np

from decomp.analysis import sampling
from decomp.analysis.replay import Run, sizes_of
from decomp.core.errors import InputError
from decomp.results.result import Result
from decomp.site.case import Case
from decomp.site.case.loading import assemble


def require_separable(case: Case) -> None:
    if case.renewable_target is not None and case.scenarios > 1:
        raise InputError(f"{case.path}: analysis.uncertainty: the scenarios share `targets`; remove one of the two")
    if (grid := case.config.grid) and (grid.monthly_peaks or grid.coincident_charges) and case.has_several_periods:
        raise InputError(
            f"{case.path}: analysis.uncertainty cannot be combined with grid.demand_charges that several periods "
            "share; remove one, or set scenarios.kind: outcomes if the scenarios are alternatives"
        )


def under_decisions(case: Case, decided: Result) -> Case:
    """The case with the sizes of a result, and its commitment if that is shared."""
    case = case.with_sizes(*sizes_of(decided, case)).with_config("solver", method="auto")
    return replace(case, given_commitment=decided._commitment if case.shared_commitment else None)


def add_values_of_information(result: Result, case: Case, run: Run) -> None:
    small = case.with_config("solver", method="monolithic")
    mean = run(replace(small.alone(0), series={key: (case.weights @ own)[None] for key, own in case.series.items()}))
    expected = mean if mean.objective is None else run(under_decisions(case, mean))
    foreseen = [run(small.alone(int(scenario))) for scenario in np.flatnonzero(case.weights)]

    costs = [one.objective for one in foreseen]
    with_foresight = None if None in costs else float(case.weights[case.weights > 0] @ np.array(costs))
    result.uncertainty |= sampling.values_of_information(result, expected.status, expected.objective, with_foresight)


def _redrawn(case: Case, seed: int, count: int | None = None) -> Case:
    draw = case.config.scenarios.draw
    assert draw is not None
    fresh = case.with_config("scenarios", draw=draw.model_copy(update={"count": count or draw.count, "seed": seed}))
    return assemble(fresh.config, case.path)


def add_out_of_sample(result: Result, case: Case, count: int, run: Run) -> None:
    draw = case.config.scenarios.draw
    assert draw is not None
    # Far from any seed that a study would use, so that the draws are new.
    replayed = run(under_decisions(_redrawn(case, draw.seed + 2**40, count), result))
    result.uncertainty["out_of_sample"] = sampling.out_of_sample(count, replayed.status, replayed._scenario_costs)


def add_replications(result: Result, case: Case, count: int, run: Run) -> None:
    draw = case.config.scenarios.draw
    assert draw is not None
    seed = draw.seed

    def replicate(number: int) -> tuple[Result, Result]:
        fresh = _redrawn(case, sampling.fresh_seed(seed, number))
        return run(fresh), run(under_decisions(fresh, result))

    result.uncertainty["replications"] = sampling.replications(count, replicate)
