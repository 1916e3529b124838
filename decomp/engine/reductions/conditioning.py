"""Deal with the figures that scaling leaves extreme, so that no solver changes a model unnoticed."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats
from decomp.core.errors import InputError
from decomp.engine.compiler import Compiled, RowGenerator
from decomp.engine.methods.choice import METHODS, Method, best_method
from decomp.engine.program import Program
from decomp.engine.program.scaling import TYPICAL_VALUE, with_rows_scaled
from decomp.engine.program.tightening import implied_bounds, with_smaller_big_ms
from decomp.engine.reductions.equilibration import demands
from decomp.engine.reductions.penalties import solve_with_rising_penalties
from decomp.engine.reductions.row_generation import drop_violating_plan, solve_with_lazy_rows
from decomp.engine.runtime.bounds import NoOptimum
from decomp.engine.runtime.clock import Stopped
from decomp.engine.runtime.progress import Progress
from decomp.engine.runtime.search import Search
from decomp.engine.solvers import Status

FAR = 2.0**12
"""A limit so many times the model's demands is most likely just a large number."""
LARGEST_BIG_M = 2.0**20
"""In multiples of the demands. Beyond it, even the tightest integrality tolerance lets 0.1% of them through."""
FAINT, LONGEST_RANGE = 2.0**-23, 2.0**30
"""An entry below `FAINT` is under the dual tolerance, so a solver will not follow its column over a long range."""
CLEAR, MOST_LIFT = 2.0**-26, 2.0**16
"""A row is multiplied up until its entries are clear of zero. Those that would need more count for nothing."""
ROUGH_GAP = 0.1
"""A rough plan only has to give a cost to beat."""
ROUGH_LINES, ANY_GAP = 20, 1e9
"""After so many lines of progress, any plan will do. Under a loose limit, the bound may never come near."""


def conditioned(compiled: Compiled, search: Search) -> Program:
    """A program with the same optimum that the solvers take as it is, or a refusal that names the row."""
    program = compiled.program
    matrix, typical = program.template.matrix, _typical_value(program)
    if not (_faint(matrix).any() or _big_ms(program, FAR * typical).any()):
        return program
    lower, upper = implied_bounds(program)
    program = with_smaller_big_ms(program, lower, upper, FAR * typical)
    if _unsafe(program, lower, upper, FAR * typical).any():
        capped = with_smaller_big_ms(program, lower, upper, FAR * typical, cap=True)
        if not _big_ms(capped, LARGEST_BIG_M * typical).any():
            cutoff, _ = rough_plan(_without_faint_entries(capped), search, compiled.lazy)
            lower, upper = implied_bounds(program, cutoff)
            program = with_smaller_big_ms(program, lower, upper, FAR * typical)
    for at in np.flatnonzero(_unsafe(program, lower, upper, LARGEST_BIG_M * typical))[:1]:
        raise _refusal(compiled, at)
    return _without_faint_entries(program)


def rough_plan(program: Program, search: Search, lazy: RowGenerator | None = None) -> tuple[float, Floats | None]:
    """A cost that the optimum surely does not exceed, and the plan behind it; or infinity and None."""
    rough = search.beside(ROUGH_GAP, precise=True)

    def settle(line: Progress) -> None:
        if line.objective is not None and len(rough.history.lines) > ROUGH_LINES:
            rough.bounds.gap = ANY_GAP

    rough.history.callback = settle
    try:
        method = _best_method(program, search)
        solve_with_lazy_rows(lambda rows: solve_within_far_limits(method, rows, rough), program, lazy, rough)
    except NoOptimum:
        return np.inf, None
    except Stopped:  # by a limit in gurobi.env, any plan so far will do
        drop_violating_plan(program, lazy, rough)
        if search.clock.must_stop or rough.bounds.best.values is None:
            raise
    return rough.bounds.upper + 0.01 * abs(rough.bounds.upper) + 1.0, rough.bounds.best.values


def rough_bound(program: Program, search: Search) -> float:
    """A cost that the optimum surely reaches."""
    rough = search.beside(ROUGH_GAP, precise=False)
    try:
        _best_method(program, search)(program, rough)
    except NoOptimum as proof:
        return np.inf if proof.status is Status.INFEASIBLE else -np.inf
    return rough.bounds.lower


def _best_method(program: Program, search: Search) -> Method:
    return partial(solve_with_rising_penalties, METHODS[best_method(program, search.settings)[0]])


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


def _typical_value(program: Program) -> float:
    template = program.template
    needed = np.r_[demands(*program.row_bounds(program.inputs[:1]))[0], demands(template.lower, template.upper)]
    return float(needed.max(initial=TYPICAL_VALUE))


def _without_far_limits(program: Program) -> Program:
    template, far = program.template, FAR * _typical_value(program)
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
    whole, rest = program.template, relaxed.template
    activity = program.activity(values)
    below = (activity < whole.row_lower) & np.isinf(rest.row_lower)
    above = (activity > whole.row_upper) & np.isinf(rest.row_upper)
    return bool((below | above).any() or ((values < whole.lower) | (values > whole.upper)).any())


def _faint(matrix: sparse.csr_array) -> Flags:
    return abs(matrix.data) < FAINT


def _big_ms(program: Program, large: float) -> Flags:
    matrix = program.template.matrix
    return program.template.integer[matrix.indices] & (abs(matrix.data) > large)


def _unsafe(program: Program, lower: Floats, upper: Floats, large: float) -> Flags:
    """The entries that a solver cannot be trusted with, while the columns range between these bounds."""
    matrix = program.template.matrix
    has_long_range = np.maximum(abs(lower), abs(upper)) > LONGEST_RANGE
    return _big_ms(program, large) | (_faint(matrix) & has_long_range[matrix.indices])


def _without_faint_entries(program: Program) -> Program:
    matrix = program.template.matrix.copy()
    matrix.data[abs(matrix.data) < CLEAR / MOST_LIFT] = 0.0
    matrix.eliminate_zeros()
    entries, smallest = matrix.tocoo(), np.full(matrix.shape[0], CLEAR)
    np.minimum.at(smallest, entries.row, abs(entries.data))
    program = replace(program, template=replace(program.template, matrix=matrix))
    return with_rows_scaled(program, np.exp2(np.floor(np.log2(smallest / CLEAR))))


def _refusal(compiled: Compiled, at: int) -> InputError:
    entries = compiled.program.template.matrix.tocoo()
    row, column = entries.row[at], entries.col[at]
    value = entries.data[at] * compiled.row_scale[row] / compiled.column_scale[column]
    start = f"constraint `{compiled.constraints[row].name}`: the coefficient {value:.3g} of "
    start += f"`{compiled.variables[column].name}` is too"
    if abs(entries.data[at]) < FAINT:
        return InputError(
            f"{start} small to be solved faithfully; measure that variable in a larger unit, or bound it closely"
        )
    return InputError(f"{start} large to be solved faithfully; lower it, or give the row's other variables bounds")
