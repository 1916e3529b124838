"""Audit which batteries are built, and of how many modules. A battery counts as built if it adds anything."""

import numpy as np

from decomp.site.audit.inspection import TOLERANCE, Inspection
from decomp.site.case.schema import BATTERY_SIZES, at_bus
from decomp.site.case.siting import battery_sites, has_build_decision


def check(inspection: Inspection) -> None:
    case, battery, built = inspection.case, inspection.case.battery, 0
    existing = np.array([battery.existing.power, battery.existing.energy])
    for bus, site in battery_sites(case).items():
        sizes = np.array([inspection.plan.sizes[at_bus(name, bus)] for name in BATTERY_SIZES])
        built += (is_built := bool((sizes - existing).max() > TOLERANCE * case.typical_power))
        if has_build_decision(case):  # a size below the tolerance may be paid for, and need not be
            is_paid = inspection.decision(at_bus("built", bus)) > 0.5 and (sizes > existing).any()
            built += bool(is_paid and not is_built)
        for size, least, most in zip(sizes, site.least, site.most, strict=True) if case.network else ():
            inspection.within("size", least if is_built or not site.is_optional else 0.0, size, most, f"site {bus}")
        if battery.module:
            count = round(inspection.decision(at_bus("modules", bus)))
            whole = existing + count * np.array([battery.module.power, battery.module.energy])
            inspection.within(at_bus("modules", bus), whole, sizes, whole)
    inspection.never("max_sites", np.array(battery.max_sites is not None and built > battery.max_sites))
    if battery.fixed_cost:
        inspection.charge_once("battery_fixed", case.days * battery.fixed_cost * built)
