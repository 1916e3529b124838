"""The formulation, written once in Pyomo, a file a component. Knows nothing of decomposition."""

import pyomo.environ as pyo

from decomp.case import Case
from decomp.model.balance import add_balance
from decomp.model.battery import add_battery
from decomp.model.formulation import Formulation
from decomp.model.grid import add_grid
from decomp.model.renewables import add_renewables
from decomp.model.reserve import add_reserve
from decomp.model.switchable import add_switchable_loads
from decomp.model.units import add_units

# The balance comes last because it sums what the others supply.
COMPONENTS = (
    add_battery,
    add_units,
    add_reserve,
    add_grid,
    add_renewables,
    add_switchable_loads,
    add_balance,
)


def formulate(case: Case) -> Formulation:
    formulation = Formulation(case)
    for add in COMPONENTS:
        add(formulation)
    if case.given_commitment is not None:
        for variable, value in zip(formulation.commitment_integers(), case.given_commitment.tolist(), strict=True):
            variable.bounds = (value, value)
    formulation.model.cost = pyo.Objective(expr=pyo.quicksum(formulation.costs))
    return formulation
