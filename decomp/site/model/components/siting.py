"""Whether a battery is built, at which buses, and of how many modules."""

from typing import Any

import pyomo.core as pyo

from decomp.site.case.schema import BATTERY_SIZES
from decomp.site.case.siting import placed_batteries
from decomp.site.model.formulation import Formulation


def add(formulation: Formulation) -> None:
    case, most_sites = formulation.case, formulation.case.battery.max_sites
    if not (every := [own for own in placed_batteries(case) if own.has_build_decision or own.battery.module]):
        return
    block, built = formulation.block("siting"), []
    block.rules = pyo.ConstraintList()

    def decision(name: str, **keys: Any) -> Any:
        block.add_component(name, variable := pyo.Var(**keys))
        formulation.decide(name, variable)
        return variable

    for placed in every:
        battery, site = placed.battery, placed.site
        sizes = [formulation.battery(placed).component(name) for name in BATTERY_SIZES]
        existing = battery.existing.power, battery.existing.energy
        if battery.module:
            count = decision(placed.named("modules"), within=pyo.NonNegativeIntegers)
            for size, old, each in zip(sizes, existing, (battery.module.power, battery.module.energy), strict=True):
                block.rules.add(size - each * count == old)
        if placed.has_build_decision:
            built.append(is_built := decision(placed.named("built"), within=pyo.Binary))
            for size, old, least, most in zip(sizes, existing, site.least, site.most, strict=True):
                if most is not None:  # else this is only the relaxation from which a limit is derived
                    block.rules.add(size - (most - old) * is_built <= old)
                if site.is_optional and least:
                    block.rules.add(size - least * is_built >= 0)
            if battery.fixed_cost:
                formulation.cost(f"{placed.asset}_fixed", [case.days * battery.fixed_cost * is_built])
    if most_sites is not None and len(built) > most_sites:
        block.rules.add(sum(built) <= most_sites)
