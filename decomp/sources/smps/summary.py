"""An SMPS problem as it was understood, for `decomp check` and for results."""

import math
from typing import Any

from decomp.core.arrays import Flags
from decomp.sources.smps.case import SmpsCase
from decomp.sources.smps.places import Kind

_RANDOM = {
    "right_hand_sides": (Kind.RHS,),
    "ranges": (Kind.RANGE,),
    "costs": (Kind.COST, Kind.OBJECTIVE_RHS),
    "bounds": (Kind.LOWER, Kind.UPPER),
    "matrix_entries": (Kind.ENTRY,),
}
MOST_COUNTED = 2**53
"""Readers of JSON hold no larger whole number."""


def describe(case: SmpsCase) -> dict[str, Any]:
    scenarios, rows, columns = case.scenarios, case.periods.first_rows, case.periods.first_columns
    kinds, outcomes = scenarios.places[:, 0].tolist(), scenarios.outcomes
    return {
        "files": {part: file.name for part, file in case.files._asdict().items()},
        "stages": stage_sizes(rows, columns, case.core.integer),
        "random": {name: sum(map(kinds.count, own)) for name, own in _RANDOM.items()},
        "outcomes": outcomes if outcomes and outcomes <= MOST_COUNTED else None,
        "scenarios": len(scenarios.weights),
        "sampled": scenarios.draw is not None,
        "seed": scenarios.draw and scenarios.draw.seed,
    }


def stage_sizes(first_rows: Flags, first_columns: Flags, integer: Flags) -> dict[str, dict[str, int]]:
    return {
        stage: {"rows": int(rows.sum()), "columns": int(columns.sum()), "integers": int(integer[columns].sum())}
        for stage, rows, columns in (("first", first_rows, first_columns), ("second", ~first_rows, ~first_columns))
    }


def scenario_note(case: SmpsCase) -> str:
    draw, outcomes = case.scenarios.draw, case.scenarios.outcomes
    if draw is None:
        return f"Every outcome is listed: {len(case.scenarios.weights):,} in all."
    if outcomes is None:
        whole = "continuous distributions"
    else:
        whole = f"{outcomes:,} outcomes" if outcomes <= MOST_COUNTED else f"about 1e{math.log10(outcomes):.0f} outcomes"
    return (
        f"Sampled {draw.count:,} scenarios from {whole}, with seed {draw.seed}. The objective and the bound are "
        "the sample's, not the whole problem's; scenarios.draw.count and scenarios.draw.seed choose another sample."
    )
