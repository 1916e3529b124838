"""Check and cost a plan from the case alone, with NumPy and no code of the model."""

from decomp.case import Case
from decomp.errors import AuditError
from decomp.results.audit.battery import check_battery
from decomp.results.audit.costs import costs_by_term
from decomp.results.audit.inspection import Inspection, Violation
from decomp.results.audit.system import check_system
from decomp.results.audit.units import check_units
from decomp.results.plan import Plan


def violations(case: Case, plan: Plan) -> list[Violation]:
    """The worst breach in each family of constraints that the plan breaks."""
    inspection = Inspection(case, plan)
    for check in (check_system, check_units, check_battery):
        check(inspection)
    return inspection.found


def audit(case: Case, plan: Plan) -> dict[str, float]:
    """The plan's expected cost by term. Raises `AuditError` if it breaks any constraint."""
    if found := violations(case, plan):
        raise AuditError(f"the plan for {case.name} failed its audit: " + "; ".join(map(str, found)))
    return costs_by_term(case, plan)
