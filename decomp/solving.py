"""From a case to an audited result."""

import platform
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from importlib import metadata

from decomp.case import Case
from decomp.errors import AuditError, InputError
from decomp.methods import monolithic
from decomp.methods.benders import loop
from decomp.methods.benders.strategies import CutRule, Extensions, Stabiliser
from decomp.methods.choice import best_method
from decomp.methods.lagrangian import loop as lagrangian
from decomp.methods.search import Callback, Search
from decomp.methods.supervisor import supervise
from decomp.model import formulate
from decomp.model.formulation import Formulation
from decomp.program import Program
from decomp.program.compiler import Compiled, compile_model
from decomp.program.scaling import power_of_two
from decomp.results.audit import audit
from decomp.results.extraction import extract_plan
from decomp.results.result import Result
from decomp.results.schedules import schedules

METHODS: dict[str, Callable[[Program, Search], None]] = {
    "monolithic": monolithic.solve,
    "benders": loop.solve,
    "lagrangian": lagrangian.solve,
}
SCALED_POWER = 256
"""The typical power is scaled to about this, whatever its unit."""


def solve_once(
    case: Case,
    *,
    callback: Callback | None = None,
    stabiliser: Stabiliser | None = None,
    cut_rules: Sequence[CutRule] = (),
) -> Result:
    """Solve a case as its `solver` section says, and audit the plan."""
    search = Search(case.config.solver, callback)
    with search.building():
        formulation, compiled = build(case)
    search.cost_scale = compiled.cost_scale
    search.sizes["monolith"] = compiled.program.extensive_size()
    method: str = case.config.solver.method
    run = METHODS.get(method)
    if stabiliser or cut_rules:
        if method not in ("auto", "benders"):
            raise InputError(f"a stabiliser or cut rule needs solver.method benders, not {method}")
        method, run = "benders", partial(loop.solve, extensions=Extensions(stabiliser, cut_rules))
    elif run is None:
        method, reason = best_method(compiled.program)
        search.notes.append(f"Chose the {method} method: {reason}.")
        run = METHODS[method]
    status = supervise(partial(run, compiled.program, search), search)
    result = _result(case, search, method, status)
    if status not in ("infeasible", "unbounded"):
        _add_answer(result, formulation, compiled, search)
    return result


def build(case: Case) -> tuple[Formulation, Compiled]:
    formulation = formulate(case)
    return formulation, compile_model(
        formulation.model,
        shared=formulation.sizes + (formulation.commitment if case.shared_commitment else []),
        first_stage=formulation.commitment,
        inputs=formulation.inputs,
        weights=case.weights,
        switches=formulation.switches,
        unitless=formulation.commitment,
        unit=float(power_of_two(case.typical_power / SCALED_POWER)),
    )


def _result(case: Case, search: Search, method: str, status: str) -> Result:
    return Result(
        name=case.name,
        status=status,
        method=method,
        solver=search.backend.name,
        linearised=search.linearised,
        seconds=search.elapsed,
        units=case.config.units.model_dump(),
        timings=dict(search.seconds),
        model_sizes={part: size._asdict() for part, size in search.sizes.items()},
        iterations=search.iterations,
        cuts=search.cuts,
        subproblems_solved=search.subproblems_solved,
        peak_memory_mb=search.peak_memory / 1e6,
        notes=search.notes + search.backend.notes,
        warnings=list(case.warnings),
        input_hash=case.fingerprint(),
        versions=versions(),
        history=search.history_table(),
        case=case,
    )


def _add_answer(result: Result, formulation: Formulation, compiled: Compiled, search: Search) -> None:
    case = formulation.case
    (claimed, values), bound, scale = search.best, search.proven_bound(), compiled.cost_scale
    if values is not None:
        plan = extract_plan(formulation, compiled, values)
        result.costs = audit(case, plan)
        result.objective = sum(result.costs.values())
        cost = result.objective / scale
        # The audit may find less than was claimed: an unfinished MIP can pay too cold a start.
        slack = 1e-6 * sum(map(abs, result.costs.values())) / scale + 1e-3
        if not bound - slack <= cost <= claimed + slack:
            raise AuditError(
                f"the plan for {result.name} costs {result.objective:.10g} by its audit, but the method "
                f"gave {claimed * scale:.10g} with a bound of {bound * scale:.10g}"
            )
        bound = min(bound, cost)
        result.gap = search.gap(bound, cost)
        result.power_capacity, result.energy_capacity = plan.power_capacity, plan.energy_capacity
        result.unserved_energy = float(case.weights @ plan.unserved.sum(axis=1)) * case.step_hours
        result.schedules = schedules(case, plan)
    if abs(bound) < float("inf"):
        result.lower_bound = float(bound * scale)


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in ("bess-decomp", "pyomo", "highspy", "gurobipy", "pyscipopt", "numpy", "scipy"):
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
