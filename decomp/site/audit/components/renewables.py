"""Audit the renewables, and the rules on what only they may supply."""

import numpy as np

from decomp.site.audit.inspection import Inspection


def check(inspection: Inspection) -> None:
    case, battery = inspection.case, inspection.case.battery
    least, most = (sum(powers.values(), np.zeros(1)) for powers in (case.must_take, case.renewables))
    for name, plant in case.config.sized_renewables.items():
        capacity = inspection.size(name, plant.min_capacity, plant.max_capacity)
        inspection.charge_once(f"{name}_capacity", case.days * plant.daily_cost * capacity)
        most = most + capacity * case.profiles[name]
    used = inspection.supply("renewables")
    inspection.within("renewables", least, used, most)

    flows = inspection.plan.flows
    claimed = flows["charge"] * (battery.charge_from == "renewables") + flows.get("export", 0.0) * (
        not battery.may_export
    )
    inspection.at_most("charging or export from renewables only", claimed, np.maximum(used, 0.0))
