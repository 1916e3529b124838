"""Whether a battery is built, at which buses, and of how many modules."""

from typing import Any

import pyomo.core as pyo

from decomp.site.case.schema import BATTERY_SIZES, MAIN_BATTERY, at_bus
from decomp.site.case.siting import battery_sites, has_build_decision
from decomp.site.model.formulation import Formulation


def add(formulation: Formulation) -> None:
    case, battery = formulation.case, formulation.case.battery
    if not (has_build_decision(case) or battery.module):
        return
    block, built = formulation.block("siting"), []
    block.rules = pyo.ConstraintList()

    def decision(name: str, **keys: Any) -> Any:
        block.add_component(name, variable := pyo.Var(**keys))
        formulation.decide(name, variable)
        return variable

    for bus, site in battery_sites(case).items():
        own = formulation.model.component(at_bus(MAIN_BATTERY, bus))
        sizes, existing = (
            [own.component(name) for name in BATTERY_SIZES],
            (battery.existing.power, battery.existing.energy),
        )
        if battery.module:
            count = decision(at_bus("modules", bus), within=pyo.NonNegativeIntegers)
            for size, old, each in zip(sizes, existing, (battery.module.power, battery.module.energy), strict=True):
                block.rules.add(size - each * count == old)
        if has_build_decision(case):
            built.append(is_built := decision(at_bus("built", bus), within=pyo.Binary))
            for size, old, least, most in zip(sizes, existing, site.least, site.most, strict=True):
                if most is not None:  # else this is only the relaxation from which a limit is derived
                    block.rules.add(size - (most - old) * is_built <= old)
                if site.is_optional and least:
                    block.rules.add(size - least * is_built >= 0)
    if battery.max_sites is not None and len(built) > battery.max_sites:
        block.rules.add(sum(built) <= battery.max_sites)
    if battery.fixed_cost:
        formulation.cost("battery_fixed", [case.days * battery.fixed_cost * own for own in built])
