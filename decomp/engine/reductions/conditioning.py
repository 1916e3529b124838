"""Deal with the figures that scaling leaves extreme, so that no solver changes a model unnoticed."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats
from decomp.core.errors import InputError
from decomp.engine.compiled import Compiled
from decomp.engine.program import Program
from decomp.engine.program.scaling import FAINT_ENTRY, largest_demand, with_rows_scaled
from decomp.engine.program.tightening import implied_bounds, with_smaller_big_ms
from decomp.engine.relaxations.far_limits import FAR
from decomp.engine.relaxations.rough import rough_plan
from decomp.engine.runtime import Search

LARGEST_BIG_M = 2.0**20
"""In multiples of the demands. Beyond it, even the tightest integrality tolerance lets 0.1% of them through."""
LONGEST_RANGE = 2.0**30
"""Of a column with a faint entry."""
CLEAR, MOST_LIFT = 2.0**-26, 2.0**16
"""A row is multiplied up until its entries are clear of zero. Those that would need more count for nothing."""


class Conditioning:
    """Shrinks big-Ms and lifts faint rows, so that the solvers take a program as it is, or refuses it by the row."""

    def __init__(self, search: Search) -> None:
        self._search = search

    def apply(self, compiled: Compiled) -> Compiled:
        program, demand = compiled.program, largest_demand(compiled.program)
        if not (_faint(program.template.matrix).any() or _big_ms(program, FAR * demand).any()):
            return compiled
        lower, upper = implied_bounds(program)
        program = with_smaller_big_ms(program, lower, upper, FAR * demand)
        if _unsafe(program, lower, upper, FAR * demand).any():
            capped = with_smaller_big_ms(program, lower, upper, FAR * demand, cap=True)
            if not _big_ms(capped, LARGEST_BIG_M * demand).any():
                cutoff, _ = rough_plan(_without_faint_entries(compiled, capped), self._search)
                lower, upper = implied_bounds(program, cutoff)
                program = with_smaller_big_ms(program, lower, upper, FAR * demand)
        if (unsafe := _unsafe(program, lower, upper, LARGEST_BIG_M * demand)).any():
            raise _refusal(compiled, int(unsafe.argmax()))
        return _without_faint_entries(compiled, program)

    def invert(self, values: Floats) -> Floats:
        return values


def _faint(matrix: sparse.csr_array) -> Flags:
    return abs(matrix.data) < FAINT_ENTRY


def _big_ms(program: Program, large: float) -> Flags:
    matrix = program.template.matrix
    return program.template.integer[matrix.indices] & (abs(matrix.data) > large)


def _unsafe(program: Program, lower: Floats, upper: Floats, large: float) -> Flags:
    """The entries that a solver cannot be trusted with, while the columns range between these bounds."""
    matrix = program.template.matrix
    has_long_range = np.maximum(abs(lower), abs(upper)) > LONGEST_RANGE
    return _big_ms(program, large) | (_faint(matrix) & has_long_range[matrix.indices])


def _without_faint_entries(compiled: Compiled, program: Program) -> Compiled:
    matrix = program.template.matrix.copy()
    matrix.data[abs(matrix.data) < CLEAR / MOST_LIFT] = 0.0
    matrix.eliminate_zeros()
    entries, smallest = matrix.tocoo(), np.full(matrix.shape[0], CLEAR)
    np.minimum.at(smallest, entries.row, abs(entries.data))
    program = replace(program, template=replace(program.template, matrix=matrix))
    lift = np.exp2(np.floor(np.log2(smallest / CLEAR)))
    return replace(compiled, program=with_rows_scaled(program, lift), row_scale=compiled.row_scale * lift)


def _refusal(compiled: Compiled, at: int) -> InputError:
    entries = compiled.program.template.matrix.tocoo()
    row, column = entries.row[at], entries.col[at]
    value = entries.data[at] * compiled.row_scale[row] / compiled.column_scale[column]
    start = f"constraint `{compiled.constraints[row].name}`: the coefficient {value:.3g} of "
    start += f"`{compiled.variables[column].name}` is too"
    if abs(entries.data[at]) < FAINT_ENTRY:
        return InputError(
            f"{start} small to be solved faithfully; measure that variable in a larger unit, or bound it closely"
        )
    return InputError(f"{start} large to be solved faithfully; lower it, or give the row's other variables bounds")
