"""The core file: one scenario's whole problem, as HiGHS reads it."""

import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from decomp.core.arrays import Flags, Floats, Indices
from decomp.core.errors import InputError
from decomp.sources.smps import limits
from decomp.sources.smps.lines import parse_file
from decomp.sources.smps.outline import SECTIONS, UNSUPPORTED, Outline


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
        types = self.row_types[rows]
        reaches_down = (types == "L") | ((types == "E") & (ranges < 0))
        return np.where(reaches_down, rhs - abs(ranges), rhs), np.where(reaches_down, rhs, rhs + abs(ranges))


def read_core(path: Path, warnings: list[str]) -> Core:
    outline = parse_file(path, (*SECTIONS, *UNSUPPORTED), Outline)
    model, rows = _read_by_highs(path, outline), outline.rows
    integer = np.zeros(len(outline.columns), dtype=bool)
    integer[: len(model.integrality_)] = [int(kind) != 0 for kind in model.integrality_]
    integer[[outline.columns[name] for name in outline.integer_by_bound]] = True
    types = np.array(outline.row_types, dtype="U1")
    ranges, entries = np.where(types == "E", 0.0, np.inf), model.a_matrix_
    ranges[[rows[name] for name in outline.sides["RANGES"]]] = list(outline.sides["RANGES"].values())
    core = Core(
        maximises=outline.maximises,
        objective=str(outline.objective),
        rows=rows,
        free_rows=outline.free_rows,
        columns=outline.columns,
        sets=outline.sets,
        cost=np.array(model.col_cost_, dtype=float),
        constant=model.offset_,
        lower=np.array(model.col_lower_, dtype=float),
        upper=np.array(model.col_upper_, dtype=float),
        integer=integer,
        matrix=sparse.csc_array((entries.value_, entries.index_, entries.start_), (len(rows), len(integer))).tocsr(),
        row_lower=np.array(model.row_lower_, dtype=float),
        row_upper=np.array(model.row_upper_, dtype=float),
        row_types=types,
        rhs=np.array([outline.sides["RHS"].get(name, 0.0) for name in rows]),
        ranges=ranges,
    )
    if bare := [name for name in outline.marked if not {(name, "lower"), (name, "upper")} & outline.bounds.keys()]:
        warnings.append(
            f"{path.name}: integer columns without bounds are binary ({len(bare):,}, such as `{bare[0]}`); "
            "a bound of type PL lifts that."
        )
    if spare := [name for name in core.free_rows if name != core.objective]:
        warnings.append(f"{path.name}: `{core.objective}` is the objective; other N rows (`{spare[0]}`) are left out.")
    return core


def _read_by_highs(path: Path, outline: Outline) -> Any:
    import highspy  # a battery's case is read without a solver

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", limits.TINY)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "core.mps")  # HiGHS goes by the ending
        copy.write_text(outline.copy(), encoding="ascii")
        status = highs.readModel(str(copy))
    model = highs.getLp()
    found = model.num_row_, model.num_col_, len(model.a_matrix_.value_)
    expected = len(outline.rows), len(outline.columns), outline.nonzeros
    if status != highspy.HighsStatus.kOk or found != expected:
        raise InputError(
            f"{path}: HiGHS does not read it as it stands ({status.name}; rows, columns and entries {found}, "
            f"not {expected}); look for figures of extreme size, or write it anew with a solver"
        )
    return model
