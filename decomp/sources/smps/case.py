"""An SMPS problem as it was read, with its scenarios and settings."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from decomp.core.schema import Configured
from decomp.sources.smps.config import SmpsConfig
from decomp.sources.smps.core import Core
from decomp.sources.smps.files import Files
from decomp.sources.smps.periods import Periods
from decomp.sources.smps.scenarios import ScenarioTable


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

    @property
    def is_drawn(self) -> bool:
        return self.scenarios.draw is not None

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
