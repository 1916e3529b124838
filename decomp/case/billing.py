"""The peaks on which demand charges are billed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from decomp.arrays import Flags
from decomp.case.calendar import within
from decomp.case.case import Case
from decomp.errors import InputError


@dataclass(frozen=True)
class Peak:
    """One demand charge in one calendar month."""

    counts: Flags
    """The steps of each scenario whose import sets it."""
    price: float
    """Per unit of power, for the part of the month that one scenario stands for."""


def peaks(case: Case) -> Iterator[Peak]:
    """A month that the case covers in part pays that share, as the battery does."""
    grid = case.config.grid
    if grid is None or not grid.demand_charges:
        return
    if case.clock is None:
        raise InputError("grid.demand_charges: months need a calendar; use a load with time stamps, or set `start`")
    if case.scenarios > 1 and (case.shared_commitment or case.config.scenarios.draw):
        raise InputError(
            "grid.demand_charges: a month's peak needs real days, so it cannot be combined with "
            "scenarios.commitment: shared or scenarios.draw; remove one"
        )
    if case.scenarios > 1 and grid.import_limit is None:
        raise InputError("grid.demand_charges: with scenarios, set grid.import_limit too; any true limit will do")
    clock, shape = case.clock[case.positions.ravel()], case.positions.shape
    months = (12 * clock.year + clock.month).to_numpy().reshape(shape)
    share = case.weights[:, None] * case.step_hours / (24 * clock.days_in_month.to_numpy().reshape(shape))
    for charge in grid.demand_charges:
        applies = within(charge, clock).reshape(shape)
        for month in np.unique(months[applies]):
            yield Peak(applies & (months == month), charge.price * float(share[months == month].sum()))
