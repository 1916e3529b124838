"""What a run returns, and how a saved one is opened."""

import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from decomp.core import limits
from decomp.core.document import read_bytes
from decomp.core.errors import InputError
from decomp.results import stages
from decomp.results.record import FORMAT_VERSION, Record
from decomp.results.writing import SCHEDULES, save


@dataclass(eq=False, kw_only=True)
class Result(Record):
    """The outcome of one run. The figures that `decomp run --json` prints are its attributes.

    A *plan* is a feasible solution: the sizes and the whole schedule. Costs and sizes are in the case's units. A
    figure that does not exist is None, and an analysis that was not made is an empty dictionary.
    """

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the files that `--out` writes: `result.json`, the report, the schedules and the plots.

        Args:
            folder: It is created if necessary. The files of an earlier result in it are replaced.

        Raises:
            OSError: A file cannot be written, and the folder's files are as they were. It is a `DecompError` too.
        """
        save(self, Path(folder))


def load_result(path: str | PathLike[str]) -> Result:
    """Open a result that `Result.save` or `--out` has written. No plugin is needed, and no code is run.

    Args:
        path: The result's folder, or the `result.json` in it.

    Returns:
        A `Result`, with the schedules and the history that the folder holds.

    Raises:
        InputError: The file is missing, is not a result, or is in a newer format than this version can read.
    """
    path = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    text = read_bytes(path, limits.JSON_BYTES)
    try:
        content = json.loads(text)
        version = content.pop("format_version")
        result = Result(**content) if version == FORMAT_VERSION else None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: is not a result of `decomp run`; name the folder given to --out") from None
    if result is None:
        raise InputError(f"{path}: has format version {version}; upgrade bess-decomp to open it")
    if path.name == "result.json":
        for name in SCHEDULES:
            if (file := path.with_name(f"{name}.csv")).exists():
                result.schedules[name] = pd.read_csv(file, index_col=["scenario", "step"])
        result.schedules |= stages.read_stages(path.parent)
        if (file := path.with_name("history.csv")).exists():
            result.history = pd.read_csv(file)
    return result
