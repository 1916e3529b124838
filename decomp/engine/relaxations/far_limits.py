"""Solve without the limits that are most likely just large numbers."""

from dataclasses import replace

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.methods.choice import Method
from decomp.engine.program import Program
from decomp.engine.program.scaling import largest_demand
from decomp.engine.runtime import NoOptimum, Search, Stopped
from decomp.engine.solvers import Status

FAR = 2.0**12
"""A limit so many times the model's demands is most likely just a large number."""


def solve_within_far_limits(method: Method, program: Program, search: Search) -> None:
    """Solve without the far limits, to which a method would otherwise run first. Put them back if they matter.

    Leaving a limit out is a relaxation, so every bound found meanwhile stands.
    """
    relaxed = _without_far_limits(program)
    if relaxed is program:
        return method(program, search)
    try:
        method(relaxed, search)
    except NoOptimum as proof:
        if proof.status is Status.INFEASIBLE:
            raise
    except Stopped:
        if _breaks_far_limits(program, relaxed, search.bounds.best.values):
            search.forget_plan()
        raise
    else:
        if not _breaks_far_limits(program, relaxed, search.bounds.best.values):
            return None
    search.forget_plan()
    return method(program, search)


def _without_far_limits(program: Program) -> Program:
    template, far = program.template, FAR * largest_demand(program)
    kept = template.integer | (template.switch >= 0)
    opened = {
        "lower": np.where(~kept & (template.lower < -far), -np.inf, template.lower),
        "upper": np.where(~kept & (template.upper > far), np.inf, template.upper),
    }
    plain = abs(template.matrix) @ template.integer < far / 2  # the far side of a big-M row is no limit
    opened["row_lower"] = np.where(plain & (template.row_lower < -far), -np.inf, template.row_lower)
    opened["row_upper"] = np.where(plain & (template.row_upper > far), np.inf, template.row_upper)
    if all(np.array_equal(ends, getattr(template, name)) for name, ends in opened.items()):
        return program
    return replace(program, template=replace(template, **opened))  # type: ignore[arg-type]


def _breaks_far_limits(program: Program, relaxed: Program, values: Floats | None) -> bool:
    if values is None:
        return False
    full, rest = program.template, relaxed.template
    activity = program.activity(values)
    below = (activity < full.row_lower) & np.isinf(rest.row_lower)
    above = (activity > full.row_upper) & np.isinf(rest.row_upper)
    return bool((below | above).any() or ((values < full.lower) | (values > full.upper)).any())
