"""A price in tiers, as the places at which it changes."""

import math
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from decomp.site.case.schema import Rate, Tier, tiers_of


class Limit(NamedTuple):
    """The lesser of `at` and `per_demand`·(the month's demand). One that does not apply is infinite."""

    at: float = math.inf
    per_demand: float = math.inf


class Kink(NamedTuple):
    """Where a tier ends. Beyond all of the `limits`, the price changes by `rise`."""

    limits: tuple[Limit, ...]
    rise: float

    def scaled(self, length: float = 1.0, price: float = 1.0) -> "Kink":
        return Kink(tuple(Limit(length * at, length * per) for at, per in self.limits), price * self.rise)


def kinks_of(tiers: Sequence[Tier], ends: Sequence[Limit] | None = None) -> list[Kink]:
    """A tier cannot end before an earlier one does, so it keeps those of their limits that may lie beyond its own."""
    kinks, limits = [], list[Limit]()
    ends = ends or [Limit(tier.up_to or math.inf) for tier in tiers]
    for (tier, following), own in zip(pairwise(tiers), ends, strict=False):
        limits = [other for other in limits if other.at > own.at or other.per_demand > own.per_demand] + [own]
        if following.price != tier.price:
            kinks.append(Kink(tuple(limits), following.price - tier.price))
    return kinks


def energy_kinks(rate: Rate, share: float, days: float) -> list[Kink]:
    """For a part of a month that has this `share` of it and so many `days`."""
    tiers, length, ends = tiers_of(rate), days if rate.tiers_per.endswith("day") else share, None
    if rate.is_per_demand:
        # The model may overstate a demand, so none must gain from that: a cheap tier ends by its energy alone.
        cheap = _cheap_tiers(rate)
        ends = [
            Limit(own.up_to_energy or math.inf, math.inf if own in cheap else own.up_to or math.inf) for own in tiers
        ]
    return [kink.scaled(length) for kink in kinks_of(tiers, ends)]


def least_demand(rate: Rate) -> float:
    """The demand from which on a higher one lowers no bill, and the rate's kinks are exact."""
    return max(((tier.up_to_energy or math.inf) / (tier.up_to or 1.0) for tier in _cheap_tiers(rate)), default=0.0)


def _cheap_tiers(rate: Rate) -> list[Tier]:
    """Those that a higher demand could widen at the expense of a dearer one."""
    pairs = combinations(rate.tiers, 2) if rate.is_per_demand else ()
    return [earlier for earlier, later in pairs if later.price > earlier.price and later.up_to != earlier.up_to]
