"""The battery's sizes and the limits on them. Its storage is the kernel's own state."""

from collections.abc import Iterator
from functools import partial

from decomp.site.case import Case
from decomp.site.case.schema import MAIN_BATTERY
from decomp.site.case.siting import placed_batteries
from decomp.site.kernel.chain import Chain
from decomp.site.tie_breaks import without_idle_cycling

KEYS = ("battery",)
LEAST_KEPT = 1e-100
"""Of the stored energy, after `LONGEST_HOURS`. The kernel divides by that share."""
LONGEST_HOURS = 24 * 50


def uncovered(case: Case) -> Iterator[str]:
    if list(case.batteries) != [MAIN_BATTERY]:
        yield "several batteries"
    if case.battery.max_sites == 0:
        yield "battery.max_sites"
    if case.config.outage and (case.battery.fixed_cost or case.battery.module):
        yield "an outage together with modules or a fixed cost"
    if case.battery.simultaneous == "forbid":
        yield "battery.simultaneous: forbid"
    hours = max(
        min(24 * case.days, LONGEST_HOURS), case.step_hours, case.config.outage.hours if case.config.outage else 0
    )
    if (1 - case.battery.self_discharge) ** hours < LEAST_KEPT:
        yield "so fast a self-discharge"


def add(chain: Chain) -> None:
    case, battery = chain.case, chain.case.battery
    guess = case.typical_power / 4
    power, energy = chain.size("power_capacity", guess), chain.size("energy_capacity", 3 * guess)
    if battery.min_hours:
        chain.master.at_least({energy: 1.0, power: -battery.min_hours})
    if battery.max_hours is not None:
        chain.master.at_least({power: battery.max_hours, energy: -1.0})
    if battery.max_daily_cycles is not None:
        chain.mean_discharge = battery.max_daily_cycles * battery.discharge_efficiency / 24
    if battery.charge_from == "renewables":
        chain.ruled.add("charge")
    if not battery.may_export:
        chain.ruled.add("export")
    chain.demand("charge", bus=battery.bus)
    chain.supply("discharge", bus=battery.bus)
    chain.level("stored")
    chain.own.tie_breaks.append(partial(without_idle_cycling, case, placed_batteries(case)[0]))
