"""Battery sizing with unit commitment, by decomposition, with a checked plan and a proven bound.

The names in `__all__` are the public API. Everything else may change.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from decomp._moved import HOMES, MovedModules
from decomp.core.errors import AuditError, DecompError, InputError, SolverError

if TYPE_CHECKING:
    from decomp.api import compare, evaluate, solve, write_smps
    from decomp.engine.methods.benders.second_stage import Subproblem
    from decomp.engine.methods.external import Bounds, Program
    from decomp.engine.methods.warm_model import Model, Solved
    from decomp.engine.program import Problem
    from decomp.engine.registry import register_cut_rule, register_method
    from decomp.engine.runtime.progress import Progress
    from decomp.engine.seams import Cut, Round
    from decomp.results.result import Result, load_result
    from decomp.results.tracking.runs import track
    from decomp.site.case import Case
    from decomp.sources.loading import load_case
    from decomp.sources.pyomo.solving import Solution, benders, compare_model, lagrangian
    from decomp.study import run_study

# Imported on first use, so that `decomp --help` need not wait for Pyomo and pandas.
_HOMES = {
    "api": ("compare", "evaluate", "solve", "write_smps"),
    "engine.methods.benders.second_stage": ("Subproblem",),
    "engine.methods.external": ("Bounds", "Program"),
    "engine.methods.warm_model": ("Model", "Solved"),
    "engine.program": ("Problem",),
    "engine.registry": ("register_cut_rule", "register_method"),
    "engine.runtime.progress": ("Progress",),
    "engine.seams": ("Cut", "Round"),
    "results.result": ("Result", "load_result"),
    "results.tracking.runs": ("track",),
    "site.case": ("Case",),
    "sources.loading": ("load_case",),
    "sources.pyomo.solving": ("Solution", "benders", "compare_model", "lagrangian"),
    "study": ("run_study",),
}

__all__ = [
    "AuditError",
    "Bounds",
    "Case",
    "Cut",
    "DecompError",
    "InputError",
    "Model",
    "Problem",
    "Program",
    "Progress",
    "Result",
    "Round",
    "Solution",
    "Solved",
    "SolverError",
    "Subproblem",
    "benders",
    "compare",
    "compare_model",
    "evaluate",
    "lagrangian",
    "load_case",
    "load_result",
    "register_cut_rule",
    "register_method",
    "run_study",
    "solve",
    "track",
    "write_smps",
]


sys.meta_path.append(MovedModules())


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"decomp.{module}"), name)
    if name in HOMES:
        return import_module(f"decomp.{name}")
    raise AttributeError(f"module 'decomp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
