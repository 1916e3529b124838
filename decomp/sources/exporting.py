"""Write any source's program as SMPS files."""

import re
from pathlib import Path

import numpy as np

from decomp.core.errors import InputError
from decomp.engine.compiled import Compiled
from decomp.engine.program import Program
from decomp.engine.program.folding import in_any_scenarios
from decomp.engine.reductions.weighing import Weighed
from decomp.engine.runtime import Search
from decomp.pipeline import Pipeline, Source
from decomp.results.folder import replacing
from decomp.sources.smps.writing import SmpsFiles, unscaled


def export(source: Source, folder: Path) -> list[Path]:
    compiled = source.compile(Search(source.settings)).reduced(Weighed(source.weighing))
    compiled, program = _with_needed_rows(source) if compiled.row_families else (compiled, compiled.program)
    height, width = program.template.matrix.shape
    column_scale, row_scale = (
        np.pad(own, (0, count - len(own)), constant_values=1)
        for own, count in ((compiled.column_scale, width), (compiled.row_scale, height))
    )
    program = unscaled(program, column_scale, row_scale, abs(compiled.cost_scale))
    columns, rows = compiled.variables, compiled.constraints
    if program.is_written_out and (folding := in_any_scenarios(program)):
        program, columns = folding.program, [columns[column] for column in folding.columns[0]]
        rows = [rows[row] if row >= 0 else None for row in folding.rows]
    names = ([own.name if own is not None else "" for own in part] for part in (columns, rows))
    files = SmpsFiles(program, *names, maximises=compiled.cost_scale < 0)
    with replacing(folder, []) as new:
        written = files.write(new, re.sub(r"[^\w-]", "_", source.name, flags=re.ASCII))
    return [folder / name for name in written]


def _with_needed_rows(source: Source) -> tuple[Compiled, Program]:
    """Of rows that are too many to write out, those under which the optimum is the true one."""
    if (result := Pipeline(source).run()).status != "optimal":
        raise InputError(
            f"{source.name}: some of its rows are found only by solving it, and that ended as {result.status}; "
            "see what `decomp run` says"
        )
    return result._answer.compiled, result._answer.program
