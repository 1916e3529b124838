"""Vet a core file, and copy it in a form that a solver's reader cannot misread.

HiGHS passes over repeated entries, unknown names, OBJNAME and some spellings of OBJSENSE without a word,
and it keeps neither line numbers nor the rows' types, which random right-hand sides need.
"""

import math
from collections.abc import Iterator

from decomp.sources.smps import limits
from decomp.sources.smps.lines import Line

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


class Outline:
    """A core file's names and sides, and the lines of its copy, in which rows and columns go by number."""

    def __init__(self, lines: Iterator[Line]) -> None:
        self.maximises = False
        self.objective: str | None = None
        self.rows: dict[str, int] = {}
        self.row_types: list[str] = []
        self.free_rows: dict[str, int] = {}
        """The N rows, each with the number of constraints before it."""
        self.columns: dict[str, int] = {}
        self.sets: dict[str, str] = {}
        """The name that the lines of RHS, RANGES and BOUNDS bear."""
        self.sides: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}
        self.bounds: dict[tuple[str, str], Line] = {}
        self.marked: list[str] = []
        self.integer_by_bound: set[str] = set()
        self.nonzeros = 0
        self._copy: dict[str, list[str]] = {section: [] for section in SECTIONS[3:]}
        self._bound_values: dict[tuple[str, str], float] = {}
        self._in_marker = False
        self._column, self._rows_of_column = "", set[str]()
        self._read(lines)
        self._require_ordered_bounds()

    def copy(self) -> str:
        parts = ("\n".join([section, *lines]) for section, lines in self._copy.items())
        return "\n".join(["NAME copy", *parts, "ENDATA\n"])

    def _read(self, lines: Iterator[Line]) -> None:
        section = None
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
            elif section in (None, "NAME") or len(line.fields) == 1:
                raise line.unknown(line.fields[0], "section of a core file", SECTIONS)
            elif section == "ROWS":
                self._row(line)
            elif section == "COLUMNS":
                self._entries(line)
            elif section == "BOUNDS":
                self._bound(line)
            else:
                self._sides(line, str(section))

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
        if name in self.rows or name in self.free_rows:
            raise line.error(f"the row `{name}` is repeated; give each row its own name")
        if kind == "N":
            self.free_rows[name], self.objective = len(self.rows), self.objective or name
            self._copy["ROWS"] += [" N objective"] * (name == self.objective)
        else:
            self._copy["ROWS"].append(f" {kind} r{len(self.rows)}")
            self.rows[name] = len(self.rows)
            self.row_types.append(kind)

    def _row_in_copy(self, line: Line, name: str) -> str | None:
        """None for a spare N row, which constrains nothing."""
        if name in self.rows:
            return f"r{self.rows[name]}"
        if name not in self.free_rows:
            raise line.unknown(name, "row of the core", self.rows | self.free_rows)
        return "objective" if name == self.objective else None

    def _entries(self, line: Line) -> None:
        name, *rest = line.fields
        copy = self._copy["COLUMNS"]
        if "'MARKER'" in rest or (rest[0] == "MARKER" and "MARKER" not in self.rows):
            if (marker := rest[-1].strip("'").upper()) not in ("INTORG", "INTEND"):
                raise line.error(f"the marker {marker[:40]} is not solved; only INTORG and INTEND are, so remove it")
            if self._in_marker == (marker == "INTORG"):
                raise line.error(f"{marker} is out of turn; let each INTORG be followed by one INTEND")
            self._in_marker, self._column = marker == "INTORG", ""
            return copy.append(f" marker 'MARKER' '{marker}'")
        if len(rest) not in (2, 4):
            raise line.error("this is no entry; write a column, then a row and a value, once or twice")
        if name != self._column:
            if name in self.columns:
                raise line.error(f"the column `{name}` began earlier; keep its entries together")
            self.columns[name], self._column, self._rows_of_column = len(self.columns), name, set()
            self.marked += [name] * self._in_marker
        for row, text in zip(rest[::2], rest[1::2], strict=True):
            target, value = self._row_in_copy(line, row), line.value(text)
            if row in self._rows_of_column:
                raise line.error(f"`{name}` has a second entry in row `{row}`; keep one")
            if row in self.rows and 0 < abs(value) <= limits.TINY:
                raise line.error(f"a solver would drop {text} in row `{row}`; make it 0, or rescale the row")
            if target or not self._rows_of_column:  # a column must be in the copy, whatever its rows
                copy.append(f" c{self.columns[name]} {target or 'objective'} {value if target else 0.0!r}")
            self._rows_of_column.add(row)
            self.nonzeros += row in self.rows and value != 0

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
            target, kind = self._row_in_copy(line, row), self.row_types[self.rows[row]] if row in self.rows else "N"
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
            if target:
                self._copy[section].append(f" set {target} {_finite(value)}")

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
        """The copy states each end once, because HiGHS passes over a whole line that repeats one."""
        ends = BOUND_ENDS[kind]
        values = _WITHOUT_VALUE[kind] if given is None else (given,) * len(ends)
        for end, value in zip(ends, values, strict=True):
            first = self.bounds.setdefault((name, end), line)
            if self._bound_values.setdefault((name, end), value) != value:
                raise line.error(f"`{name}` has its {end} bound on line {first.number}; keep one")
            if value == (math.inf if end == "lower" else -math.inf):
                raise line.error(f"no value of `{name}` meets this {end} bound; make it finite")
            if first is line:
                code = "LO" if end == "lower" else "UP"
                self._copy["BOUNDS"].append(f" {code} set c{self.columns[name]} {_finite(value)}")
        if kind in ("LI", "UI", "BV"):
            self.integer_by_bound.add(name)

    def _require_ordered_bounds(self) -> None:
        for (name, end), value in self._bound_values.items():
            if end == "upper" and value < (lower := self._bound_values.get((name, "lower"), 0.0)):
                raise self.bounds[name, end].error(
                    f"the upper bound of `{name}` lies below its lower bound, {lower:g}; "
                    "correct one of them, or add a bound of type MI for no lower bound"
                )


def _finite(value: float) -> str:
    return repr(math.copysign(1e30, value) if math.isinf(value) else value)
