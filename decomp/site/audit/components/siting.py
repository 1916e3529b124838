"""Audit which batteries are built, and of how many modules. A battery counts as built if it adds anything."""

import numpy as np

from decomp.site.audit.inspection import TOLERANCE, Inspection
from decomp.site.case.schema import BATTERY_SIZES
from decomp.site.case.siting import placed_batteries


def check(inspection: Inspection) -> None:
    case = inspection.case
    built = dict.fromkeys(case.batteries, 0)
    for name, battery, site, named, has_build_decision in placed_batteries(case):
        sizes = np.array([inspection.plan.sizes[named(size)] for size in BATTERY_SIZES])
        existing = np.array([battery.existing.power, battery.existing.energy])
        is_built = bool((sizes - existing).max() > TOLERANCE * case.typical_power)
        # A size below the tolerance may be paid for, and need not be.
        is_paid = has_build_decision and inspection.decision(named("built")) > 0.5 and (sizes > existing).any()
        built[name] += bool(is_built or is_paid)
        for size, least, most in zip(sizes, site.least, site.most, strict=True) if case.network else ():
            least = least if is_built or not site.is_optional else 0.0
            inspection.within("size", least, size, most, f"site {battery.bus}")
        if battery.module:
            count = round(inspection.decision(named("modules")))
            whole = existing + count * np.array([battery.module.power, battery.module.energy])
            inspection.within(named("modules"), whole, sizes, whole)
    for name, battery in case.batteries.items():
        inspection.never("max_sites", np.array(battery.max_sites is not None and built[name] > battery.max_sites))
        if battery.fixed_cost:
            inspection.charge_once(f"{name}_fixed", case.days * battery.fixed_cost * built[name])
