"""Make the command start and end quickly. These steps change the whole process, so the library never takes them."""

import gc
import sys
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path


@contextmanager
def quick_imports(*, plots: bool = False) -> Iterator[None]:
    """Imports make many objects that all stay alive, so looking for garbage among them only costs time."""
    gc.disable()
    try:
        _import_pyomo_alone()
        if plots:
            import decomp.results.report.plots  # noqa: F401
        yield
    finally:
        gc.freeze()
        gc.enable()


def _import_pyomo_alone() -> None:
    """Pyomo hooks the imports of SciPy and Matplotlib, to load scipy.stats and pyplot too. That takes a second.

    Without the hook it loads them when it first needs them, which here is never.
    """
    import numpy  # noqa: F401  # first, so that Pyomo learns its number types at once
    import pyomo.common.dependencies  # noqa: F401

    sys.meta_path[:] = [finder for finder in sys.meta_path if type(finder).__name__ != "DeferredImportCallbackFinder"]


def version() -> str:
    try:
        return metadata.version("bess-decomp")
    except metadata.PackageNotFoundError:  # a checkout that is run without being installed
        project = Path(__file__).parents[2] / "pyproject.toml"
        return tomllib.loads(project.read_text("utf-8"))["project"]["version"]
