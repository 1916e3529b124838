"""Read whichever kind of problem a path names."""

from os import PathLike
from pathlib import Path
from typing import Any

from decomp import case
from decomp.case import Case
from decomp.case.document import Overrides
from decomp.smps import SmpsCase, is_smps, load_smps

AnyCase = Case | SmpsCase


def load_case(path: str | PathLike[str], overrides: Overrides = ()) -> Case | Any:
    """Read and validate a config and the files that it names, or an SMPS file and its fellows.

    `overrides` sets dotted keys as `--set` does: `{"solver.gap": 1e-3}` or `["solver.gap=1e-3"]`.
    An SMPS file gives an `SmpsCase`. That is typed as `Any`, so that code for configs need not rule it out.
    """
    return load_smps(path, overrides) if is_smps(Path(path)) else case.load_case(path, overrides)
