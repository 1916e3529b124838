"""Read a plan from a solution, by what the components have declared."""

import numpy as np

from decomp.arrays import Floats
from decomp.model.declarations import Read, Terms
from decomp.model.formulation import Formulation
from decomp.plan import Plan


def extract_plan(formulation: Formulation, read: Read) -> Plan:
    components = formulation.declared.values()

    def value(terms: Terms) -> Floats:
        return sum((factor * read(variable) for factor, variable in terms), np.zeros(formulation.case.load.shape))

    flows = {name: value(flow.terms) for name, flow in formulation.flows.items()}
    for tie_break in (tie_break for own in components for tie_break in own.tie_breaks):
        flows |= tie_break(flows)
    groups = [group for own in components for group in own.statuses]
    return Plan(
        # Adding zero turns −0 into 0.
        sizes={name: float(read(size.variable)[0, 0]) + 0.0 for own in components for name, size in own.sizes.items()},
        flows=flows,
        levels={name: value(terms) for own in components for name, terms in own.levels.items()},
        statuses={name: on for group in groups for name, on in zip(group.names, group.read(read), strict=True)},
        cost_terms=tuple(term for own in components for term in sorted(own.cost_terms)),
    )
