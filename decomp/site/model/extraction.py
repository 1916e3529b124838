"""Read a plan from a solution, by what the components have declared."""

import numpy as np
import pyomo.core as pyo
from pyomo.core.expr.visitor import identify_variables

from decomp.core.arrays import Floats
from decomp.engine.seams import Read
from decomp.site.declarations import Terms
from decomp.site.model.formulation import Formulation
from decomp.site.plan import Plan


def extract_plan(formulation: Formulation, read: Read) -> Plan:
    components = formulation.declared.values()

    def value(terms: Terms) -> Floats:
        return sum((factor * read(variable) for factor, variable in terms), np.zeros(formulation.case.load.shape))

    flows = formulation.plainer({name: value(flow.terms) for name, flow in formulation.flows.items()})
    groups = [group for own in components for group in own.statuses]
    return Plan(
        # Adding zero turns −0 into 0.
        sizes={name: float(read(variable)[0, 0]) + 0.0 for name, variable in formulation.sizes.items()},
        flows=flows,
        levels={name: value(terms) for own in components for name, terms in own.levels.items()},
        statuses={name: on for group in groups for name, on in zip(group.names, group.read(read), strict=True)},
        cost_terms=tuple(term for own in components for term in own.cost_terms),
    )


def first_scenario_costs(formulation: Formulation, read: Read) -> dict[str, float]:
    """What the model itself makes of each cost term. That is slow, and only serves to explain a failed audit."""
    inputs, costs = {id(variable): values[0] for variable, values in formulation.inputs}, {}
    for term, amounts in (pair for own in formulation.declared.values() for pair in own.cost_terms.items()):
        total = pyo.quicksum(amounts)
        for variable in identify_variables(total):
            value = inputs[id(variable)] if id(variable) in inputs else read(variable)[0, 0]
            variable.set_value(float(value), skip_validation=True)
        costs[term] = float(pyo.value(total))
    return costs
