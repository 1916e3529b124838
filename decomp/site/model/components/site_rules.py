"""What the battery may charge from, and whether it may export."""

import pyomo.core as pyo

from decomp.site.model.formulation import Formulation


def add(formulation: Formulation) -> None:
    model, battery = formulation.model, formulation.case.battery
    limited = [model.battery.charge] if battery.charge_from == "renewables" else []
    if not battery.may_export and (exported := model.find_component("grid.exported")) is not None:
        limited.append(exported)
    if not limited:
        return
    used = model.find_component("renewables.used")
    formulation.block("site_rules").from_renewables = pyo.Constraint(
        formulation.steps, rule=lambda _, t: sum(flow[t] for flow in limited) - (0 if used is None else used[t]) <= 0
    )
