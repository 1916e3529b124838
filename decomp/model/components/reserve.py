"""Spinning reserve."""

from typing import Any

import pyomo.core as pyo

from decomp.model.formulation import Formulation


def add(formulation: Formulation) -> None:
    case, model = formulation.case, formulation.model
    if not case.reserve_needed.any():
        return
    block = formulation.block("reserve")
    needed = formulation.series(case.reserve_needed)
    # A variable fixed at zero keeps the row, and so the infeasibility, where there are no units.
    block.nothing = pyo.Var(bounds=(0, 0))

    def headroom(t: int) -> Any:
        return sum(
            part.reserve[t]
            if hasattr(part, "reserve")
            else (unit.max_power - unit.min_power) * part.is_on[t] - part.above_minimum[t]
            for unit, part in zip(case.generators, model.unit.values(), strict=True)
        )

    block.headroom = pyo.Constraint(
        formulation.steps, rule=lambda _, t: (headroom(t) if case.generators else block.nothing) >= needed[t]
    )
