"""Make a result of what a search has found."""

import platform
import re
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from decomp.core.errors import AuditError
from decomp.engine.compiled import Compiled
from decomp.engine.methods.choice import decomposition_for
from decomp.engine.runtime import Search
from decomp.engine.runtime.bounds import relative_gap, rounding_slack
from decomp.pipeline.source import Answer, Source
from decomp.results.result import Result


def add_answer(result: Result, answer: Answer) -> None:
    """Audit the solution, and put it and the bound into the result, which is left as it was if the audit fails."""
    source, (claimed, values), bound, scale = answer.source, answer.best, answer.bound, answer.compiled.cost_scale
    if values is not None:
        audited = source.audit(answer.compiled, values)
        cost, slack = audited.objective / scale, rounding_slack(audited.turnover / abs(scale))
        if not (bound if source.may_overcharge else claimed) - slack <= cost <= claimed + slack:
            terms = source.disagreement(answer.compiled, values)
            raise AuditError(
                f"the plan for {result.name} costs {audited.objective:.10g} by its audit, but the method gave "
                f"{claimed * scale:.10g} with a bound of {bound * scale:.10g}{terms}"
            )
        bound = min(bound, cost)
        vars(result).update(audited.fields)
        result.objective, result.gap, result._answer = audited.objective, relative_gap(bound, cost), answer
        result.notes += audited.notes
    result.set_bound(float(bound * scale) if np.isfinite(bound) else None)


def withdraw_bound(result: Result, status: str, cause: str) -> None:
    result.status, result.gap = status, None
    result.set_bound(None)
    result.notes.append(f"No bound is given, because {cause}.")


def result_of(source: Source, search: Search, compiled: Compiled | None, method: str, status: str) -> Result:
    """What a search knows of its run, without the answer."""
    result = Result(
        name=source.name,
        status=status,
        method="monolithic" if method == "auto" or search.statistics.is_handed_over else method,
        solver=search.solvers.backend.name,
        linearised=search.statistics.linearised,
        seconds=search.clock.elapsed,
        cpu_seconds=search.clock.processor_seconds,
        timings={str(activity): seconds for activity, seconds in search.statistics.seconds.items()},
        model_sizes=search.statistics.model_sizes,
        iterations=search.statistics.iterations,
        cuts=search.statistics.cuts,
        subproblems_solved=search.statistics.subproblems_solved,
        peak_memory_mb=search.statistics.peak_memory / 1e6,
        notes=search.notes + search.solvers.backend.notes,
        versions=dict(_versions()),
        machine=dict(_machine()),
        history=search.history.table(),
        sense="maximise" if search.bounds.cost_scale < 0 else "minimise",
    )
    if compiled and result.method == "monolithic":
        result._decomposition = decomposition_for(compiled.program, search.settings)
    if compiled and result.method == "benders":
        result.subproblem_solver = compiled.subproblem_solver.name if compiled.subproblem_solver else result.solver
    source.describe(result)
    return result


@cache
def _machine() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")  # on Linux, `platform` knows only the architecture
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return {
        "processor": named[1] if named else platform.processor() or platform.machine(),
        "cores": psutil.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9, 1),
        "system": platform.system(),
    }


@cache
def _versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in ("bess-decomp", "pyomo", "highspy", "gurobipy", "pyscipopt", "numpy", "scipy"):
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
