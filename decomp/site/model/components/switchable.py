"""Switchable loads. They are equal, so the model counts them and never names one.

With time rules, each load is a path through a network whose nodes remember how much of the day's
time off it has used. Whole flows split into paths, so the form is exact and has no symmetry.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from decomp.core.arrays import Flags, Floats
from decomp.engine.seams import Read
from decomp.site.case import Case
from decomp.site.declarations import Statuses
from decomp.site.model.formulation import Formulation


class LoadState(NamedTuple):
    """A load's state just before `step`."""

    step: int
    steps_off_today: int
    was_off: bool


class Arc(NamedTuple):
    """One step off, or a stretch on. The head says which."""

    tail: LoadState
    head: LoadState


SOURCE = LoadState(0, 0, False)


def network(case: Case) -> list[Arc]:
    """Every move that the time rules allow, in order of time. Empty where there are no such rules."""
    loads = case.config.switchable_loads
    assert loads is not None
    run = max(1, case.steps_in(loads.min_run_hours))
    if run == 1 and not loads.min_on_hours:
        return []
    day = (np.arange(case.steps + 1) * case.step_hours / 24 + 1e-9).astype(int)
    length = np.bincount(day[:-1])
    allowance = [n - case.steps_in(loads.min_on_hours * n * case.step_hours / 24) for n in length]

    def move(tail: LoadState, steps: int, off: bool) -> Arc:
        step = min(tail.step + steps, case.steps)
        counts = loads.min_on_hours and step < case.steps and day[step] == day[tail.step]
        return Arc(tail, LoadState(step, tail.steps_off_today + off if counts else 0, off))

    arcs, reached = [], defaultdict(set, {0: {SOURCE}})
    for step in range(case.steps):
        for node in sorted(reached[step]):
            moves = [move(node, run if node.was_off else 1, off=False)]
            if node.steps_off_today < allowance[day[step]]:
                moves.append(move(node, 1, off=True))
            for arc in moves:
                reached[arc.head.step].add(arc.head)
            arcs += moves
    return arcs


def add(formulation: Formulation) -> None:
    """Add `loads_off`, the number off in each step."""
    case, steps, loads = formulation.case, formulation.steps, formulation.case.config.switchable_loads
    if loads is None:
        return
    if not loads.count:
        return formulation.supply("switched_off", bus=loads.bus)
    block = formulation.block("switchable")
    block.loads_off = pyo.Var(steps, within=pyo.Integers, bounds=(0, loads.count))
    formulation.commitment.append(block.loads_off)
    formulation.supply("switched_off", (loads.power, block.loads_off), bus=loads.bus, colour="#cc79a7")
    formulation.cost("switchable_loads", [case.step_hours * loads.penalty * block.loads_off[t] for t in steps])
    if arcs := network(case):
        _time_rules(formulation, block, arcs, loads.count)

    def read_statuses(read: Read) -> Flags:
        """By load, scenario and step."""
        if not arcs:
            return np.arange(loads.count)[:, None, None] >= np.rint(read(block.loads_off))
        distinct, which = np.unique(np.rint(read(block.flow)), axis=0, return_inverse=True)
        return np.stack([statuses(arcs, flow, loads.count, case.steps) for flow in distinct], axis=1)[:, which.ravel()]

    names = [f"load.{number + 1}" for number in range(loads.count)]
    formulation.own.statuses.append(Statuses("switchable_loads", names, read_statuses))


def _time_rules(formulation: Formulation, block: Any, arcs: list[Arc], count: int) -> None:
    block.flow = pyo.Var(range(len(arcs)), within=pyo.Integers, bounds=(0, count))
    formulation.commitment.append(block.flow)
    formulation.dates[block.flow.name] = [arc.tail.step for arc in arcs]
    leaving, entering, off = defaultdict(list), defaultdict(list), defaultdict(list)
    for arc, flow in zip(arcs, block.flow.values(), strict=True):
        leaving[arc.tail].append(flow)
        entering[arc.head].append(flow)
        if arc.head.was_off:
            off[arc.tail.step].append(flow)
    block.conservation = pyo.ConstraintList()
    for node, flows in leaving.items():
        block.conservation.add(sum(flows) == (count if node == SOURCE else sum(entering[node])))
    block.counting = pyo.Constraint(formulation.steps, rule=lambda _, t: block.loads_off[t] == sum(off[t]))

    # Conservation implies these rows, but a stretch that is cut from a long case would lose count without them.
    steps_a_day, under_way = formulation.case.steps_in(24), defaultdict(list)
    for arc, flow in zip(arcs, block.flow.values(), strict=True):
        for day in range(max(1, -(-arc.tail.step // steps_a_day)), (arc.head.step - 1) // steps_a_day + 1):
            under_way[day].append(flow)
    block.head_count = pyo.Constraint(list(under_way), rule=lambda _, day: sum(under_way[day]) == count)


def statuses(arcs: list[Arc], flows: Floats, count: int, steps: int) -> Flags:
    """Split whole flows into one path a load. True where a load is on."""
    remaining = np.rint(flows)
    leaving = defaultdict(list)
    for index in np.flatnonzero(remaining):
        leaving[arcs[index].tail].append(index)
    is_on = np.ones((count, steps), dtype=bool)
    for load in range(count):
        node = SOURCE
        while node.step < steps:
            index = next(index for index in leaving[node] if remaining[index] > 0)
            remaining[index] -= 1
            is_on[load, node.step] = not arcs[index].head.was_off
            node = arcs[index].head
    return is_on
