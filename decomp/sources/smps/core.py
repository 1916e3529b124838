"""The core file: one scenario's whole problem, as arrays.

HiGHS's reader passes over repeated entries, unknown names, OBJNAME and some spellings of OBJSENSE without a word,
and it keeps neither line numbers nor the rows' types, which random right-hand sides need.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.sources.smps import limits
from decomp.sources.smps.lines import Line, parse_file

_QUADRATIC = dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "quadratic terms")
UNSUPPORTED = _QUADRATIC | {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise linear costs",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
}
SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS")
BOUND_ENDS = {
    **dict.fromkeys(("LO", "LI", "MI"), ("lower",)),
    **dict.fromkeys(("UP", "UI", "PL"), ("upper",)),
    **dict.fromkeys(("FX", "FR", "BV"), ("lower", "upper")),
}
_WITHOUT_VALUE = {"MI": (-math.inf,), "PL": (math.inf,), "FR": (-math.inf, math.inf), "BV": (0.0, 1.0)}
"""The values that these types give to their ends."""


@dataclass(frozen=True, eq=False)
class Core:
    """The file's own figures, in its own sense."""

    maximises: bool
    objective: str
    rows: dict[str, int]
    free_rows: dict[str, int]
    """The N rows, each with the number of constraints before it."""
    columns: dict[str, int]
    sets: dict[str, str]
    """The name that the lines of RHS, RANGES and BOUNDS bear."""
    cost: Floats
    constant: float
    lower: Floats
    upper: Floats
    integer: Flags
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    row_types: np.ndarray
    rhs: Floats
    ranges: Floats
    """Where the file has none: 0 for an equality, and otherwise infinity."""

    def sides(self, rows: Indices, rhs: Floats, ranges: Floats) -> tuple[Floats, Floats]:
        """The lower and upper sides that some rows have at other right-hand sides and ranges."""
        return _sides(self.row_types[rows], rhs, ranges)


def _sides(types: np.ndarray, rhs: Floats, ranges: Floats) -> tuple[Floats, Floats]:
    reaches_down = (types == "L") | ((types == "E") & (ranges < 0))
    return np.where(reaches_down, rhs - abs(ranges), rhs), np.where(reaches_down, rhs, rhs + abs(ranges))


def read_core(path: Path, warnings: list[str]) -> Core:
    stated = parse_file(path, (*SECTIONS, *UNSUPPORTED), _CoreParser)
    rows, columns, objective = stated.rows, stated.columns, stated.objective
    lower, upper = stated.bounds["lower"], stated.bounds["upper"]
    if binary := [name for name in stated.marked if name not in lower and name not in upper]:
        upper |= dict.fromkeys(binary, 1.0)
        warnings.append(
            f"{path.name}: integer columns without bounds are binary ({len(binary):,}, such as `{binary[0]}`); "
            "a bound of type PL lifts that."
        )
    if spare := [name for name in stated.free_rows if name != objective]:
        warnings.append(f"{path.name}: `{objective}` is the objective; other N rows (`{spare[0]}`) are left out.")

    types = np.array([stated.row_types[name] for name in rows], dtype="U1")
    rhs = np.array([stated.sides["RHS"].get(name, 0.0) for name in rows])
    no_range = np.where(types == "E", 0.0, np.inf)
    ranges = np.array([stated.sides["RANGES"].get(name, no_range[at]) for name, at in rows.items()])
    row_lower, row_upper = np.where(types == "L", -np.inf, rhs), np.where(types == "G", np.inf, rhs)
    ranged = ranges != no_range
    row_lower[ranged], row_upper[ranged] = _sides(types[ranged], rhs[ranged], ranges[ranged])
    places = np.array(list(stated.entries), dtype=np.int32).reshape(-1, 2)
    return Core(
        maximises=stated.maximises,
        objective=objective,
        rows=rows,
        free_rows=stated.free_rows,
        columns=columns,
        sets=stated.sets,
        cost=np.array([stated.costs.get(name, 0.0) for name in columns]),
        constant=0.0 - stated.sides["RHS"].get(objective, 0.0),
        lower=np.array([lower.get(name, 0.0) for name in columns]),
        upper=np.array([upper.get(name, np.inf) for name in columns]),
        integer=np.array([name in stated.integer for name in columns]),
        matrix=sparse.csr_array((list(stated.entries.values()), places.T), shape=(len(rows), len(columns))),
        row_lower=row_lower,
        row_upper=row_upper,
        row_types=types,
        rhs=rhs,
        ranges=ranges,
    )


