"""Pick the method that is faster for a program's shape. The thresholds come from docs/benchmarks.md."""

from collections.abc import Callable

import numpy as np

from decomp.methods import monolithic
from decomp.methods.benders import loop as benders
from decomp.methods.lagrangian import loop as lagrangian
from decomp.methods.search import Search
from decomp.program import Program

Method = Callable[[Program, Search], None]
METHODS: dict[str, Method] = {"monolithic": monolithic.solve, "benders": benders.solve, "lagrangian": lagrangian.solve}

FEWEST_SCENARIOS = 5
LARGE_MONOLITH = 100_000
"""Columns from which Benders wins even though its master is hard."""
FEWEST_DAYS = 4
LONG = 10_000
"""Columns of one scenario from which a continuous model is faster with its sizes split off."""


def best_method(program: Program) -> tuple[str, str]:
    """A method and the reason for it."""
    template, count = program.template, program.scenarios
    own_integers = (template.integer & ~program.shared).any()
    sizes_are_fixed = np.array_equal(template.lower[program.shared], template.upper[program.shared])
    if own_integers and (template.integer & program.shared).any():
        return "monolithic", "integers in both stages leave no decomposition an advantage"
    if own_integers and count >= (2 if sizes_are_fixed else FEWEST_DAYS):
        return "lagrangian", f"{count:,} scenarios each have a commitment of their own"
    has_hard_master = template.integer.sum() >= benders.MANY_INTEGERS and not sizes_are_fixed
    if has_hard_master and program.extensive_size().variables < LARGE_MONOLITH:
        return "monolithic", "so large a commitment makes the Benders master the hard part"
    if not own_integers and count >= FEWEST_SCENARIOS:
        return "benders", f"{count:,} scenarios share one first stage"
    if not template.integer.any() and template.width >= LONG and not sizes_are_fixed:
        return "benders", "a long linear model is far easier once its sizes are fixed"
    return "monolithic", "with so few scenarios, decomposing gains nothing"


def decomposition_for(program: Program) -> str:
    """The decomposition that solves a program exactly. With integer recourse, Benders needs binary links."""
    template, first = program.template, program.first_stage
    if not (template.integer & ~first).any():
        return "benders"
    pattern = abs(template.matrix)
    second_stage_rows = pattern @ ~first > 0
    second_stage_rows[program.entries.rows] = True
    used = first & (second_stage_rows @ pattern > 0)
    binary = template.integer & (template.lower >= 0) & (template.upper <= 1)
    return "benders" if binary[used].all() else "lagrangian"
