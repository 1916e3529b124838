"""Audit the power balance of a bus, once every component has taken its flows."""

import numpy as np

from decomp.site.audit.inspection import Inspection
from decomp.site.case.schema import at_bus


def check_balance(inspection: Inspection, bus: str) -> None:
    config, load = inspection.case.config, inspection.case.loads[bus]
    unserved, surplus = inspection.supply(at_bus("unserved", bus), bus), inspection.demand(at_bus("surplus", bus), bus)
    inspection.within(at_bus("balance", bus), load, inspection.net_supply[bus], load)
    for name, power, cost in (
        ("unserved", unserved, config.unserved_energy_cost),
        ("surplus", surplus, config.surplus_energy_cost),
    ):
        inspection.within(f"{name} power", 0.0, power, 0.0 if cost is None else None)
        if cost is not None:
            inspection.charge(name, cost * power)
    is_switched_here = config.switchable_loads and config.switchable_loads.bus == bus
    off = inspection.plan.flows.get("switched_off", 0.0) if is_switched_here else 0.0
    inspection.at_most("shedding limit", unserved + off, np.maximum(load, 0))
