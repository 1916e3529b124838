"""What to tell the user of a battery that holds energy which it did not charge."""

import numpy as np

from decomp.core.formatting import figure
from decomp.results.result import Result
from decomp.site.audit.inspection import TOLERANCE
from decomp.site.case import Case
from decomp.site.case.checks import NEVER_CHARGES


def why_empty(case: Case) -> str | None:
    """For an infeasible case whose battery stays at its floor, the cause and the remedy."""
    if not case.never_charges(case.battery) or case.starting_share(case.battery) != case.battery.min_soc:
        return None
    can_keep = _lives_on_stock(case) and not case.battery.self_discharge  # it must end no lower than it starts
    stating = "State a starting charge with battery.start, or allow" if can_keep else "Allow"
    source = "the grid" if case.config.grid else "the generators"
    return (
        f"{NEVER_CHARGES}, and has no energy to give. {stating} charging from {source} with battery.charge_from: any."
    )


def unsupplied_charge(result: Result, case: Case) -> list[str]:
    """A warning if the plan keeps more energy from its cyclic start than any scenario charges."""
    battery, energy = case.battery, result.energy_capacity
    if not energy or case.starting_share(case.battery) != "cyclic" or not _lives_on_stock(case):
        return []
    stored, charge, discharge = (
        result.dispatch[name].to_numpy().reshape(-1, case.steps) for name in ("stored", "charge", "discharge")
    )
    gain = np.maximum(battery.charge_efficiency * charge - discharge / battery.discharge_efficiency, 0.0)
    charged, kept = case.step_hours * gain.sum(axis=1).max(), stored.min(axis=1).max() - battery.min_soc * energy
    if kept <= charged + TOLERANCE * case.typical_power:
        return []
    start, unit = float(stored[:, -1].max()), f"{case.config.units.power}h"
    return [
        f"The plan assumes a starting charge of {figure(start)} {unit} ({start / energy:.0%} of the battery). It keeps "
        f"{figure(kept)} {unit} of that in stock throughout, which is neither supplied nor paid for. "
        "State the true starting charge with battery.start."
    ]


def _lives_on_stock(case: Case) -> bool:
    """Whether energy is of use that is only held, and never drawn."""
    return bool(case.config.outage or (case.config.reserve and case.battery.reserve_hours is not None))
