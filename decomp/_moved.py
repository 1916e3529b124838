"""Keeps the import paths of earlier releases working, by lending each old module the names of its new homes."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

HOMES = {
    **{name: f"core.{name}" for name in ("arrays", "discovery", "errors", "formatting", "validation")},
    **{name: f"engine.{name}" for name in ("methods", "program", "registry", "solvers")},
    **{name: f"site.{name}" for name in ("audit", "building", "case", "model", "plan")},
    **{name: f"results.{name}" for name in ("record", "report", "tracking")},
    **{f"case.{name}": f"core.{name}" for name in ("document", "limits")},
    **{f"case.{name}": f"series.{name}" for name in ("axis", "survey", "units", "years")},
    **{f"case.{name}": f"site.case.tariff.{name}" for name in ("billing", "calendar", "monthly", "urdb")},
    **{f"methods.{name}": f"engine.runtime.{name}" for name in ("bounds", "checkpoint", "clock", "cluster")},
    **{f"methods.{name}": f"engine.runtime.{name}" for name in ("progress", "search", "supervisor", "workers")},
    "case.reading": "series",
    "case.schema": "site.case.schema series.keys series.units",
    "generic": "sources.pyomo",
    "loading": "sources.loading",
    "methods.benders.cuts": "engine.methods.benders.memory",
    "results.audit": "site.audit",
    "results.plan": "site.plan",
    "results.storage": "results.writing",
    "results.store": "results.tracking.store",
    "settings": "engine.settings core.schema",
    "smps": "sources.smps",
}
"""What lay within an old module lies within the first of its homes."""


class MovedModules:
    """A finder and loader of last resort."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        outer = max((own for own in HOMES if f"{old}.".startswith(f"{own}.")), key=len, default=None)
        if package != "decomp" or outer is None:
            return None
        homes = [f"decomp.{home}" for home in HOMES[outer].split()]
        if old != outer:
            homes = [homes[0] + old.removeprefix(outer)]
        with suppress(ModuleNotFoundError):
            if find_spec(homes[0]):
                return ModuleSpec(name, self, loader_state=homes, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__
        package, homes = sys.modules["decomp"], list(map(import_module, module.__spec__.loader_state))

        def attribute(name: str) -> Any:
            """A module is found under its old path, and a public name wherever it has gone."""
            for home in homes:
                if hasattr(home, name) and not isinstance(found := getattr(home, name), ModuleType):
                    return found
            if find_spec(inner := f"{module.__name__}.{name}"):
                return import_module(inner)
            if name in package.__all__:
                return getattr(package, name)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        classes = [name for home in homes for name in vars(home) if name[0].isupper()]
        vars(module).update(__getattr__=attribute, __all__=[*classes, *package.__all__])
