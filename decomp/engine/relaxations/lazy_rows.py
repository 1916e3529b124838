"""Solve under families of very many rows, by adding those that a solution violates and solving again.

Each solve is of a relaxation, so every bound that it proves stands.
"""

import numpy as np

from decomp.core.arrays import Floats
from decomp.core.errors import SolverError
from decomp.engine.compiled import Compiled
from decomp.engine.methods.choice import Method
from decomp.engine.program import Program
from decomp.engine.program.scaling import FAINT_ENTRY
from decomp.engine.runtime import Search
from decomp.engine.seams import Rows

MOST_SOLVES = 50
"""Two or three are usual. So many mean that the solver's tolerance lets the same rows be violated again."""


def solve_with_lazy_rows(method: Method, compiled: Compiled, search: Search) -> None:
    if not compiled.row_families:
        return method(compiled.program, search)
    search.checkpoints.keep_only_plan_and_bound()  # a method's state holds only for the rows that it had
    with search.statistics.timed("build"):
        program, rows = compiled.program, [own for family in compiled.row_families for own in family.first_rows()]
    for _ in range(MOST_SOLVES):
        with search.statistics.timed("build"):
            program = _with_rows(program, rows, compiled)
        method(program, search)
        with search.statistics.timed("build"):
            rows = violated_rows(compiled, search.bounds.best.values)
        if not rows:
            return None
        search.forget_plan()
    raise SolverError(f"rows were still violated after {MOST_SOLVES} solves that each added them")


def violated_rows(compiled: Compiled, values: Floats | None) -> list[Rows]:
    if values is None or not compiled.row_families:
        return []
    read = compiled.reader(values)
    return [rows for family in compiled.row_families for rows in family.violated_rows(read) if rows.least.size]


def drop_violating_plan(compiled: Compiled, search: Search) -> None:
    """For a run that was stopped, whose plan may have met only the rows so far."""
    values, solver = search.bounds.best.values, compiled.subproblem_solver
    if violated_rows(compiled, values) or (solver and values is not None and solver.objection(values[0])):
        search.forget_plan()


def _with_rows(program: Program, added: list[Rows], compiled: Compiled) -> Program:
    for terms, least in (rows for rows in added if rows.least.size):
        shape = np.atleast_2d(least).shape
        columns = np.array([np.broadcast_to(compiled.columns(variables), shape[1]) for variables, _ in terms])
        factors = np.stack([np.broadcast_to(own, shape) for _, own in terms], axis=1) * compiled.column_scale[columns]
        factors[abs(factors) < FAINT_ENTRY * (scale := compiled.column_scale[columns].max())] = 0.0
        program = program.with_rows(columns, factors / scale, np.atleast_2d(least) / scale)
    return program
