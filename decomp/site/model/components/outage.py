"""Ride through an outage from every start, on the main battery.

An outage needs no variables. The least energy that it must begin with is a convex, piecewise linear function of the
sizes, which a recursion from its last step gives. Each linear piece is one row on the stored energy, and only the
pieces near the sizes that come into question are added.
"""

from typing import Any

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.engine.seams import Read, Rows
from decomp.site.model.formulation import Formulation

VIOLATION = 1e-6
"""As a share of the typical power. The audit allows ten times as much."""
FIRST_CAPACITIES = (0.0, 0.5, 1.0, 2.0, 4.0)
"""Of a sized renewable, in multiples of the capacity whose mean output equals the load in an outage."""
NEARBY = (0.9, 0.97, 1.0, 1.03, 1.1)
"""Factors on the capacities of a solution that failed. The next solution lies near it, and should pass."""
WORST_KEPT = 3
"""Of the rows on the sizes alone, at each trial. They all say much the same."""
ONE, POWER, ENERGY, CAPACITIES = 0, 1, 2, slice(3, None)
"""A linear function of the sizes is a vector over (1, C_b, E_b, K...)."""


def add(formulation: Formulation) -> None:
    if formulation.case.config.outage:
        formulation.row_families.append(RideThrough(formulation))


class RideThrough:
    def __init__(self, formulation: Formulation) -> None:
        case, model = formulation.case, formulation.model
        assert case.config.outage
        self._case, self._battery, self._usable = case, case.battery, model.battery.usable
        self._start = case.starting_share(case.battery)
        self._length = case.steps_in(case.config.outage.hours)
        self._starts = case.steps - self._length + 1
        self._plants = case.profiles | {unit.name: np.ones(case.load.shape) for unit in case.candidates}
        self._sizes = [formulation.sizes[name] for name in ("power_capacity", "energy_capacity", *self._plants)]
        self._unit = np.eye(1 + len(self._sizes))
        self._renewables = np.zeros((*case.load.shape, len(self._unit)))
        self._renewables[..., ONE] = sum(case.renewables.values())
        for at, profile in enumerate(case.profiles.values(), start=CAPACITIES.start):
            self._renewables[..., at] = profile
        firm = sum(unit.max_power for unit in case.generators if not unit.is_candidate)
        self._load = case.config.outage.load_share * case.load - firm
        self._deficit = self._load[..., None] * self._unit[ONE] - self._renewables
        self._deficit[..., CAPACITIES.start + len(case.profiles) :] = -1.0
        self._added: list[tuple[Indices, Floats]] = []

    def first_rows(self) -> list[Rows]:
        case, mean = self._case, max(float(self._load.mean()), 0.0)
        ends = np.array([(case.sizes[n].least, case.sizes[n].most) for n in self._plants], dtype=float).reshape(-1, 2)
        matching = np.array([mean / max(profile.mean(), 1e-9) for profile in self._plants.values()])
        trials = {tuple(np.fmin(np.fmax(factor * matching, ends[:, 0]), ends[:, 1])) for factor in FIRST_CAPACITIES}
        self._added, rows = [], []
        for capacities in sorted(trials):
            sizes = np.r_[1.0, 0.0, 0.0, capacities]
            sizes[POWER] = max((self._deficit @ sizes).max(), self._battery.least_power)
            rows += self._rows_at(sizes)
        return rows

    def violated_rows(self, read: Read) -> list[Rows]:
        sizes = np.r_[1.0, [read(size)[0, 0] for size in self._sizes]]
        usable = np.roll(read(self._usable), 1, axis=1)[:, : self._starts]
        on_energy, *on_sizes = self._conditions(sizes)
        short = [on_energy @ sizes - usable * self._has_variable, *(own @ sizes for own in on_sizes)]
        if max(own.max() for own in short) <= self._tolerance:
            return []
        nearby = {(*sizes[: CAPACITIES.start], *(factor * sizes[CAPACITIES])) for factor in NEARBY}
        return [rows for trial in sorted(nearby) for rows in self._rows_at(np.array(trial))]

    @property
    def _tolerance(self) -> float:
        return VIOLATION * self._case.typical_power

    @property
    def _has_variable(self) -> Floats:
        """For each start, whether the energy before it is a variable, and not the given share of E_b."""
        return ((np.arange(self._starts) > 0) | (self._start == "cyclic")).astype(np.float64)

    def _conditions(self, sizes: Floats) -> tuple[Floats, Floats, Floats]:
        """The pieces at `sizes`: the usable energy that each start needs, and by how much C_b and E_b fall short."""
        case, battery, unit = self._case, self._battery, self._unit
        options = [self._deficit / battery.discharge_efficiency, battery.charge_efficiency * self._deficit]
        options.append(np.broadcast_to(-battery.charge_efficiency * unit[POWER], self._deficit.shape))
        if battery.charge_from == "renewables":
            options.append(-battery.charge_efficiency * self._renewables)
        chosen = np.argmax([option @ sizes for option in options], axis=0)
        drain = case.step_hours * np.choose(chosen[..., None], options)

        floor, kept = battery.min_soc * unit[ENERGY], (1 - battery.self_discharge) ** case.step_hours
        need, held = np.tile(floor, (case.scenarios, self._starts, 1)), []
        for step in reversed(range(self._length)):
            need[need @ sizes < floor @ sizes] = floor
            held.append(need[:, -1:])  # on its way, any other start needs no more than a later one does at first
            need = (need + drain[:, step : step + self._starts]) / kept
        on_capacity = np.concatenate([*held, need], axis=1) - battery.max_soc * unit[ENERGY]
        usable = need - floor
        if self._start != "cyclic":
            usable[:, 0] = need[:, 0] - self._start * unit[ENERGY]
        return usable, (self._deficit - unit[POWER]).reshape(-1, len(unit)), on_capacity.reshape(-1, len(unit))

    def _rows_at(self, sizes: Floats) -> list[Rows]:
        """The rows that say more at `sizes` than those which were added before."""
        on_energy, *on_sizes = self._conditions(sizes)
        known = np.where(self._has_variable, 0.0, -np.inf) + np.zeros(on_energy.shape[:2])
        for starts, pieces in self._added:
            known[:, starts] = np.maximum(known[:, starts], pieces @ sizes)
        starts = np.flatnonzero((on_energy @ sizes > known + self._tolerance / 2).any(axis=0))
        self._added.append((starts, pieces := on_energy[:, starts]))
        before = [self._usable[(start - 1) % self._case.steps] for start in starts.tolist()], self._has_variable[starts]
        worst = np.concatenate([own[np.argsort(-(own @ sizes))[:WORST_KEPT]] for own in on_sizes])
        return [
            Rows([before, *self._negated(pieces)], pieces[..., ONE]),
            Rows(self._negated(worst), worst[..., ONE]),
        ]

    def _negated(self, pieces: Floats) -> list[tuple[Any, Floats]]:
        return [(size, -pieces[..., at]) for at, size in enumerate(self._sizes, start=POWER)]
