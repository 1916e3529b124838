"""The formulation, written once in Pyomo, a file a component. Knows nothing of decomposition."""

from types import ModuleType

import pyomo.core as pyo

from decomp.core.discovery import modules_in
from decomp.site.case import Case
from decomp.site.declarations import Flow
from decomp.site.model.balance import add_balance
from decomp.site.model.formulation import Formulation
from decomp.site.model.one_way import add_one_way_rows
from decomp.site.model.target import add_target

BUILD_ORDER = ("battery", "units", "reserve", "grid", "renewables", "switchable", "site_rules", "outage")
"""It sets the order of the program's columns, on which stored checkpoints rely. Other components follow."""


def component_modules() -> dict[str, ModuleType]:
    return modules_in("decomp.site.model.components", ["add"], BUILD_ORDER)


def formulate(case: Case) -> Formulation:
    formulation = Formulation(case)
    for name, component in component_modules().items():
        formulation.begin(name)
        component.add(formulation)
    formulation.begin("balance")
    by_bus: dict[str, list[Flow]] = {bus: [] for bus in case.loads}
    for flow in formulation.flows.values():
        by_bus[flow.bus].append(flow)
    for bus, flows in by_bus.items():
        add_balance(formulation, bus, flows)
    if not case.network:
        add_one_way_rows(formulation, formulation.model.balance)
    if case.renewable_target is not None:
        add_target(formulation, case.renewable_target)
    if case.given_commitment is not None:
        for variable, value in zip(formulation.commitment_integers(), case.given_commitment.tolist(), strict=True):
            variable.bounds = (value, value)
    formulation.model.cost = pyo.Objective(expr=pyo.quicksum(formulation.costs))
    return formulation
