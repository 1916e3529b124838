"""A network as arrays, in the case's own units."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decomp.core.arrays import Floats, Indices


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """On each line, flow · reactance = the angle at its start − the angle at its end − shift."""

    buses: tuple[str, ...]
    shares: Floats
    """Of the case's `load`, by bus."""
    fixed_loads: Floats
    ends: Indices
    """For each line, the numbers of the buses at its start and its end."""
    reactance: Floats
    """NaN for a link."""
    shift: Floats
    least: Floats
    most: Floats
    """The limits of each line's flow."""

    @cached_property
    def lines(self) -> list[str]:
        """Their names, such as `a-b`, and `a-b (2)` for the second between those buses."""
        seen, names = Counter[str](), []
        for start, end in self.ends.tolist():
            seen[name := f"{self.buses[start]}-{self.buses[end]}"] += 1
            names.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        return names

    def content(self) -> bytes:
        """For a case's hash."""
        arrays = self.shares, self.fixed_loads, self.ends, self.reactance, self.shift, self.least, self.most
        return repr(self.buses).encode() + b"".join(np.asarray(own, dtype=float).tobytes() for own in arrays)
