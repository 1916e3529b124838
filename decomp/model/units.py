"""What a unit produces: limits, ramps and fuel cost, in the tight three-variable form."""

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from decomp.case.schema import Generator
from decomp.model.commitment import add_commitment
from decomp.model.formulation import Formulation


@dataclass(frozen=True)
class Limits:
    """A unit's limits in one step, measured above its minimum power."""

    span: float
    rise: float
    fall: float
    first: float
    last: float

    @classmethod
    def of(cls, unit: Generator, step_hours: float) -> "Limits":
        span = unit.max_power - unit.min_power

        def ramp(per_hour: float | None) -> float:
            return span if per_hour is None else min(span, per_hour * step_hours)

        def level(power: float | None) -> float:
            return span if power is None else min(span, max(0.0, power - unit.min_power))

        return cls(
            span,
            ramp(unit.ramp_up),
            ramp(unit.ramp_down),
            level(unit.startup_ramp),
            level(unit.shutdown_ramp),
        )


def add_units(formulation: Formulation) -> None:
    """Output is p = min_power·`is_on` + `above_minimum`."""
    case, steps = formulation.case, formulation.steps
    formulation.model.unit = pyo.Block(range(len(case.generators)))
    for unit, block in zip(case.generators, formulation.model.unit.values(), strict=True):
        add_commitment(formulation, block, unit)
        limits = Limits.of(unit, case.step_hours)
        block.above_minimum = pyo.Var(steps, bounds=(0, limits.span))
        _output_limits(block, limits, case.steps, max(1, case.steps_in(unit.min_up_hours)))
        _ramps(block, unit, limits, steps)
        _fuel_cost(formulation, block, unit)
        formulation.supply.append([unit.min_power * block.is_on[t] + block.above_minimum[t] for t in steps])


def _output_limits(block: Any, limits: Limits, steps: int, min_up: int) -> None:
    """Cap output along the ramp that follows a start and the ramp that leads to a stop.

    A row may count starts and stops together while they lie too close for a run to fit between them.
    """

    def shortfalls(level: float, ramp: float) -> list[float]:
        below_span = (limits.span - level - i * ramp for i in range(min(min_up, steps)))
        return [shortfall for shortfall in below_span if shortfall > 0]

    after_start, before_stop = shortfalls(limits.first, limits.rise), shortfalls(limits.last, limits.fall)
    windows = {
        (len(after_start), min(len(before_stop), min_up - len(after_start))),
        (min(len(after_start), min_up - len(before_stop)), len(before_stop)),
    }
    block.output_limit = pyo.ConstraintList()
    for starts, stops in sorted(windows):
        for t in range(steps):
            starting = sum(after_start[i] * block.switch_on[t - i] for i in range(min(starts, t + 1)))
            stopping = sum(before_stop[i] * block.switch_off[t + 1 + i] for i in range(min(stops, steps - t - 1)))
            block.output_limit.add(block.above_minimum[t] <= limits.span * block.is_on[t] - starting - stopping)


def _ramps(block: Any, unit: Generator, limits: Limits, steps: range) -> None:
    block.ramp_up = pyo.ConstraintList()
    block.ramp_down = pyo.ConstraintList()
    for t in steps:
        if t:
            before, was_on = block.above_minimum[t - 1], block.is_on[t - 1]
        elif unit.initial_power is not None and (unit.initial_hours or 0) > 0:
            before, was_on = unit.initial_power - unit.min_power, 1
        else:
            continue
        change = block.above_minimum[t] - before
        if limits.rise < limits.span:
            allowed = limits.rise * block.is_on[t] + (limits.first - limits.rise) * block.switch_on[t]
            block.ramp_up.add(change <= allowed)
        if limits.fall < limits.span:
            allowed = limits.fall * was_on + (limits.last - limits.fall) * block.switch_off[t]
            block.ramp_down.add(-change <= allowed)


def _fuel_cost(formulation: Formulation, block: Any, unit: Generator) -> None:
    """a·p² + b·p + c·u, expanded about the minimum power."""
    hours, least = formulation.case.step_hours, unit.min_power
    at_minimum = unit.cost_quadratic * least**2 + unit.cost_linear * least + unit.cost_no_load
    slope = 2 * unit.cost_quadratic * least + unit.cost_linear
    for t in formulation.steps:
        above = block.above_minimum[t]
        formulation.costs += [hours * at_minimum * block.is_on[t], hours * slope * above]
        if unit.cost_quadratic and unit.max_power > least:
            formulation.costs.append(hours * unit.cost_quadratic * above**2)
            formulation.switches.append((above, block.is_on[t]))
