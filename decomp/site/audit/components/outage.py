"""Audit the outage rule, by running an outage from every start."""

from typing import NamedTuple

import numpy as np

from decomp.core.arrays import Floats, Indices
from decomp.site.audit.inspection import TOLERANCE, Inspection
from decomp.site.case import Case
from decomp.site.plan import Plan


def check(inspection: Inspection) -> None:
    case = inspection.case
    if outage := case.config.outage:
        length = case.steps_in(outage.hours)
        lasted = steps_survived(case, inspection.plan, length)
        inspection.never("riding through an outage", lasted[:, : case.steps - length + 1] < length)


def steps_survived(case: Case, plan: Plan, most: int) -> Indices:
    """For each scenario and start, the steps until the load can no longer be served, up to `most` or the end."""
    assert case.config.outage
    battery, power, energy = case.battery, plan.sizes["power_capacity"], plan.sizes["energy_capacity"]
    sun = sum(case.renewables.values(), 0 * case.load) + sum(plan.sizes[n] * own for n, own in case.profiles.items())
    firm = sum(plan.sizes[unit.name] if unit.is_candidate else unit.max_power for unit in case.generators)
    spare = sun + firm - case.config.outage.load_share * case.load
    charge = np.clip(np.minimum(spare, sun) if battery.charge_from == "renewables" else spare, 0.0, power)
    gain = case.step_hours * (battery.charge_efficiency * charge + np.minimum(spare, 0) / battery.discharge_efficiency)

    stored, slack = np.roll(plan.levels["stored"], 1, axis=1), TOLERANCE * case.typical_power
    if (start := case.starting_share(case.battery)) != "cyclic":
        stored[:, 0] = start * energy
    needed = np.where(spare + power >= -slack, battery.min_soc * energy - slack - gain, np.inf)
    kept = (1 - battery.self_discharge) ** case.step_hours
    spans = [_Span(1, kept, gain, np.full(gain.shape, battery.max_soc * energy), needed / kept)]
    while 2 * spans[-1].steps <= min(most, case.steps):
        spans.append(spans[-1].doubled())

    # Each outage goes on by the longest span that it survives, then by the next shorter one, and so on.
    lasted, starts = np.zeros(case.load.shape, dtype=np.intp), np.arange(case.steps)
    for span in reversed(spans):
        fits = (starts + lasted + span.steps <= case.steps) & (lasted + span.steps <= most)
        at = np.where(fits, starts + lasted, 0)
        gained, cap, needed = (np.take_along_axis(own, at, axis=1) for own in (span.gain, span.cap, span.needed))
        holds = fits & (stored >= needed)
        stored = np.where(holds, np.minimum(span.kept * stored + gained, cap), stored)
        lasted += span.steps * holds
    return lasted


class _Span(NamedTuple):
    """So many steps of an outage, from each start. They turn an energy e ≥ `needed` into min(kept·e + gain, cap)."""

    steps: int
    kept: float
    gain: Floats
    cap: Floats
    needed: Floats

    def doubled(self) -> "_Span":
        steps, kept, gain, cap, needed = self
        gain, cap, needed = (own[:, :-steps] for own in (gain, cap, needed))
        later_gain, later_cap, later_needed = (own[:, steps:] for own in (self.gain, self.cap, self.needed))
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):  # a fast self-discharge keeps nothing
            both = np.where(cap >= later_needed, np.fmax(needed, (later_needed - gain) / kept), np.inf)
        return _Span(2 * steps, kept**2, kept * gain + later_gain, np.minimum(kept * cap + later_gain, later_cap), both)
