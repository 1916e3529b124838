"""An SMPS problem as it was read, with its scenarios and settings."""

import hashlib
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np

from decomp.core.document import Overrides
from decomp.core.errors import InputError
from decomp.core.schema import Configured
from decomp.sources.smps.config import Sample, SmpsConfig, config_of
from decomp.sources.smps.core import Core, read_core
from decomp.sources.smps.files import Files, find_files
from decomp.sources.smps.periods import Periods, read_periods
from decomp.sources.smps.randomness import Distribution, distributions_of
from decomp.sources.smps.scenarios import ScenarioTable, scenarios_of
from decomp.sources.smps.stoch import read_stoch


@dataclass(frozen=True, eq=False)
class SmpsCase(Configured):
    """What `decomp.load_case` makes of an SMPS file."""

    name: str
    path: Path
    files: Files
    config: SmpsConfig
    core: Core
    periods: Periods
    scenarios: ScenarioTable
    warnings: tuple[str, ...]
    distributions: list[Distribution]

    @property
    def is_drawn(self) -> bool:
        return self.scenarios.draw is not None

    @property
    def seed(self) -> int:
        return (self.scenarios.draw or Sample()).seed

    @property
    def sample_size(self) -> int:
        return len(self.scenarios.weights)

    def obstacle_to_sampling(self, key: str) -> str | None:
        if key == "replications" and not self.is_drawn:
            return "every outcome is listed, so the gap is known already; set scenarios.draw.count to sample them"
        return None

    def redrawn(self, seed: int, count: int | None = None) -> Self:
        draw = (self.scenarios.draw or Sample()).model_copy(update={"seed": seed, "count": count or self.sample_size})
        return replace(self, scenarios=scenarios_of(self.distributions, draw, self.core))

    def fingerprint(self) -> str:
        """A hash of the problem that is solved. Names of files, their layout and solver settings are no part of it."""
        core, scenarios = self.core, self.scenarios
        digest = hashlib.sha256(repr((core.maximises, core.constant + 0.0, list(core.columns))).encode())
        for part in (
            *(core.cost, core.lower, core.upper, core.integer, core.row_lower, core.row_upper, core.row_types == "L"),
            *(core.row_types == "G", core.rhs, core.matrix.data, core.matrix.indices, core.matrix.indptr),
            *(self.periods.first_columns, scenarios.weights, scenarios.places, scenarios.values),
        ):
            digest.update(repr(part.shape).encode() + np.ascontiguousarray(part, dtype="<f8").tobytes())
        return digest.hexdigest()

    identity = fingerprint


def load_smps(path: str | PathLike[str], overrides: Overrides = ()) -> SmpsCase:
    path, warnings = Path(path), list[str]()
    config, files = config_of(path, overrides), find_files(path)
    core = read_core(files.core, warnings)
    periods = read_periods(files.time, core)
    distributions = distributions_of(read_stoch(files.stoch, core, periods), core, periods, warnings)
    if not any(found.places for found in distributions):
        warnings.append(f"{files.stoch.name} makes no figure random, so the core is solved as it stands.")
    try:
        scenarios = scenarios_of(distributions, config.scenarios.draw, core)
    except InputError as error:
        raise InputError(f"{files.stoch}: {error}") from None
    name = config.name or path.stem
    return SmpsCase(name, path.absolute(), files, config, core, periods, scenarios, tuple(warnings), distributions)
