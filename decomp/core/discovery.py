"""Find the components or the file formats in their folder, so that a new one needs no entry in any list."""

import pkgutil
from collections.abc import Sequence
from importlib import import_module
from itertools import product
from types import ModuleType


def modules_in(package: str, needs: Sequence[str], first: Sequence[str] = ()) -> dict[str, ModuleType]:
    """A package's modules by name, beginning with those in `first`. Each must have the functions that it `needs`."""
    found = sorted(module.name for module in pkgutil.iter_modules(import_module(package).__path__))
    modules = {name: import_module(f"{package}.{name}") for name in dict.fromkeys([*first, *found])}
    for module, function in product(modules.values(), needs):
        if not hasattr(module, function):
            raise ImportError(f"{module.__file__} has no function `{function}`; add it, or move the file elsewhere")
    return modules