class _CoreParser:
    """A core file's content, checked and by name."""

    def __init__(self, lines: Iterator[Line]) -> None:
        self.maximises = False
        self.objective = ""
        self.rows: dict[str, int] = {}
        self.row_types: dict[str, str] = {}
        self.free_rows: dict[str, int] = {}
        self.columns: dict[str, int] = {}
        self.sets: dict[str, str] = {}
        self.costs: dict[str, float] = {}
        self.entries: dict[tuple[int, int], float] = {}
        """The nonzeros of the constraints, by row and column."""
        self.sides: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self.bounds: dict[str, dict[str, float]] = {"lower": {}, "upper": {}}
        self.marked: list[str] = []
        self.integer: set[str] = set()
        self._bound_lines: dict[tuple[str, str], Line] = {}
        self._in_marker = False
        self._column, self._rows_of_column = "", set[str]()
        self._read(lines)
        self._require_ordered_bounds()

    def _read(self, lines: Iterator[Line]) -> None:
        section = "NAME"
        for line in lines:
            if line.header in UNSUPPORTED:
                raise line.error(
                    f"{line.header} holds {UNSUPPORTED[line.header]}, which are not solved; "
                    "state the problem with linear rows and integer columns"
                )
            if line.header == "ENDATA":
                if self.objective not in self.free_rows or not self.columns:
                    raise line.error("there is no objective or no column; add an N row to ROWS, and COLUMNS")
            elif line.header:
                section = line.header
                if section in ("OBJSENSE", "OBJNAME") and line.fields[1:]:
                    self._objective(line, section, line.fields[1:])
            elif section in ("OBJSENSE", "OBJNAME"):
                self._objective(line, section, line.fields)
            elif section == "NAME" or len(line.fields) == 1:
                raise line.unknown(line.fields[0], "section of a core file", SECTIONS)
            elif section == "ROWS":
                self._row(line)
            elif section == "COLUMNS":
                self._entries(line)
            elif section == "BOUNDS":
                self._bound(line)
            else:
                self._sides(line, section)

    def _objective(self, line: Line, section: str, fields: list[str]) -> None:
        if section == "OBJNAME":
            if len(fields) > 1 or self.free_rows:
                raise line.error("OBJNAME takes one name, before ROWS; put it there")
            self.objective = fields[0]
        elif (word := " ".join(fields).upper()) in ("MAX", "MAXIMIZE", "MAXIMISE", "MIN", "MINIMIZE", "MINIMISE"):
            self.maximises = word.startswith("MAX")
        else:
            raise line.error(f"`{word[:40]}` is no sense; write MAX or MIN")

    def _row(self, line: Line) -> None:
        kind, name = line.fields[0].upper(), line.fields[-1]
        if len(line.fields) != 2 or kind not in ("N", "L", "G", "E"):
            raise line.error("this is no row; write its type (N, L, G or E) and its name")
        if name in self.row_types:
            raise line.error(f"the row `{name}` is repeated; give each row its own name")
        self.row_types[name] = kind
        if kind == "N":
            self.free_rows[name], self.objective = len(self.rows), self.objective or name
        else:
            self.rows[name] = len(self.rows)

    def _row_type(self, line: Line, name: str) -> str:
        if name not in self.row_types:
            raise line.unknown(name, "row of the core", self.rows | self.free_rows)
        return self.row_types[name]

    def _entries(self, line: Line) -> None:
        name, *rest = line.fields
        if "'MARKER'" in rest or (rest[0] == "MARKER" and "MARKER" not in self.rows):
            if (marker := rest[-1].strip("'").upper()) not in ("INTORG", "INTEND"):
                raise line.error(f"the marker {marker[:40]} is not solved; only INTORG and INTEND are, so remove it")
            if self._in_marker == (marker == "INTORG"):
                raise line.error(f"{marker} is out of turn; let each INTORG be followed by one INTEND")
            self._in_marker, self._column = marker == "INTORG", ""
            return
        if len(rest) not in (2, 4):
            raise line.error("this is no entry; write a column, then a row and a value, once or twice")
        if name != self._column:
            if name in self.columns:
                raise line.error(f"the column `{name}` began earlier; keep its entries together")
            self.columns[name], self._column, self._rows_of_column = len(self.columns), name, set()
            if self._in_marker:
                self.marked.append(name)
                self.integer.add(name)
        for row, text in zip(rest[::2], rest[1::2], strict=True):
            kind, value = self._row_type(line, row), line.value(text)
            if row in self._rows_of_column:
                raise line.error(f"`{name}` has a second entry in row `{row}`; keep one")
            if kind != "N" and 0 < abs(value) <= limits.TINY:
                raise line.error(f"a solver would drop {text} in row `{row}`; make it 0, or rescale the row")
            self._rows_of_column.add(row)
            if value and kind != "N":
                self.entries[self.rows[row], self.columns[name]] = value
            elif value and row == self.objective:
                self.costs[name] = value

    def _require_one_set(self, line: Line, section: str, name: str) -> None:
        if self.sets.setdefault(section, name) != name:
            raise line.error(f"`{name}` is a second {section} set beside `{self.sets[section]}`; keep one")

    def _sides(self, line: Line, section: str) -> None:
        fields = line.fields
        if len(fields) > 5:
            raise line.error(f"this is no line of {section}; write a name, then a row and a value, once or twice")
        if len(fields) % 2:
            self._require_one_set(line, section, fields[0])
            fields = fields[1:]
        for row, text in zip(fields[::2], fields[1::2], strict=True):
            kind = self._row_type(line, row)
            value = line.value(text, may_be_infinite=kind in "LG")
            if (earlier := self.sides[section].get(row)) == value:
                continue
            if earlier is not None:
                raise line.error(f"row `{row}` is repeated in {section}, as {earlier:.15g} and {value:.15g}; keep one")
            if section == "RANGES" and kind == "N":
                raise line.error(f"the N row `{row}` cannot have a range; remove it")
            self.sides[section][row] = value
            rhs = self.sides["RHS"].get(row, 0.0)
            if math.isinf(rhs) and ((rhs > 0) != (kind == "L") or row in self.sides["RANGES"]):
                raise line.error(f"row `{row}` cannot be met at an infinite right-hand side; make that finite")

    def _bound(self, line: Line) -> None:
        kind, *rest = line.fields
        if (kind := kind.upper()) in ("SC", "SI"):
            raise line.error(f"semicontinuous columns ({kind}) are not solved; model this one with a binary")
        if kind not in BOUND_ENDS:
            raise line.unknown(kind, "type of bound", BOUND_ENDS)
        text = ""
        if kind not in _WITHOUT_VALUE:
            text = rest.pop()
        elif len(rest) == 3 or (len(rest) == 2 and rest[0] in self.columns and rest[1] not in self.columns):
            line.value(rest.pop(), may_be_infinite=True)  # some writers add one that means nothing
        if len(rest) not in (1, 2):
            raise line.error("this is no bound; write its type, a name, the column and the value")
        if len(rest) == 2:
            self._require_one_set(line, "BOUNDS", rest[0])
        if (name := rest[-1]) not in self.columns:
            raise line.unknown(name, "column of the core", self.columns)
        self._set_bound(line, kind, name, line.value(text, may_be_infinite=True) if text else None)

    def _set_bound(self, line: Line, kind: str, name: str, given: float | None) -> None:
        ends = BOUND_ENDS[kind]
        values = _WITHOUT_VALUE[kind] if given is None else (given,) * len(ends)
        for end, value in zip(ends, values, strict=True):
            first = self._bound_lines.setdefault((name, end), line)
            if self.bounds[end].setdefault(name, value) != value:
                raise line.error(f"`{name}` has its {end} bound on line {first.number}; keep one")
            if value == (math.inf if end == "lower" else -math.inf):
                raise line.error(f"no value of `{name}` meets this {end} bound; make it finite")
        if kind in ("LI", "UI", "BV"):
            self.integer.add(name)

    def _require_ordered_bounds(self) -> None:
        for name, upper in self.bounds["upper"].items():
            if upper < (lower := self.bounds["lower"].get(name, 0.0)):
                raise self._bound_lines[name, "upper"].error(
                    f"the upper bound of `{name}` lies below its lower bound, {lower:g}; "
                    "correct one of them, or add a bound of type MI for no lower bound"
                )
