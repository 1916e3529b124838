"""The places in a core at which a figure may be random, and how a stoch file names them."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from decomp.sources.smps.core import BOUND_ENDS, Core
from decomp.sources.smps.lines import Line


class Kind(IntEnum):
    RHS = 0
    RANGE = 1
    COST = 2
    ENTRY = 3
    LOWER = 4
    UPPER = 5
    OBJECTIVE_RHS = 6
    """The objective's constant, with its sign reversed."""


class Place(NamedTuple):
    kind: Kind
    row: int = -1
    column: int = -1


_BOUNDS = {"LO": (Kind.LOWER,), "UP": (Kind.UPPER,), "FX": (Kind.LOWER, Kind.UPPER)}
_USUAL_NAMES = {"RHS": ("RHS", "RIGHT"), "RANGES": ("RANGES", "RANGE", "RNG")}


def starts_with_code(core: Core, line: Line, *codes: str) -> bool:
    """Whether the first field is one of the format's codes, and not a column that happens to be named so."""
    first, second = line.fields[0], line.fields[min(1, len(line.fields) - 1)]
    is_entry = first in core.columns and (second in core.rows or second in core.free_rows)
    return first.upper() in codes and not is_entry


def named_places(core: Core, line: Line) -> tuple[tuple[Place, ...], list[str]]:
    """The places that a line begins with, and its other fields. A fixed bound is two places."""
    if len(line.fields) < 3:
        raise line.error("this is no section and no figure; write a column or RHS, a row and a value")
    first, second, *rest = line.fields
    if not starts_with_code(core, line, *BOUND_ENDS):
        return entry_places(core, line, first, second), rest
    if first.upper() not in _BOUNDS:
        raise line.error(f"a bound of type {first} cannot be random; use UP, LO or FX")
    has_set = second == core.sets.get("BOUNDS") or second not in core.columns
    if (column := rest.pop(0) if has_set else second) not in core.columns:
        raise line.unknown(column, "column of the core", core.columns)
    return tuple(Place(kind, column=core.columns[column]) for kind in _BOUNDS[first.upper()]), rest


def entry_places(core: Core, line: Line, name: str, row_name: str) -> tuple[Place, ...]:
    """The place of a column or a set in a row. A spare N row has none."""
    row = core.rows.get(row_name, -1)
    if row < 0 and row_name not in core.free_rows:
        raise line.unknown(row_name, "row of the core", core.rows | core.free_rows)
    meanings = ["column"] if name in core.columns else []
    meanings += [part for part in _USUAL_NAMES if core.sets.get(part) == name]
    meanings = meanings or [
        part for part, usual in _USUAL_NAMES.items() if name.upper() in (*usual, core.sets.get(part, "").upper())
    ]
    if not meanings:
        raise line.unknown(name, "column or right-hand side of the core", [core.sets.get("RHS", "RHS"), *core.columns])
    if len(meanings) > 1:
        raise line.error(f"`{name}` names both {' and '.join(meanings)} in the core; rename one")
    if meanings == ["RANGES"]:
        if row < 0 or np.isinf(core.rhs[row]):
            raise line.error(f"row `{row_name}` has no finite side, and so no range; remove this line")
        return (Place(Kind.RANGE, row),)
    if row < 0 and row_name != core.objective:
        return ()
    if meanings == ["RHS"]:
        return (Place(Kind.OBJECTIVE_RHS if row < 0 else Kind.RHS, row),)
    return (Place(Kind.COST if row < 0 else Kind.ENTRY, row, core.columns[name]),)


def core_value(core: Core, place: Place) -> float:
    if place.kind == Kind.OBJECTIVE_RHS:
        return -core.constant
    if place.kind == Kind.ENTRY:
        return float(core.matrix[place.row, place.column])
    if place.row >= 0:
        return float((core.rhs if place.kind == Kind.RHS else core.ranges)[place.row])
    return float({Kind.COST: core.cost, Kind.LOWER: core.lower, Kind.UPPER: core.upper}[place.kind][place.column])


def in_words(core: Core, place: Place) -> str:
    row = list(core.rows)[place.row] if place.row >= 0 else ""
    column = list(core.columns)[place.column]
    return {
        Kind.RHS: f"the right-hand side of `{row}`",
        Kind.RANGE: f"the range of `{row}`",
        Kind.COST: f"the cost of `{column}`",
        Kind.ENTRY: f"the entry of `{column}` in `{row}`",
        Kind.LOWER: f"the lower bound of `{column}`",
        Kind.UPPER: f"the upper bound of `{column}`",
        Kind.OBJECTIVE_RHS: "the objective's constant",
    }[place.kind]
