"""Write a program as SMPS files, in the model's own units."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.engine.program import Program, rows_of, with_costs_scaled
from decomp.engine.program.scaling import with_rows_scaled
from decomp.engine.reductions.scaling import in_units

OBJECTIVE = "OBJECTIVE"
LONGEST_NAME = 200


def unscaled(program: Program, column_scale: Floats, row_scale: Floats, cost_scale: float) -> Program:
    return with_costs_scaled(with_rows_scaled(in_units(program, 1 / column_scale), 1 / row_scale), 1 / cost_scale)


class SmpsFiles:
    """The names may be fewer than the columns and rows, and may be empty."""

    def __init__(self, program: Program, columns: Sequence[str], rows: Sequence[str], *, maximises: bool) -> None:
        program = with_costs_scaled(_with_both_stages(program), -1.0 if maximises else 1.0)
        self._program, self._maximises = program, maximises
        template, self._is_own = program.template, program.own_rows()
        self._column_order = np.argsort(~program.shared, kind="stable")
        is_limited = np.isfinite(template.row_lower) | np.isfinite(template.row_upper)
        self._row_order = np.array([row for row in np.argsort(self._is_own, kind="stable") if is_limited[row]])
        self._columns, self._rows = _names(columns, template.width, "X"), _names(rows, len(is_limited), "R")
        self._has_floor = np.isfinite(template.row_lower)

    def write(self, folder: Path, stem: str) -> list[str]:
        files = {f"{stem}.cor": self._core(stem), f"{stem}.tim": self._time(stem), f"{stem}.sto": self._stoch(stem)}
        for name, lines in (files | {f"{stem}.smps": iter(files)}).items():
            with (folder / name).open("w", encoding="utf-8") as file:
                file.writelines(f"{line}\n" for line in lines)
        return [f"{stem}.smps", *files]

    def _core(self, name: str) -> Iterator[str]:
        """It holds the first scenario. The first stage has its mean costs, and its rows at their tightest."""
        program, template = self._program, self._program.template
        floors, ceilings = program.row_bounds(program.inputs)
        low = np.where(self._is_own, floors[0], floors.max(axis=0))
        high = np.where(self._is_own, ceilings[0], ceilings.min(axis=0))
        kinds = np.where(low == high, "E", np.where(self._has_floor, "G", "L"))
        yield from (f"NAME {name}", *(["OBJSENSE", "    MAX"] if self._maximises else []), "ROWS", f" N {OBJECTIVE}")
        yield from (f" {kinds[row]} {self._rows[row]}" for row in self._row_order)
        yield from ("COLUMNS", *self._entries(), "RHS")
        if template.constant:
            yield f"    RHS {OBJECTIVE} {-float(template.constant)!r}"
        sides = np.where(self._has_floor, low, high).tolist()
        yield from (f"    RHS {self._rows[row]} {sides[row]!r}" for row in self._row_order)
        if ranged := [row for row in self._row_order if low[row] < high[row] and np.isfinite(high[row] - low[row])]:
            yield from ("RANGES", *(f"    RANGE {self._rows[row]} {float(high[row] - low[row])!r}" for row in ranged))
        yield from ("BOUNDS", *self._bounds())
        if squared := [column for column in self._column_order if template.square[column]]:
            yield "QUADOBJ"
            yield from (f"    {self._columns[j]} {self._columns[j]} {2 * float(template.square[j])!r}" for j in squared)
        yield "ENDATA"

    def _entries(self) -> Iterator[str]:
        program, template = self._program, self._program.template
        mean, own = program.costs(program.mean_scenario().inputs)[0], program.costs(program.inputs[:1])[0]
        costs, matrix = np.where(program.shared, mean, own).tolist(), template.matrix[self._row_order].tocsc()
        for column in self._column_order:
            at, name = slice(*matrix.indptr[column : column + 2]), self._columns[column]
            entries = zip(self._row_order[matrix.indices[at]], matrix.data[at].tolist(), strict=True)
            lines = [f"    {name} {OBJECTIVE} {costs[column]!r}"]
            lines += [f"    {name} {self._rows[row]} {value!r}" for row, value in entries]
            is_integer = template.integer[column]
            yield from ["    M 'MARKER' 'INTORG'", *lines, "    M 'MARKER' 'INTEND'"] if is_integer else lines

    def _bounds(self) -> Iterator[str]:
        template = self._program.template
        for column in self._column_order:
            name, low, high = self._columns[column], float(template.lower[column]), float(template.upper[column])
            if (low, high) != (0, np.inf) or template.integer[column]:
                yield f" MI BOUND {name}" if low == -np.inf else f" LO BOUND {name} {low!r}"
                yield f" PL BOUND {name}" if high == np.inf else f" UP BOUND {name} {high!r}"

    def _time(self, name: str) -> Iterator[str]:
        starts = (0, 0), (self._program.shared.sum(), (~self._is_own[self._row_order]).sum())
        yield from (f"TIME {name}", "PERIODS LP")
        for stage, (column, row) in zip(("FIRST", "SECOND"), starts, strict=True):
            yield f"    {self._columns[self._column_order[column]]} {self._rows[self._row_order[row]]} {stage}"
        yield "ENDATA"

    def _stoch(self, name: str) -> Iterator[str]:
        program, entries = self._program, self._program.entries
        rows = self._row_order[(self._is_own & (np.diff(program.row_inputs.indptr) > 0))[self._row_order]]
        columns = np.flatnonzero(~program.shared & (np.diff(program.cost_inputs.indptr) > 0))
        places = [f"RHS {self._rows[row]}" for row in rows] + [f"{self._columns[j]} {OBJECTIVE}" for j in columns]
        places += [f"{self._columns[j]} {self._rows[i]}" for i, j in zip(entries.rows, entries.columns, strict=True)]
        yield from (f"STOCH {name}", "SCENARIOS DISCRETE")
        for number, weight in enumerate(program.weights.tolist()):
            inputs = program.inputs[[number]]
            sides = np.where(self._has_floor, *program.row_bounds(inputs))[0, rows]
            values = np.r_[sides, program.costs(inputs)[0, columns], entries.values(program.template.matrix, inputs)[0]]
            yield f" SC S{number + 1} ROOT {weight!r} SECOND"
            yield from (f"    {place} {value!r}" for place, value in zip(places, values.tolist(), strict=True))
        yield "ENDATA"


def _with_both_stages(program: Program) -> Program:
    """A time file names each stage by its first column and row, so a stage without one gets one that does nothing."""
    for is_first in (True, False):
        template = program.template
        is_limited = np.isfinite(template.row_lower) | np.isfinite(template.row_upper)
        if not ((program.shared == is_first).any() and (is_limited & (program.own_rows() != is_first)).any()):
            row = sparse.csr_array(rows_of(template.width + 1, (np.array([template.width]), 1.0)))
            program = program.extended(template.with_columns(np.zeros(1), 0.0, 0.0).with_rows(row, -np.inf, 0.0))
            program.shared[-1] = is_first
    return program


def _names(given: Sequence[str], count: int, prefix: str) -> list[str]:
    """Without spaces and the signs that some readers reserve, and all different."""
    names, taken = [], {OBJECTIVE, "RHS", "RANGE", "BOUND", "M", "SC", "BL"}
    for number, name in enumerate([*given, *[""] * (count - len(given))]):
        name = re.sub(r"[^\w.,()\[\]-]", "_", name, flags=re.ASCII)[:LONGEST_NAME] or f"{prefix}{number}"
        while name in taken:
            name += f"_{number}"
        taken.add(name)
        names.append(name)
    return names
