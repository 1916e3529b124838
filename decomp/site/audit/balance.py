"""Audit the power balance, once every component has taken its flows."""

import numpy as np

from decomp.site.audit.inspection import Inspection


def check_balance(inspection: Inspection) -> None:
    case, config = inspection.case, inspection.case.config
    unserved, surplus = inspection.supply("unserved"), inspection.demand("surplus")
    inspection.within("balance", case.load, inspection.net_supply, case.load)
    for name, power, cost in (
        ("unserved", unserved, config.unserved_energy_cost),
        ("surplus", surplus, config.surplus_energy_cost),
    ):
        inspection.within(f"{name} power", 0.0, power, 0.0 if cost is None else None)
        if cost is not None:
            inspection.charge(name, cost * power)
    shed = unserved + inspection.plan.flows.get("switched_off", 0.0)
    inspection.at_most("shedding limit", shed, np.maximum(case.load, 0))
