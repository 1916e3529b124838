"""Audit the renewables, and the rules on what only they may supply."""

import numpy as np

from decomp.site.audit.inspection import Inspection
from decomp.site.case.schema import at_bus, of_battery


def check(inspection: Inspection) -> None:
    flows, batteries = inspection.plan.flows, inspection.case.batteries
    for bus in inspection.case.renewable_buses or [*inspection.case.loads][:1]:
        case = inspection.case.at(bus)
        least, most = (sum(powers.values(), np.zeros(1)) for powers in (case.must_take, case.renewables))
        most = most + sum(inspection.size(name) * profile for name, profile in case.profiles.items())
        inspection.within("renewables", least, inspection.supply(at_bus("renewables", bus), bus), most)

    claimed = [flows[of_battery("charge", name)] for name, own in batteries.items() if own.charge_from == "renewables"]
    if not all(own.may_export for own in batteries.values()):
        claimed.append(flows.get("export", np.zeros(1)))
    used = np.maximum(flows.get("renewables", 0.0), 0.0)
    inspection.at_most("charging or export from renewables only", sum(claimed), used)
