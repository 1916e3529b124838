"""Solve with extreme penalties lowered, and raise them only while the plan still pays them.

A cut or a solver's presolve adds a penalty to everyday costs, and no solver has the digits for both. A lower penalty
gives a relaxation, so every bound that it proves stands, and a plan that avoids it has its true cost.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.choice import Method
from decomp.engine.program import TYPICAL_COST, TYPICAL_VALUE, Program, power_of_two, with_costs_scaled
from decomp.engine.runtime import NoOptimum, Search
from decomp.engine.runtime.bounds import Bounds
from decomp.engine.runtime.checkpoint import Checkpoints
from decomp.engine.solvers import Status

CAP = 2.0**11 * TYPICAL_COST
"""The first one. As it rises, all costs are scaled down to keep the largest near this."""
EXTREME = 16 * CAP
"""Smaller penalties are solved as they are."""
GROWTH = 2.0**7


def solve_with_rising_penalties(method: Method, program: Program, search: Search) -> None:
    if (largest := float(_penalties(program).max(initial=0.0))) <= EXTREME:
        return method(program, search)
    search.notes.add("Penalties far above the other costs were raised in stages, for as long as the plan paid them.")
    search.checkpoints.keep_only_plan_and_bound()
    cap, scale, bounds = CAP, 1.0, search.bounds
    while not (bounds.closed or search.solvers.backend.limits_reached):
        stage = with_costs_scaled(_capped(program, cap), scale)
        try:
            method(stage, _Stage(search, program, stage, scale))
        except NoOptimum as proof:
            if cap >= largest or proof.status is Status.INFEASIBLE:
                raise
        if cap >= largest:
            break
        cap = min(cap * GROWTH, largest)
        room = abs(bounds.lower) / TYPICAL_COST if bounds.lower > -np.inf else 1.0  # the optimum must keep its digits
        scale = float(power_of_two(np.clip(room, 1.0, cap / CAP)))
    return None


def _penalties(program: Program) -> Floats:
    """What an everyday amount of each second-stage column costs at the margin, where less is a relaxation."""
    template = program.template
    is_certain = np.diff(program.cost_inputs.indptr) == 0
    linear = np.where(is_certain & (template.lower >= 0), template.cost, 0.0)
    return np.array([linear, TYPICAL_VALUE * template.square]) * ~(program.first_stage | template.integer)


def _capped(program: Program, cap: float) -> Program:
    linear, square = np.maximum(_penalties(program) / cap, 1.0)
    template = program.template
    return replace(program, template=replace(template, cost=template.cost / linear, square=template.square / square))


@dataclass
class _Relayed(Bounds):
    """A stage's plan and bound, which are passed on at their true worth."""

    outer: Bounds = field(kw_only=True)
    program: Program = field(kw_only=True)
    scale: float = field(kw_only=True)

    def offer_plan(self, values: Floats, cost: float) -> bool:
        self.outer.offer_plan(values, self.program.objective(values))
        return super().offer_plan(values, cost)

    def offer_bound(self, bound: float) -> None:
        self.outer.offer_bound(self.scale * bound)
        super().offer_bound(bound)


class _Stage(Search):
    """The same search, with its own bounds."""

    def __init__(self, outer: Search, program: Program, stage: Program, scale: float) -> None:
        vars(self).update(vars(outer))
        self._outer = outer
        self.bounds = _Relayed(outer.bounds.gap, outer=outer.bounds, program=program, scale=scale)
        self.checkpoints = Checkpoints(self.bounds, self.statistics, self.notes)
        if (values := outer.bounds.best.values) is not None:
            self.bounds.offer_plan(values, stage.objective(values))

    def report(self, phase: str) -> None:
        self._outer.report(phase)
