"""The solution of a problem that is no battery's, as CSV files."""

from pathlib import Path

import pandas as pd

from decomp.results.record import Record

FILES = ("first_stage.csv", "second_stage.csv", "duals.csv")
MOST_VALUES = 2_000_000
"""In second_stage.csv. Writing more would take longer than solving."""
_FORMULA = tuple("=+-@'")


def _scenarios_written(table: pd.DataFrame) -> int:
    return max(1, MOST_VALUES // max(1, table.shape[1]))


def cut_note(table: pd.DataFrame) -> list[str]:
    if (count := _scenarios_written(table)) >= len(table):
        return []
    return [f"{FILES[1]} is cut to the first {count:,} scenarios; in Python, the result's `schedules` has all."]


def write_stages(result: Record, folder: Path) -> None:
    if result.first_stage is not None:
        first = pd.Series(result.first_stage, name="value", dtype=float).rename_axis("variable")
        first.rename(_quoted).to_csv(folder / FILES[0])
    if (table := result.schedules.get("second_stage")) is not None:
        table.head(_scenarios_written(table)).rename(index=_quoted, columns=_quoted).to_csv(folder / FILES[1])
    if (table := result.schedules.get("duals")) is not None:
        table.rename(index=_quoted, columns=_quoted).to_csv(folder / FILES[2])


def read_stages(folder: Path) -> dict[str, pd.DataFrame]:
    return {
        name: pd.read_csv(file, index_col=index, keep_default_na=False).rename(index=_unquoted, columns=_unquoted)
        for name, index in (("second_stage", [0, 1]), ("duals", [0]))
        if (file := folder / f"{name}.csv").exists()
    }


def _quoted(name: object) -> object:
    """A spreadsheet would run a name that starts like a formula."""
    return f"'{name}" if isinstance(name, str) and name.startswith(_FORMULA) else name


def _unquoted(name: object) -> object:
    return name.removeprefix("'") if isinstance(name, str) else name
