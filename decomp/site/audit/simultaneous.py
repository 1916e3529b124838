"""Flows in both directions at once, where the model allows them."""

import numpy as np

from decomp.core.formatting import figure
from decomp.site.audit.inspection import TOLERANCE
from decomp.site.case import Case
from decomp.site.plan import Plan


def simultaneous_flows(case: Case, plan: Plan) -> tuple[dict[str, float], list[str]]:
    """The expected energies in one scenario, and a warning for each kind that occurs."""
    round_trip, unit = case.battery.charge_efficiency * case.battery.discharge_efficiency, case.config.units.power
    charge, discharge, imported, exported = (
        plan.flows.get(name, np.zeros(case.load.shape)) for name in ("charge", "discharge", "import", "export")
    )
    cycled, passed = (
        float(case.weights @ np.where(both > TOLERANCE * case.typical_power, both, 0).sum(axis=1)) * case.step_hours
        for both in (np.minimum(charge, discharge / round_trip), np.minimum(imported, exported))
    )
    warnings, burned = [], cycled * (1 - round_trip)
    if cycled:
        warnings.append(
            f"The battery charges and discharges at once, which burns {figure(burned)} {unit}h. "
            "Set battery.simultaneous: forbid to rule that out."
        )
    if passed:
        warnings.append(
            f"{figure(passed)} {unit}h are imported and exported at once, which one meter cannot do. "
            "Set grid.simultaneous: forbid to rule that out."
        )
    return {"battery_cycled": cycled, "battery_burned": burned, "grid_passed": passed}, warnings
