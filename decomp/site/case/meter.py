"""One meter runs one way. Which steps need an on/off decision to keep it so?"""

import numpy as np

from decomp.core.arrays import Flags, Floats
from decomp.site.case.case import Case
from decomp.site.case.tariff.monthly import bills


def least_import_prices(case: Case) -> Floats:
    """What one more unit of import costs at least in each step, whatever tier it falls in."""
    prices = case.series["grid.price"].copy()
    for bill in bills(case) if case.config.grid and case.config.grid.tiered_rates else ():
        for month in bill.months:
            falls = sum(min(kink.rise, 0.0) for kink in month.kinks)
            prices[bill.scenarios, month.steps] += max(falls, -month.largest_discount)
    return prices


def export_pays_more(case: Case) -> Flags:
    """By scenario and step, whether importing and exporting at once could lower the bill."""
    if "grid.export.price" not in case.series:
        return np.zeros(case.load.shape, dtype=bool)
    return case.series["grid.export.price"] > least_import_prices(case)


def needs_direction(case: Case) -> Flags:
    """By scenario and step. In all others, a plan that runs both ways can be netted at no cost."""
    grid = case.config.grid
    if not (grid and grid.export) or grid.simultaneous == "allow":
        return np.zeros(case.load.shape, dtype=bool)
    if grid.export.limit == 0 and not case.has_direction_in_every_step:
        return np.zeros(case.load.shape, dtype=bool)
    if grid.simultaneous == "forbid" and (grid.penalises_deviation or case.has_direction_in_every_step):
        return np.ones(case.load.shape, dtype=bool)
    return export_pays_more(case)


def has_only_directions(case: Case) -> bool:
    """Whether the meter's directions are on/off decisions, and nothing else is."""
    grid = case.config.grid
    is_one_way = any(battery.simultaneous == "forbid" for battery in case.batteries.values())
    has_others = case.has_commitment or is_one_way or bool(grid and grid.has_falling_tiers)
    return not has_others and bool(needs_direction(case).any())


def rules_against_windows(case: Case) -> list[str]:
    """The keys of the rules for which a scenario is not cut into windows.

    Windows break a rule that spans them. Where they decide only the meter's directions, one LP mends their plan.
    """
    return [] if has_only_directions(case) else case.rules_across_time
