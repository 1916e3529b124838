"""Renewables: one offer at no price, to which each plant that is sized adds."""

from collections.abc import Iterator

from decomp.site.case import Case
from decomp.site.case.schema import MAIN_BUS
from decomp.site.kernel.chain import Chain, Offer
from decomp.site.renewables import declare_renewables, total_power

KEYS = ("renewables", "must_take", "sized_renewables")


def uncovered(case: Case) -> Iterator[str]:
    if any(own.min() < 0 for own in (*case.renewables.values(), *case.must_take.values(), *case.profiles.values())):
        yield "renewables that draw power"


def add(chain: Chain) -> None:
    case = chain.case
    if not (case.renewables or case.profiles):
        return
    chain.must_take = total_power(case, case.must_take) if case.config.must_take else 0.0
    available = total_power(case, case.renewables) if case.renewables else 0.0
    chain.offers["renewables"] = Offer(1, 0.0, available - chain.must_take)
    for name, profile in case.profiles.items():
        chain.size(name, case.typical_power / (profile.max() or 1.0) / len(case.profiles))
        chain.plants[name] = profile
    declare_renewables(chain, MAIN_BUS)
