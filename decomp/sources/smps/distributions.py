"""The independent sources of chance in a problem. Each turns uniform draws into the values of its places."""

from dataclasses import dataclass

import numpy as np

from decomp.core.arrays import Flags, Floats
from decomp.sources.smps.places import Place


@dataclass(frozen=True, eq=False)
class Discrete:
    places: list[Place]
    values: Floats
    """One row an outcome and one column a place."""
    probabilities: Floats
    names: list[str] | None = None
    """Those of a SCENARIOS section."""

    @property
    def varies(self) -> Flags:
        return self.values.min(axis=0) < self.values.max(axis=0)

    def at(self, quantiles: Floats) -> Floats:
        return self.values[np.searchsorted(np.cumsum(self.probabilities)[:-1], quantiles, side="right")]


@dataclass(frozen=True, eq=False)
class Continuous:
    """The places take `location` + `scale`·z, for one z that is standard normal, or uniform from 0 to 1."""

    places: list[Place]
    location: Floats
    scale: Floats
    is_normal: bool

    @property
    def varies(self) -> Flags:
        return self.scale != 0

    def at(self, quantiles: Floats) -> Floats:
        from scipy.special import ndtri  # slow to import, and seldom needed

        draws = ndtri(np.maximum(quantiles, 2.0**-54)) if self.is_normal else quantiles
        return self.location + self.scale * draws[:, None]


Distribution = Discrete | Continuous
