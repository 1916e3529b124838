"""The time file: which rows and columns belong to the first stage."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from decomp.core.arrays import Flags
from decomp.core.errors import InputError
from decomp.sources.smps.core import Core
from decomp.sources.smps.lines import Line, parse_file

SECTIONS = ("TIME", "NAME", "PERIODS", "ROWS", "COLUMNS")


@dataclass(frozen=True, eq=False)
class Periods:
    names: list[str]
    first_rows: Flags
    first_columns: Flags


def read_periods(path: Path, core: Core) -> Periods:
    periods = parse_file(path, SECTIONS, partial(_parse, core))
    entries = core.matrix.tocoo()
    if (misplaced := periods.first_rows[entries.row] & ~periods.first_columns[entries.col]).any():
        at = misplaced.argmax()
        raise InputError(
            f"{path}: the first-stage row `{list(core.rows)[entries.row[at]]}` holds the second-stage column "
            f"`{list(core.columns)[entries.col[at]]}`; move the row to the second period, or the column to the first"
        )
    return periods


def _parse(core: Core, lines: Iterator[Line]) -> Periods:
    parts: dict[str, list[Line]] = {"PERIODS": [], "ROWS": [], "COLUMNS": []}
    section = None
    for line in lines:
        if line.header:
            section = line.header
        elif section in parts:
            parts[section].append(line)
        else:
            raise line.unknown(line.fields[0], "section of a time file", SECTIONS)
    periods, is_explicit = parts["PERIODS"], bool(parts["ROWS"] or parts["COLUMNS"])
    for period in periods:
        if len(period.fields) != 3 and not (is_explicit and len(period.fields) == 1):
            raise period.error(
                "this is no period; write its first column, its first row and its name, "
                "or its name alone with ROWS and COLUMNS sections after it"
            )
    names = [period.fields[-1] for period in periods]
    if len(periods) > 2:
        raise periods[2].error(
            f"`{names[2]}` is the third of {len(periods)} stages, and only two-stage problems are solved; "
            "merge the later periods into one, which relaxes the problem"
        )
    if len(set(names)) < 2:
        raise line.error("a two-stage problem needs two periods; list both under PERIODS, each with its own name")
    if not is_explicit:
        return Periods(names, *_implicit(core, *periods))
    rows = _explicit(parts["ROWS"], "row", core.rows, core.free_rows, names, line)
    columns = _explicit(parts["COLUMNS"], "column", core.columns, {}, names, line)
    if columns.all() or not columns.any():
        raise line.error("one period has no column; give each at least one under COLUMNS")
    return Periods(names, rows, columns)


def _implicit(core: Core, first: Line, second: Line) -> tuple[Flags, Flags]:
    """Each period reaches from its first row and column to the next period's, in the core's order."""
    rows = core.rows | core.free_rows
    for line in (first, second):
        for name, what, known in zip(line.fields, ("column", "row"), (core.columns, rows), strict=False):
            if name not in known:
                raise line.unknown(name, f"{what} of the core", known)
    if core.columns[first.fields[0]] or core.rows.get(first.fields[1]):
        raise first.error("what the core lists before this has no period; name the core's first column and row")
    if not core.columns[second.fields[0]]:
        raise second.error("this leaves the first period no column; name the second period's first column")
    column, row = core.columns[second.fields[0]], rows[second.fields[1]]
    return np.arange(len(core.rows)) < row, np.arange(len(core.cost)) < column


def _explicit(
    lines: list[Line], what: str, known: dict[str, int], spare: dict[str, int], periods: list[str], end: Line
) -> Flags:
    period_of: dict[str, str] = {}
    for line in lines:
        if len(line.fields) != 2:
            raise line.error(f"this line has {len(line.fields)} fields; write a {what} and its period")
        name, period = line.fields
        if name not in known and name not in spare:
            raise line.unknown(name, f"{what} of the core", known)
        if period not in periods:
            raise line.unknown(period, "period", periods)
        if period_of.setdefault(name, period) != period:
            raise line.error(f"the {what} `{name}` is in both periods; keep one")
    if missing := [name for name in known if name not in period_of]:
        raise end.error(f"the {what} `{missing[0]}` has no period; list it under {what.upper()}S")
    return np.array([period_of[name] == periods[0] for name in known], dtype=bool)
