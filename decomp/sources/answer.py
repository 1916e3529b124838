"""Audit a case's solution, and put it into the result."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from decomp.core.arrays import Floats
from decomp.core.errors import AuditError
from decomp.engine.compiler import Compiled
from decomp.engine.program import Program
from decomp.engine.runtime.bounds import Incumbent, relative_gap, rounding_slack
from decomp.results.result import Result
from decomp.site.audit import audit
from decomp.site.audit.bill import bill_of
from decomp.site.audit.inspection import Inspection
from decomp.site.audit.simultaneous import simultaneous_flows
from decomp.site.case import Case
from decomp.site.case.schema import DAYS_A_YEAR
from decomp.site.model.extraction import extract_plan, first_scenario_costs
from decomp.site.model.formulation import Formulation
from decomp.site.model.schedules import layers, schedules
from decomp.site.plan import Plan


@dataclass(frozen=True)
class Solution:
    """All that lies behind an answer, in the program's scaled figures. The analyses go on from it."""

    case: Case
    """As the user gave it, whatever the formulation has tightened. The audit is against this."""
    formulation: Formulation
    compiled: Compiled
    program: Program
    """As it was solved last, with any rows that were added."""
    best: Incumbent
    bound: float

    def plan(self, values: Floats) -> Plan:
        return extract_plan(self.formulation, partial(self.compiled.read, values))


def add_answer(result: Result, solution: Solution) -> None:
    """The result is left as it was if the audit fails."""
    (claimed, values), bound, scale = solution.best, solution.bound, solution.compiled.cost_scale
    if values is not None:
        inspection = audit(solution.case, solution.plan(values))
        objective = sum(inspection.costs.values())
        # The audit may find less than was claimed: an unfinished MIP can pay too cold a start.
        slack = rounding_slack(sum(map(abs, inspection.costs.values())) / scale)
        if not bound - slack <= objective / scale <= claimed + slack:
            modelled = first_scenario_costs(solution.formulation, partial(solution.compiled.read, values))
            raise AuditError(
                f"the plan for {result.name} costs {objective:.10g} by its audit, but the method gave "
                f"{claimed * scale:.10g} with a bound of {bound * scale:.10g}{_disputed_terms(inspection, modelled)}"
            )
        bound = min(bound, objective / scale)
        result.objective, result.gap = objective, relative_gap(bound, objective / scale)
        result.costs, result._scenario_costs = inspection.costs, inspection.scenario_costs
        result._commitment = solution.compiled.read(values[:1], solution.formulation.commitment_integers())[0]
        _add_sizes(result, solution.formulation, inspection.plan)
        _add_operation(result, solution.case, solution.formulation, inspection.plan)
        result._solution = solution
    if abs(bound) < np.inf:
        result.lower_bound = float(bound * scale)


def _add_operation(result: Result, case: Case, formulation: Formulation, plan: Plan) -> None:
    def energy(flow: str) -> float:
        return float(case.weights @ plan.flows.get(flow, 0 * case.load).sum(axis=1)) * case.step_hours + 0.0

    result.schedules |= schedules(formulation, plan)
    result.unserved_energy, result.bill, result._layers = (
        energy("unserved"),
        bill_of(case, plan),
        layers(formulation, plan),
    )
    if size := plan.sizes["energy_capacity"]:
        result.cycles_a_year = energy("discharge") / case.battery.discharge_efficiency / size * DAYS_A_YEAR / case.days
    result.simultaneous, warnings = simultaneous_flows(case, plan)
    result.warnings = [line for line in result.warnings if ".simultaneous: forbid to rule" not in line] + warnings


def _disputed_terms(inspection: Inspection, modelled: dict[str, float]) -> str:
    audited = {term: float(amounts[0]) for term, amounts in inspection.costs_by_scenario.items()}
    return "".join(
        f"; in scenario 0, `{term}` is {cost:.8g} by the audit and {modelled.get(term, 0.0):.8g} in the model"
        for term, cost in audited.items()
        if not np.isclose(cost, modelled.get(term, 0.0), atol=1e-6)
    )


def _add_sizes(result: Result, formulation: Formulation, plan: Plan) -> None:
    sizes = dict(plan.sizes)
    result.power_capacity, result.energy_capacity = sizes.pop("power_capacity"), sizes.pop("energy_capacity")
    result.capacities, power = sizes, formulation.case.config.units.power
    for declared in formulation.declared.values():
        for name in declared.sizes.keys() & sizes.keys():
            result.units[f"capacities.{name}"] = f"{power}h" if declared.sizes[name].is_energy else power
