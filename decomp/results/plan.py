"""A plan: every decision, in the case's own units."""

from dataclasses import dataclass

from decomp.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """Arrays run over (scenario, step), or (scenario, unit or load, step)."""

    power_capacity: float
    """C_b."""
    energy_capacity: float
    """E_b."""
    charge: Floats
    discharge: Floats
    stored: Floats
    """The energy in the battery after each step."""
    is_on: Flags
    output: Floats
    loads_on: Flags
    imported: Floats
    exported: Floats
    renewables: Floats
    """The renewable power used, summed over sources."""
    unserved: Floats
    surplus: Floats
