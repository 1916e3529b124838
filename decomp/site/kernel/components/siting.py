"""Whole modules and a fixed cost. The master relaxes them, and its sizes are then branched on."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.seams import Branch
from decomp.site.case import Case
from decomp.site.case.schema import BATTERY_SIZES
from decomp.site.kernel.chain import Chain
from decomp.site.kernel.master import Decision

KEYS = ()
WHOLE = 1e-9
"""A size that misses by a smaller share of the typical power is whole, or is not built."""


def uncovered(case: Case) -> Iterator[str]:
    yield from ()


def add(chain: Chain) -> None:
    """Both columns are in the scale of a power. Whether to build is branched on first, as it may rule modules out."""
    case, battery, master = chain.case, chain.case.battery, chain.master
    if master.year:
        return
    noise = WHOLE * case.typical_power
    existing = {master.sizes[name]: case.sizes[name].existing for name in BATTERY_SIZES}
    if battery.fixed_cost:
        whole, cost = case.typical_power, case.days * battery.fixed_cost * case.weight_of("battery_fixed")
        built = master.count("built", whole, Decision(upper=whole, cost=cost / whole))
        master.branchings.append(partial(_on_building, built, whole, existing, noise))
    if module := battery.module:
        each, sizes = np.array([module.power, module.energy]), [case.sizes[name] for name in BATTERY_SIZES]
        ends = np.array([(size.least, math.inf if size.most is None else size.most) for size in sizes]).T
        least, most = (ends - list(existing.values())) / each
        limits = module.power * np.ceil(least.max() - WHOLE), module.power * np.floor(most.min() + WHOLE)
        added = master.count("modules", module.power, Decision(*limits, start=case.typical_power / 4))
        for (column, old), factor in zip(existing.items(), each / module.power, strict=True):
            master.at_least({column: 1.0, added: -factor}, old)
            master.at_least({column: -1.0, added: factor}, -old)
        master.branchings.append(partial(_on_modules, added, module.power, noise))


def _on_modules(added: int, each: float, noise: float, point: Floats) -> list[Branch]:
    if abs(point[added] - each * round(point[added] / each)) <= noise:
        return []
    below = each * math.floor(point[added] / each)
    return [{added: (below + each, math.inf)}, {added: (0.0, below)}]


def _on_building(built: int, whole: float, existing: dict[int, float], noise: float, point: Floats) -> list[Branch]:
    adds = any(point[column] > old + noise for column, old in existing.items())
    if point[built] >= whole - noise or (point[built] <= noise and not adds):
        return []
    return [{built: (whole, whole)}, {built: (0.0, 0.0)} | {column: (0.0, old) for column, old in existing.items()}]
