"""The renewable target, as a budget for all other supply."""

import math
from collections.abc import Iterator

from decomp.site.case import Case
from decomp.site.case.flexible import mean_demand
from decomp.site.kernel.chain import Budget, Chain

KEYS = ("targets",)


def uncovered(case: Case) -> Iterator[str]:
    if case.renewable_target is None:
        return
    if rules := {"battery.max_daily_cycles", "grid.net_metering"} & set(case.rules_across_time):
        yield f"a target together with {min(rules)}"
    if case.has_outcomes and case.scenarios > 1:
        yield "a target over several outcomes"


def add(chain: Chain) -> None:
    if (share := chain.case.renewable_target) is not None:
        others = [name for name, offer in chain.offers.items() if offer.sign > 0 and name != "renewables"]
        chain.budget = Budget(dict.fromkeys(others, 1.0), (1 - share) * mean_demand(chain.case), math.inf, True)
