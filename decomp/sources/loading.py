"""Read whichever kind of problem a path names."""

from os import PathLike
from pathlib import Path
from typing import Any

from decomp.core.document import Overrides
from decomp.site import case
from decomp.site.case import Case
from decomp.sources.smps import SmpsCase, is_smps, load_smps

AnyCase = Case | SmpsCase


def load_case(path: str | PathLike[str], overrides: Overrides = ()) -> Case | Any:
    """Read and validate a case, with all the data files that it names.

    Args:
        path: A YAML config, or any one of the files of an SMPS problem.
        overrides: Config keys to set, as `--set` does: `{"solver.gap": 1e-3}` or `["solver.gap=1e-3"]`.

    Returns:
        A `Case` for a config. For an SMPS problem it is another kind of object, whose only use is to be passed to
            `solve` or `compare`.

    Raises:
        InputError: A file is missing or cannot be read, or a key is wrong. The message names the place.
    """
    # An `SmpsCase` is typed as `Any`, so that code for configs need not rule it out.
    return load_smps(path, overrides) if is_smps(Path(path)) else case.load_case(path, overrides)
