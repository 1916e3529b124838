"""What the batteries may charge from, and whether they may export."""

import pyomo.core as pyo

from decomp.site.case.siting import placed_batteries
from decomp.site.model.formulation import Formulation


def add(formulation: Formulation) -> None:
    model, batteries = formulation.model, formulation.case.batteries
    every = placed_batteries(formulation.case)
    limited = [formulation.battery(own).charge for own in every if own.battery.charge_from == "renewables"]
    may_export = all(own.may_export for own in batteries.values())
    if not may_export and (exported := model.find_component("grid.exported")) is not None:
        limited.append(exported)
    if not limited:
        return
    used = model.find_component("renewables.used")
    formulation.block("site_rules").from_renewables = pyo.Constraint(
        formulation.steps, rule=lambda _, t: sum(flow[t] for flow in limited) - (0 if used is None else used[t]) <= 0
    )
