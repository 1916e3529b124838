"""Audit the renewable target."""

from decomp.site.audit.inspection import Inspection


def check(inspection: Inspection) -> None:
    case, flows = inspection.case, inspection.plan.flows
    if (share := case.renewable_target) is None:
        return

    def mean(*kinds: str) -> float:
        return sum(float(case.weights @ own.mean(axis=1)) for name, own in flows.items() if name.split(".")[0] in kinds)

    demand = float(case.weights @ case.load.mean(axis=1)) + mean("flexible")
    inspection.at_most("renewable target", mean("unit", "import", "unserved"), (1 - share) * demand)
