"""Size on a few typical days, and replay the sizes on the whole case."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd

from decomp.analysis.replay import Run, sizes_of
from decomp.core.arrays import Floats
from decomp.core.errors import InputError
from decomp.results.result import Result
from decomp.site.case import Case


def typical_case(case: Case, count: int) -> Case:
    """Real days or scenarios that stand for their clusters, and the one with the highest load for itself."""
    place = f"{case.path}: typical_days"
    rules = [rule for rule in case.rules_across_time if rule not in ("targets.renewable_share", "grid.net_metering")]
    if (grid := case.config.grid) and (grid.yearly_peaks or grid.coincident_charges):
        rules.append("the `per: year` or `at` of grid.demand_charges")
    rules = ["outage"] if case.config.outage else rules
    if rules and not (case.has_outcomes and case.scenarios > 1):
        raise InputError(f"{place}: a few days cannot stand for the year under {rules[0]}; remove one of the two")
    try:
        import tsam
    except ImportError:
        raise InputError(f'{place}: this needs tsam (in a clone: pip install ".[typical]")') from None
    length = case.steps if case.scenarios > 1 else case.steps_in(24)
    end = case.steps // length * length
    days = case.positions[:, :end].reshape(-1, length)
    series: dict[str, Floats] = {key: values[:, :end].reshape(-1, length) for key, values in case.series.items()}
    if count >= len(days):
        raise InputError(f"{place}: the case has only {len(days)} days; ask for fewer, or remove the key")
    varying = {key: values.ravel() for key, values in series.items() if np.ptp(values) > 0}
    table = pd.DataFrame(varying or {"load": series["load"].ravel()})
    clustering = tsam.aggregate(
        table,
        count,
        period_duration=length,
        temporal_resolution=1.0,
        cluster=tsam.ClusterConfig(method="hierarchical", representation="medoid"),
        preserve_column_means=False,
    ).clustering
    stands_for = np.array(clustering.cluster_centers)[np.array(clustering.cluster_assignments)]
    peak = series["load"].max(axis=1).argmax()
    stands_for[peak] = peak
    kept, which = np.unique(stands_for, return_inverse=True)
    weights = np.bincount(which, case.weights if case.scenarios > 1 else None).astype(float)
    series = {key: values[kept] for key, values in series.items()}
    typical = replace(case, series=series, positions=days[kept], weights=weights / weights.sum())
    if case.scenarios > 1:
        return typical
    # Each typical day must end where it began, whatever the long case does at its own two ends.
    typical = typical.with_config("battery", start="cyclic")
    return typical.with_config("scenarios", kind="periods") if typical.has_outcomes else typical


def solve_on_typical_days(case: Case, size: Run, run: Run) -> Result:
    began, typical = time.perf_counter(), typical_case(case, case.config.typical_days or 1)
    result = size(typical)
    power, energy = result.power_capacity, result.energy_capacity
    note = f"Approximate: sized on {typical.scenarios} typical days"
    if power is None or energy is None or result.status == "interrupted":
        note += ", and all figures are for those days only."
    else:
        capacities = result.capacities
        result = run(case.with_sizes(*sizes_of(result, case)).with_config("solver", method="auto"))
        result.power_capacity, result.energy_capacity, result.case = power, energy, case
        result.capacities = capacities
        result.status = "approximate" if result.status == "optimal" else result.status
        note += " and replayed on the whole case. The cost is true for these sizes; nothing is proven about others."
        for name in case.config.solver.benders.cut_rules:
            result.notes.append(
                f"The cut rule `{name}` was used to size, and not to replay. The sizes rest on its cuts."
            )
        if result.status == "infeasible":
            note = f"The sizes from {typical.scenarios} typical days fail on the whole case. Other sizes may not."
    result.approximate, result.lower_bound, result.gap = True, None, None
    result.history = result.history.assign(bound=np.nan, gap=np.nan)
    result.seconds, result.input_hash = time.perf_counter() - began, case.fingerprint()
    result.notes.append(note)
    return result
