"""A plan: every decision, in the case's own units, under the name that its component gave it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from decomp.core.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """Each array has one row a scenario and one column a step."""

    sizes: Mapping[str, float]
    """Such as `power_capacity` (C_b) and `energy_capacity` (E_b)."""
    flows: Mapping[str, Floats]
    """The powers in the balance, such as `import` and `charge`."""
    levels: Mapping[str, Floats]
    """Other quantities, such as `stored`, the energy in the battery after each step."""
    statuses: Mapping[str, Flags] = field(default_factory=dict)
    """True where a unit or a load is on."""
    cost_terms: tuple[str, ...] = ()
    """The names of the terms that the model minimised. Their amounts come from the audit."""


class Layer(NamedTuple):
    """One flow in the dispatch plot."""

    label: str
    columns: tuple[str, ...]
    """Those of the dispatch table that add up to it."""
    sign: int
    """1 for supply and −1 for demand."""
    colour: str | None
