"""Flows in both directions at once, where the model allows them."""

from collections.abc import Iterator

import numpy as np

from decomp.core.formatting import figure
from decomp.site.audit.inspection import TOLERANCE
from decomp.site.case import Case
from decomp.site.case.siting import placed_batteries
from decomp.site.plan import Plan


def simultaneous_flows(case: Case, plan: Plan) -> dict[str, float]:
    """The expected energies in one scenario."""
    nothing = np.zeros(case.load.shape)

    def both(inward: str, outward: str, factor: float = 1.0) -> float:
        power = np.minimum(plan.flows.get(inward, nothing), factor * plan.flows.get(outward, nothing))
        return (
            float(case.weights @ np.where(power > TOLERANCE * case.typical_power, power, 0).sum(axis=1))
            * case.step_hours
        )

    cycled = burned = 0.0
    for placed in placed_batteries(case):
        round_trip = placed.battery.charge_efficiency * placed.battery.discharge_efficiency
        own = both(placed.named("charge"), placed.named("discharge"), 1 / round_trip)
        cycled, burned = cycled + own, burned + own * (1 - round_trip)
    return {"battery_cycled": cycled, "battery_burned": burned, "grid_passed": both("import", "export")}


def simultaneous_warnings(energies: dict[str, float], unit: str) -> Iterator[str]:
    if energies.get("battery_cycled"):
        yield (
            f"The battery charges and discharges at once, which burns {figure(energies['battery_burned'])} {unit}h. "
            "Set battery.simultaneous: forbid to rule that out."
        )
    if passed := energies.get("grid_passed"):
        yield (
            f"{figure(passed)} {unit}h are imported and exported at once, which one meter cannot do. "
            "Set grid.simultaneous: forbid to rule that out."
        )
