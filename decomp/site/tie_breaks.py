"""Make a plan plainer at no cost. Each function is given all flows, and returns those that it has changed."""

import numpy as np

from decomp.core.arrays import Floats
from decomp.site.case import Case
from decomp.site.case.meter import export_pays_more
from decomp.site.case.schema import at_bus
from decomp.site.case.siting import PlacedBattery


def without_idle_cycling(case: Case, placed: PlacedBattery, flows: dict[str, Floats]) -> dict[str, Floats]:
    """Take out charging and discharging at once that gains nothing, so that only deliberate cycling is reported."""
    battery, bus = placed.battery, placed.battery.bus
    charge, discharge, renewables = placed.named("charge"), placed.named("discharge"), at_bus("renewables", bus)
    round_trip = battery.charge_efficiency * battery.discharge_efficiency
    cycled, changed = np.minimum(flows[charge], flows[discharge] / round_trip), {}
    if round_trip < 1:  # what the cycle burned can be curtailed instead
        is_ruled = any(own.charge_from != "any" or not own.may_export for own in case.config.batteries.values())
        if renewables not in flows or is_ruled:
            return {}
        needed = sum(case.at(bus).must_take.values(), np.zeros(1))
        if not case.battery.may_export:
            needed = np.maximum(needed, flows.get("export", 0.0))
        curtailable = np.maximum(flows[renewables] - needed, 0.0)
        cycled = np.minimum(cycled, curtailable / (1 - round_trip))
        changed[renewables] = flows[renewables] - cycled * (1 - round_trip)
    left = np.maximum(flows[discharge] - cycled * round_trip, 0.0)
    return changed | {charge: flows[charge] - cycled, discharge: left}


def without_idle_trade(case: Case, flows: dict[str, Floats]) -> dict[str, Floats]:
    """Take out importing and exporting at once where that gains nothing."""
    passed = np.minimum(flows["import"], flows["export"]) * ~export_pays_more(case)
    return {"import": flows["import"] - passed, "export": flows["export"] - passed}
