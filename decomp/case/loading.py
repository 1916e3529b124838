"""From a config file to a frozen `Case`."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from decomp.case.case import Case
from decomp.case.checks import likely_slips
from decomp.case.document import Overrides, override, read_document
from decomp.case.fleet import read_fleet
from decomp.case.scenarios import cut, drawn, with_noise
from decomp.case.schema import Config
from decomp.case.series import read_timeline
from decomp.errors import InputError
from decomp.validation import validate


def load_case(path: str | PathLike[str], overrides: Overrides = ()) -> Case:
    """Read and validate a config and the files that it names.

    `overrides` sets dotted keys as `--set` does: `{"solver.gap": 1e-3}` or `["solver.gap=1e-3"]`.
    """
    path = Path(path)
    config = validate(Config, override(read_document(path), overrides), str(path))
    try:
        return assemble(config, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def assemble(config: Config, path: Path) -> Case:
    warnings: list[str] = []
    timeline = read_timeline(config, path.parent)
    for key, values in timeline.series.items():
        if key.startswith("renewables.") and values.min() < 0:
            raise InputError(f"{key}: step {values.argmin()} is {values.min():g}; available power must be 0 or more")
    positions, weights = cut(config.scenarios, len(timeline.series["load"]), timeline.step_minutes, warnings)
    if draw := config.scenarios.draw:
        positions, weights = positions[drawn(draw, weights)], np.full(draw.count, 1 / draw.count)
    series = {key: values[positions] for key, values in timeline.series.items()}
    if draw:
        series = {key: with_noise(draw, key, values, timeline.step_minutes) for key, values in series.items()}
    for array in (weights, positions, *series.values(), *timeline.series.values()):
        array.setflags(write=False)
    case = Case(
        name=config.name or path.stem,
        path=path.absolute(),
        config=config,
        generators=read_fleet(config, path.parent),
        step_minutes=timeline.step_minutes,
        series=series,
        weights=weights,
        positions=positions,
        whole_series=timeline.series,
        times=timeline.times,
        warnings=(),
    )
    return replace(case, warnings=(*warnings, *likely_slips(case)))
