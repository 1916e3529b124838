"""The lines: a flow on each within its limits, and Kirchhoff's voltage law around a basis of cycles."""

import numpy as np
import pyomo.core as pyo

from decomp.site.model.formulation import Formulation


def add(formulation: Formulation) -> None:
    if (network := formulation.case.network) is None:
        return
    from decomp.site.case.network.graph import cycles  # slow to import

    block, steps, flows = formulation.block("network"), formulation.steps, []
    for number, (name, ends) in enumerate(zip(network.lines, network.ends.tolist(), strict=True)):
        limits = tuple(
            float(own) if np.isfinite(own) else None for own in (network.least[number], network.most[number])
        )
        flows.append(flow := pyo.Var(steps, bounds=limits))
        block.add_component(f"flow_{number}", flow)
        formulation.level(f"flow.{name}", flow)
        for bus, sign in zip(ends, (-1, 1), strict=True):
            formulation.transfers[network.buses[bus]].append((sign, flow))
    block.voltage_law = pyo.ConstraintList()
    for cycle in cycles(network):
        lines, signs = np.array(cycle).T
        if not (scale := abs(network.reactance[lines]).max()):
            continue  # no angle opens around it, so its flows are free
        terms = list(zip((signs * network.reactance[lines] / scale).tolist(), lines.tolist(), strict=True))
        shift = float(signs @ network.shift[lines] / scale)
        for t in steps:
            block.voltage_law.add(sum(factor * flows[line][t] for factor, line in terms if factor) == -shift)
