"""What a unit produces: limits, ramps and fuel cost, in the tight three-variable form."""

from dataclasses import dataclass, replace
from typing import Any

import pyomo.core as pyo

from decomp.site.case.schema import Generator
from decomp.site.model.components.units.candidates import add_capacity
from decomp.site.model.components.units.commitment import add_commitment
from decomp.site.model.components.units.continuous import add_continuous
from decomp.site.model.components.units.fuel import add_cost_curve, add_fuel_cost
from decomp.site.model.formulation import Formulation


@dataclass(frozen=True)
class UnitLimits:
    """A unit's limits in one step, measured above its minimum power."""

    span: float
    rise: float
    fall: float
    first: float
    last: float
    last_held: float
    """The most output plus reserve in the last step on."""

    @classmethod
    def of(cls, unit: Generator, step_hours: float) -> "UnitLimits":
        span = unit.max_power - unit.min_power

        def ramp(per_hour: float | None) -> float:
            return span if per_hour is None else min(span, per_hour * step_hours)

        def level(power: float | None) -> float:
            return span if power is None else min(span, max(0.0, power - unit.min_power))

        rise = ramp(unit.ramp_up)
        fall = ramp(unit.ramp_down)
        first = level(unit.startup_ramp)
        last = level(unit.shutdown_ramp)
        if unit.ramps_from_minimum:
            return cls(span, rise, fall, min(first, rise), min(last, fall), last)
        return cls(span, rise, fall, first, last, last)


def add(formulation: Formulation) -> None:
    case = formulation.case
    formulation.model.unit = pyo.Block(range(len(case.generators)))
    for unit, block in zip(case.generators, formulation.model.unit.values(), strict=True):
        (_add_committed if case.is_committed(unit) else add_continuous)(formulation, block, unit)
        if unit.is_candidate:
            add_capacity(formulation, block, unit)


def _add_committed(formulation: Formulation, block: Any, unit: Generator) -> None:
    """Output is p = min_power·`is_on` + `above_minimum`."""
    case, steps = formulation.case, formulation.steps
    within_ramps = bool(case.config.reserve and case.config.reserve.within_ramps and case.reserve_needed.any())
    add_commitment(formulation, block, unit)
    limits = UnitLimits.of(unit, case.step_hours)
    block.above_minimum = pyo.Var(steps, bounds=(0, limits.span))
    block.output_limit = pyo.ConstraintList()
    held, min_up = list(block.above_minimum.values()), max(1, case.steps_in(unit.min_up_hours))
    holds_reserve = within_ramps and min(limits.rise, limits.first, limits.last_held) < limits.span
    if holds_reserve:  # otherwise all of the unit's headroom counts, and needs no variable
        block.reserve = pyo.Var(steps, bounds=(0, limits.span))
        held = [above + block.reserve[t] for t, above in enumerate(held)]
        _output_limits(block, held, replace(limits, last=limits.last_held, fall=limits.span), min_up)
    if not holds_reserve or limits.last < limits.last_held or limits.last + limits.fall < limits.span:
        _output_limits(block, list(block.above_minimum.values()), limits, min_up)
    _ramps(block, held, unit, limits)
    add_fuel_cost(formulation, block, unit)
    add_cost_curve(formulation, block, unit, limits.first, limits.last)
    formulation.supply(f"unit.{unit.name}", (unit.min_power, block.is_on), block.above_minimum, bus=unit.bus)


def _output_limits(block: Any, output: list[Any], limits: UnitLimits, min_up: int) -> None:
    """Cap output along the ramp that follows a start and the ramp that leads to a stop.

    A row may count starts and stops together while they lie too close for a run to fit between them.
    """
    steps = len(output)

    def shortfalls(level: float, ramp: float) -> list[float]:
        below_span = (limits.span - level - i * ramp for i in range(min(min_up, steps)))
        return [shortfall for shortfall in below_span if shortfall > 0]

    after_start, before_stop = shortfalls(limits.first, limits.rise), shortfalls(limits.last, limits.fall)
    windows = {
        (len(after_start), min(len(before_stop), min_up - len(after_start))),
        (min(len(after_start), min_up - len(before_stop)), len(before_stop)),
    }
    for starts, stops in sorted(windows):
        for t in range(steps):
            starting = sum(after_start[i] * block.switch_on[t - i] for i in range(min(starts, t + 1)))
            stopping = sum(before_stop[i] * block.switch_off[t + 1 + i] for i in range(min(stops, steps - t - 1)))
            block.output_limit.add(output[t] <= limits.span * block.is_on[t] - starting - stopping)


def _ramps(block: Any, held: list[Any], unit: Generator, limits: UnitLimits) -> None:
    """`held` is the output, plus the reserve where that must lie within the ramp."""
    block.ramp_up = pyo.ConstraintList()
    block.ramp_down = pyo.ConstraintList()
    for t in range(len(held)):
        if t:
            before, was_on = block.above_minimum[t - 1], block.is_on[t - 1]
        elif unit.initial_power is not None and (unit.initial_hours or 0) > 0:
            before, was_on = unit.initial_power - unit.min_power, 1
        else:
            continue
        if limits.rise < limits.span:
            allowed = limits.rise * block.is_on[t] + (limits.first - limits.rise) * block.switch_on[t]
            block.ramp_up.add(held[t] - before <= allowed)
        if limits.fall < limits.span:
            allowed = limits.fall * was_on + (limits.last - limits.fall) * block.switch_off[t]
            block.ramp_down.add(before - block.above_minimum[t] <= allowed)
