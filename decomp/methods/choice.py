"""Pick the method that is faster for a program's shape. The thresholds come from docs/benchmarks.md."""

import numpy as np

from decomp.program import Program

FEWEST_SCENARIOS = 5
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
    if not own_integers and count >= FEWEST_SCENARIOS:
        return "benders", f"{count:,} scenarios share one first stage"
    if not template.integer.any() and template.width >= LONG and not sizes_are_fixed:
        return "benders", "a long linear model is far easier once its sizes are fixed"
    return "monolithic", "with so few scenarios, decomposing gains nothing"
