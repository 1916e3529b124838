"""Generators with a linear cost and no on/off decisions. Each is an offer, and a candidate's limit is a size."""

from collections.abc import Iterator

import numpy as np

from decomp.site.case import Case
from decomp.site.declarations import declare_always_on
from decomp.site.kernel.chain import Chain
from decomp.site.kernel.native import MOST_OFFERS

KEYS = ("generators",)
OTHER_OFFERS = 5


def uncovered(case: Case) -> Iterator[str]:
    units, is_ruled = case.generators, case.battery.charge_from != "any" or not case.battery.may_export
    if any(case.is_committed(unit) or unit.must_run or unit.build_cost is not None for unit in units):
        yield "generators that are switched, must run or are built whole"
    if any(unit.cost_quadratic or unit.cost_curve for unit in units):
        yield "generators whose cost is curved"
    if len(units) > MOST_OFFERS - OTHER_OFFERS:
        yield f"more than {MOST_OFFERS - OTHER_OFFERS} generators"
    has_demands = case.config.grid and case.config.grid.demand_charges
    if units and (case.config.outage or is_ruled or (has_demands and case.demand_minutes > case.step_minutes)):
        yield "generators with an outage, with rules on the battery or with demand over several steps"


def add(chain: Chain) -> None:
    for unit in chain.case.generators:
        chain.offer(flow := f"unit.{unit.name}", 1, unit.cost_linear, unit.max_power, unit.bus)
        declare_always_on(chain, unit)
        if unit.is_candidate:
            chain.size(unit.name, chain.case.typical_power)
            chain.plants[unit.name], chain.sized_offers[flow] = np.zeros(1), unit.name
