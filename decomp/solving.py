"""From a case to an audited result."""

import gc
import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from importlib import metadata

from decomp.case import Case
from decomp.errors import AuditError, InputError
from decomp.methods import monolithic
from decomp.methods.benders import loop
from decomp.methods.benders.strategies import CutRule, Extensions, Stabiliser
from decomp.methods.choice import best_decomposition, best_method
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
}
SCALED_POWER = 256
"""The typical power is scaled to about this, whatever its unit."""


def solve(
    case: Case,
    *,
    callback: Callback | None = None,
    stabiliser: Stabiliser | None = None,
    cut_rules: Sequence[CutRule] = (),
) -> Result:
    """Solve a case as its `solver` section says, and audit the plan.

    `callback` sees each line of progress, and stops the run by returning True. An infeasible or
    unbounded case is a result with that status, not an exception. `stabiliser` and `cut_rules` extend
    the Benders method, and so select it.
    """
    search = Search(case.config.solver, callback)
    with search.timed("build"):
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


def compare(case: Case, *, callback: Callback | None = None) -> list[Result]:
    """Solve a case as a monolith and then by decomposition, on the same solver."""
    method: str = case.config.solver.method
    if method in ("auto", "monolithic"):
        method = best_decomposition(case.scenarios, case.shared_commitment)
    whole = solve(with_settings(case, method="monolithic"), callback=callback)
    if whole.status == "interrupted":
        return [whole]
    fell_back = case.config.solver.name == "auto" and whole.solver == "highs"
    name = "highs" if fell_back else case.config.solver.name
    decomposed = solve(with_settings(case, method=method, name=name), callback=callback)
    if fell_back:
        decomposed.notes.append("Ran on HiGHS because the monolith had to, which keeps the comparison fair.")
    return [whole, decomposed]


def with_settings(case: Case, **changes: object) -> Case:
    solver = case.config.solver.model_copy(update=changes)
    return replace(case, config=case.config.model_copy(update={"solver": solver}))


def build(case: Case) -> tuple[Formulation, Compiled]:
    with _collector_paused():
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


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Building allocates many objects that all stay alive, so looking for garbage only costs time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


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
    (claimed, values), bound, scale = search.best, search.proven_bound(), compiled.cost_scale
    if values is not None:
        plan = extract_plan(formulation, compiled, values)
        result.costs = audit(formulation.case, plan)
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
        result.schedules = schedules(formulation.case, plan)
    if abs(bound) < float("inf"):
        result.lower_bound = float(bound * scale)


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in ("bess-decomp", "pyomo", "highspy", "gurobipy", "pyscipopt", "numpy", "scipy"):
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
