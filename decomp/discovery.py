"""Find the components or the file formats in their folder, so that a new one needs no entry in any list."""

import pkgutil
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType


def modules_in(package: str, first: Sequence[str] = ()) -> dict[str, ModuleType]:
    """A package's modules by name: those in `first` in that order, and then any others by name."""
    found = sorted(module.name for module in pkgutil.iter_modules(import_module(package).__path__))
    return {name: import_module(f"{package}.{name}") for name in dict.fromkeys([*first, *found])}
