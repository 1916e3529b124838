"""The stretches of time in which a flexible load takes its energy."""

from typing import NamedTuple

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.core.errors import InputError
from decomp.site.case.case import Case
from decomp.site.case.schema import FlexibleLoad, minutes_of

CLOSED = -1


class Stays(NamedTuple):
    """A stay is one day's hours. Both arrays have a row for each scenario."""

    of_step: Indices
    """The number of the stay in which each step begins, or `CLOSED`."""
    energy: Floats
    """What each stay needs."""


def stays_of(case: Case, load: FlexibleLoad) -> Stays:
    """A stay that a scenario's end cuts off goes on at its start if the two parts fit, and else needs its share."""
    begin, end = minutes_of(load.hours)
    length, step = (end - begin) % 1440 or 1440, case.step_minutes
    minutes = np.broadcast_to(step * np.arange(case.steps), case.load.shape)
    if case.clock is not None:
        minutes = case.clock.to_numpy()[case.positions].astype("datetime64[s]").astype(np.int64) / 60
    days, since = np.divmod((minutes - begin).round(6), 1440)
    of_step, shares = np.full(case.load.shape, CLOSED), np.zeros((case.scenarios, int(case.days) + 3))
    for scenario, is_open in enumerate(since < length):
        _, numbers, counts = np.unique(days[scenario, is_open], return_inverse=True, return_counts=True)
        missing, last = np.zeros(len(counts)), len(counts) - 1
        missing[:1] += is_open[0] * np.floor(since[scenario, 0] / step + 1e-9)
        missing[-1:] += is_open[-1] * (np.ceil((length - since[scenario, -1]) / step - 1e-9) - 1)
        own = counts / (counts + missing)
        if last > 0 and missing[0] == counts[last] and missing[last] == counts[0]:
            numbers, own = numbers % last, np.r_[1.0, own[1:last]]
        of_step[scenario, is_open], shares[scenario, : len(own)] = numbers, own
    return Stays(of_step, load.energy * shares[:, : of_step.max() + 1])


def check_stays(case: Case, load: FlexibleLoad) -> None:
    (of_step, energy), key = stays_of(case, load), f"flexible_loads: {load.name}"
    if load.energy and case.days >= 1 and (energy.sum(axis=1) < load.energy * (int(case.days) - 1 or 0.5)).any():
        raise InputError(f"{key}: on some days no step begins within its hours; widen them, or lower step_minutes")
    for scenario, needed in enumerate(energy):
        most = load.max_power * case.step_hours * np.bincount(of_step[scenario] + 1, minlength=len(needed) + 1)[1:]
        if len(short := np.flatnonzero(needed > most * (1 + 1e-9))):
            place = case.place(scenario, int((of_step[scenario] == short[0]).argmax()))
            raise InputError(
                f"{key}: needs {needed[short[0]]:g} {case.config.units.power}h from {place}, and max_power gives only "
                f"{most[short[0]]:g} within its hours; raise max_power, widen the hours, or lower the energy"
            )


def mean_demand(case: Case) -> float:
    """The weighted mean power of the load and the flexible loads."""
    flexible = sum(stays_of(case, load).energy.sum(axis=1) for load in case.config.flexible_loads)
    return float(case.weights @ (case.load.mean(axis=1) + flexible / (24 * case.days)))
