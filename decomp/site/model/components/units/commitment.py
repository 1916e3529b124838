"""When a unit is on: status logic, minimum times, history and start-up cost."""

from itertools import pairwise
from typing import Any

import pyomo.core as pyo

from decomp.site.case import Case
from decomp.site.case.schema import Generator
from decomp.site.model.formulation import Formulation


def add_commitment(formulation: Formulation, block: Any, unit: Generator) -> None:
    """Add `is_on` (u), `switch_on` (v) and `switch_off` (w)."""
    steps = formulation.steps
    block.is_on = pyo.Var(steps, within=pyo.Binary)
    block.switch_on = pyo.Var(steps, within=pyo.Binary)
    block.switch_off = pyo.Var(steps, within=pyo.Binary)
    formulation.status(f"unit.{unit.name}", block.is_on)
    formulation.commitment += [block.switch_on, block.switch_off]
    _status_logic(block, unit, steps)
    _minimum_times(block, unit, formulation.case)
    if unit.must_run:
        block.is_on.setlb(1)
    _impossible_switches(block, unit)
    _startup_cost(formulation, block, unit)


def _status_logic(block: Any, unit: Generator, steps: range) -> None:
    if unit.initial_hours is None:
        block.switch_on[0].setub(0)
        block.switch_off[0].setub(0)

    def rule(_: Any, t: int) -> Any:
        if t == 0 and unit.initial_hours is None:
            return pyo.Constraint.Skip
        before = block.is_on[t - 1] if t else int((unit.initial_hours or 0) > 0)
        return block.is_on[t] - before == block.switch_on[t] - block.switch_off[t]

    block.status_logic = pyo.Constraint(steps, rule=rule)


def _minimum_times(block: Any, unit: Generator, case: Case) -> None:
    up, down = (max(1, case.steps_in(hours)) for hours in (unit.min_up_hours, unit.min_down_hours))

    def recent(switch: Any, t: int, length: int) -> Any:
        return sum(switch[i] for i in range(max(0, t - length + 1), t + 1))

    steps = range(case.steps)
    block.min_up = pyo.Constraint(steps, rule=lambda _, t: recent(block.switch_on, t, up) <= block.is_on[t])
    block.min_down = pyo.Constraint(steps, rule=lambda _, t: recent(block.switch_off, t, down) <= 1 - block.is_on[t])
    if unit.initial_hours is not None:
        was_on = unit.initial_hours > 0
        owed = (unit.min_up_hours if was_on else unit.min_down_hours) - abs(unit.initial_hours)
        for t in steps[: case.steps_in(owed)]:
            block.is_on[t].bounds = (int(was_on), int(was_on))


def _impossible_switches(block: Any, unit: Generator) -> None:
    """Dispatch implies these; stating them here spares the master a feasibility cut for each."""
    if unit.startup_ramp is not None and unit.startup_ramp < unit.min_power:
        block.switch_on.setub(0)
    if unit.shutdown_ramp is not None:
        if unit.shutdown_ramp < unit.min_power:
            for t in list(block.switch_off)[1:]:  # a stop in the first step answers to initial_power alone
                block.switch_off[t].setub(0)
        if (unit.initial_power or 0) > unit.shutdown_ramp:
            block.switch_off[0].setub(0)


def _startup_cost(formulation: Formulation, block: Any, unit: Generator) -> None:
    """Every start pays the last tier, and a start after a recent stop trades that for an earlier one."""
    case, steps = formulation.case, formulation.steps
    tiers = _reachable_tiers(unit, case)
    coldest = tiers[-1][1]
    formulation.cost("startup", [coldest * sum(block.switch_on.values())])
    if len(tiers) == 1:
        return

    warm = range(len(tiers) - 1)
    block.warm_start = pyo.Var(warm, steps, bounds=(0, 1))
    formulation.commitment.append(block.warm_start)
    formulation.cost("startup", [(tiers[k][1] - coldest) * block.warm_start[k, t] for k in warm for t in steps])

    # Off since before the first step: by history, or, without one, counted from that step.
    off_at_first = 1 - block.is_on[0] if unit.initial_hours is None else int(unit.initial_hours < 0)
    hours_before = max(0.0, -(unit.initial_hours or 0))

    def stopped_within(k: int, t: int) -> Any:
        low, high = tiers[k][0], tiers[k + 1][0]
        lags = range(max(1, case.steps_in(low)), min(case.steps_in(high), t + 1))
        stops = sum(block.switch_off[t - lag] for lag in lags)
        in_tier = case.steps_in(low - hours_before) <= t < case.steps_in(high - hours_before)
        return stops + off_at_first if in_tier else stops

    block.startup_tier = pyo.Constraint(
        warm, steps, rule=lambda _, k, t: block.warm_start[k, t] <= stopped_within(k, t)
    )

    def cold_start(t: int) -> Any:
        return block.switch_on[t] - sum(block.warm_start[k, t] for k in warm)

    block.one_tier = pyo.Constraint(steps, rule=lambda _, t: cold_start(t) >= 0)
    if any(later < earlier for (_, earlier), (_, later) in pairwise(tiers)):
        # Where a colder start is cheaper, cost no longer picks the right tier, so demand the time off.
        block.off_long_enough = pyo.ConstraintList()
        for t in steps:
            for k, (hours, _) in list(enumerate(tiers))[1:]:
                chosen = block.warm_start[k, t] if k in warm else cold_start(t)
                if t < case.steps_in(hours - hours_before):
                    block.off_long_enough.add(chosen <= 0)
                for lag in range(1, min(case.steps_in(hours), t) + 1):
                    block.off_long_enough.add(chosen <= 1 - block.is_on[t - lag])


def _reachable_tiers(unit: Generator, case: Case) -> list[tuple[float, float]]:
    """(hours off, cost), starting at 0 hours. Until a tier is reached a start is free."""
    if not isinstance(unit.startup_cost, tuple):
        return [(0.0, unit.startup_cost)]
    tiers = [(0.0, 0.0)] + [(tier.off_hours, tier.cost) for tier in unit.startup_cost]
    shortest = case.step_hours if unit.initial_hours is None else unit.min_down_hours
    if unit.initial_hours is not None:
        shortest = max(shortest, min(case.step_hours, abs(unit.initial_hours)))
    always = max(k for k, (hours, _) in enumerate(tiers) if hours <= shortest)
    return [(0.0, tiers[always][1]), *tiers[always + 1 :]]
