"""Read whichever kind of problem a path names."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from decomp.core.document import Overrides, override, read_document
from decomp.core.errors import InputError
from decomp.engine.registry import load_plugin
from decomp.site.case import Case
from decomp.site.case.loading import site_case
from decomp.sources.pyomo.case import ModelCase, model_case
from decomp.sources.smps import SmpsCase, is_smps, load_smps

AnyCase = Case | SmpsCase | ModelCase


def load_case(
    path: str | PathLike[str], overrides: Overrides = (), *, plugins: Iterable[str | PathLike[str]] = ()
) -> Case | Any:
    """Read and validate a case, with all the data files that it names.

    Args:
        path: A YAML config, or any one of the files of an SMPS problem.
        overrides: Config keys to set, as `--set` does: `{"solver.gap": 1e-3}` or `["solver.gap=1e-3"]`.
        plugins: Python files to run first, as `--plugin` does. A config's `model.file` must be among them.

    Returns:
        A `Case` for a site. For an SMPS problem or a Pyomo model it is another kind of object, whose only use is to
            be passed to `solve` or `compare`.

    Raises:
        InputError: A file is missing or cannot be read, or a key is wrong. The message names the place.
    """
    # The other kinds are typed as `Any`, so that code for sites need not rule them out.
    path, idle = Path(path), [file for file in dict.fromkeys(map(Path, plugins)) if not load_plugin(file)]
    document = None if is_smps(path) else read_document(path)
    if document and "model" in document:
        return model_case(override(document, overrides), path)
    if idle:
        raise InputError(
            f"--plugin {idle[0]}: registers no method and no cut rule; "
            "call decomp.register_method or decomp.register_cut_rule at its top level"
        )
    return load_smps(path, overrides) if document is None else site_case(document, path, overrides)
