"""Read a plan from a program's solution."""

from dataclasses import replace

import numpy as np

from decomp.arrays import Flags, Floats
from decomp.case import Case
from decomp.model import switchable
from decomp.model.formulation import Formulation
from decomp.program.compiler import Compiled
from decomp.results.plan import Plan


def extract_plan(formulation: Formulation, compiled: Compiled, values: Floats) -> Plan:
    case, model = formulation.case, formulation.model

    def read(name: str) -> Floats:
        variable = model.find_component(name)
        return np.zeros(case.load.shape) if variable is None else compiled.read(values, variable)

    def by_unit(name: str) -> Floats:
        parts = [read(f"unit[{index}].{name}") for index in range(len(case.generators))]
        return np.stack(parts, axis=1) if parts else np.zeros((case.scenarios, 0, case.steps))

    is_on = by_unit("is_on") > 0.5
    minimum = np.array([unit.min_power for unit in case.generators])[:, None]
    energy_capacity = float(read("battery.energy_capacity")[0, 0]) + 0.0  # adding zero turns −0 into 0
    plan = Plan(
        power_capacity=float(read("battery.power_capacity")[0, 0]) + 0.0,
        energy_capacity=energy_capacity,
        charge=read("battery.charge"),
        discharge=read("battery.discharge"),
        stored=read("battery.usable") + case.battery.min_soc * energy_capacity,
        is_on=is_on,
        output=minimum * is_on + by_unit("above_minimum"),
        loads_on=_loads_on(formulation, read("switchable.loads_off"), read("switchable.flow")),
        imported=read("grid.imported"),
        exported=read("grid.exported"),
        renewables=read("renewables.used"),
        unserved=read("balance.unserved"),
        surplus=read("balance.surplus"),
    )
    return _without_idle_cycling(case, plan)


def _loads_on(formulation: Formulation, loads_off: Floats, flows: Floats) -> Flags:
    case = formulation.case
    count = case.config.switchable_loads.count if case.config.switchable_loads else 0
    if count and (arcs := switchable.network(case)):
        distinct, which = np.unique(np.rint(flows), axis=0, return_inverse=True)
        return np.array([switchable.statuses(arcs, flow, count, case.steps) for flow in distinct])[which.ravel()]
    return np.arange(count)[:, None] >= np.rint(loads_off)[:, None, :]


def _without_idle_cycling(case: Case, plan: Plan) -> Plan:
    """Take out flows in both directions that gain nothing, so that only deliberate ones are reported."""
    round_trip = case.battery.charge_efficiency * case.battery.discharge_efficiency
    cycled, renewables = np.minimum(plan.charge, plan.discharge / round_trip), plan.renewables
    if round_trip < 1:  # what the cycle burned can be curtailed instead
        curtailable = np.maximum(renewables - sum(case.must_take.values(), np.zeros(1)), 0.0)
        cycled = np.minimum(cycled, curtailable / (1 - round_trip))
        renewables = renewables - cycled * (1 - round_trip)
    passed, grid = 0 * plan.imported, case.config.grid
    if grid and grid.export and not grid.schedule:
        passed = np.minimum(plan.imported, plan.exported) * (
            case.series["grid.price"] >= case.series["grid.export.price"]
        )
    return replace(
        plan,
        charge=plan.charge - cycled,
        discharge=np.maximum(plan.discharge - cycled * round_trip, 0.0),
        renewables=renewables,
        imported=plan.imported - passed,
        exported=plan.exported - passed,
    )
