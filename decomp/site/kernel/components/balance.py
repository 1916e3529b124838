"""Unserved and surplus power, where they have a price."""

from collections.abc import Iterator

import numpy as np

from decomp.site.case import Case
from decomp.site.case.schema import MAIN_BUS
from decomp.site.kernel.chain import Chain

KEYS = ("load", "unserved_energy_cost", "surplus_energy_cost")


def uncovered(case: Case) -> Iterator[str]:
    if list(case.loads) != [MAIN_BUS]:
        yield "several buses"


def add(chain: Chain) -> None:
    config = chain.case.config
    if config.unserved_energy_cost is not None:
        chain.offer("unserved", 1, config.unserved_energy_cost, np.maximum(chain.case.load, 0.0), MAIN_BUS)
    if config.surplus_energy_cost is not None:
        chain.offer("surplus", -1, -config.surplus_energy_cost, None, MAIN_BUS)
