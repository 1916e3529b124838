"""The renewable target. It counts unserved power, so it is added after the balance."""

import numpy as np
import pyomo.core as pyo

from decomp.site.case.flexible import mean_demand
from decomp.site.model.formulation import Formulation

NOT_RENEWABLE = ("unit", "import", "unserved")


def add_target(formulation: Formulation, share: float) -> None:
    """In terms of mean powers. Several scenarios get an `allowance` each, which the first stage shares out."""
    case, block = formulation.case, formulation.block("target")
    flows = [flow for name, flow in formulation.flows.items() if name.partition(".")[0] in NOT_RENEWABLE]
    used = pyo.quicksum(term for flow in flows for t in formulation.steps for term in flow.at(t)) / case.steps
    allowed, weights = (1 - share) * mean_demand(case), case.weights.tolist()
    block.allowance = pyo.Var(range(case.scenarios), bounds=(0, None))
    formulation.dates[block.allowance.name] = None
    formulation.shared.append(block.allowance)
    block.total = pyo.Constraint(expr=sum(weight * block.allowance[s] for s, weight in enumerate(weights)) <= allowed)
    block.own = pyo.ConstraintList()
    factors = list(zip(block.allowance.values(), -np.eye(case.scenarios), strict=True))
    formulation.add_row(block.own, used, factors, 0)
