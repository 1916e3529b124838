"""Check and cost a plan from the case alone, with NumPy and no code of the model."""

from decomp.core.discovery import modules_in
from decomp.core.errors import AuditError
from decomp.site.audit.balance import check_balance
from decomp.site.audit.inspection import Inspection, Violation
from decomp.site.case import Case
from decomp.site.plan import Plan

COST_ORDER = ("battery", "units", "grid", "switchable")
"""The order in which results list the cost terms. Other components follow."""


def inspect(case: Case, plan: Plan) -> Inspection:
    """The plan's violations and costs. Raises `AuditError` if the plan holds anything that no check has looked at."""
    inspection = Inspection(case, plan)
    for component in modules_in("decomp.site.audit.components", ["check"], COST_ORDER).values():
        component.check(inspection)
    for bus in case.loads:
        check_balance(inspection, bus)
    if unknown := inspection.unknown():
        raise AuditError(
            f"the audit of {case.name} does not know {', '.join(unknown)}; check it in decomp/site/audit/components"
        )
    return inspection


def violations(case: Case, plan: Plan) -> list[Violation]:
    """The worst breach in each family of constraints that the plan breaks."""
    return inspect(case, plan).found


def audit(case: Case, plan: Plan) -> Inspection:
    """The inspection of a plan that breaks no constraint. Raises `AuditError` for any other."""
    inspection = inspect(case, plan)
    if inspection.found:
        raise AuditError(f"the plan for {case.name} failed its audit: " + "; ".join(map(str, inspection.found)))
    return inspection
