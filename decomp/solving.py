"""From a case to an audited result."""

import platform
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from os import PathLike
from pathlib import Path

from decomp.building import Built, build, tightened
from decomp.case import Case
from decomp.case.billing import identity
from decomp.errors import AuditError, InputError
from decomp.methods.attempts import solve_checked
from decomp.methods.benders import loop
from decomp.methods.benders.strategies import CutRule, Extensions, Stabiliser
from decomp.methods.checkpoint import Checkpoint
from decomp.methods.choice import METHODS, best_method
from decomp.methods.conditioning import conditioned, solve_within_far_limits
from decomp.methods.search import Callback, Search
from decomp.model.formulation import Formulation
from decomp.program.compiler import Compiled
from decomp.results.audit import audit
from decomp.results.audit.costs import costs_by_scenario
from decomp.results.cycling import simultaneous_flows
from decomp.results.extraction import extract_plan
from decomp.results.result import Result
from decomp.results.schedules import schedules


def solve_once(
    case: Case,
    *,
    callback: Callback | None = None,
    stabiliser: Stabiliser | None = None,
    cut_rules: Sequence[CutRule] = (),
    checkpoint: str | PathLike[str] | None = None,
    resume: bool = False,
) -> Result:
    """Solve a case as its `solver` section says, and audit the plan."""
    search, method = Search(case.config.solver, callback), str(case.config.solver.method)
    built: list[Built] = []
    results: list[Result] = []
    if stabiliser or cut_rules:
        if method not in ("auto", "benders"):
            raise InputError(f"a stabiliser or cut rule needs solver.method benders, not {method}")
        method = "benders"

    def work() -> None:
        """Building is supervised too, so that a large model cannot outlast Ctrl-C or the time limit."""
        nonlocal method
        if not built:
            tight = tightened(case, search)
            with search.building():
                built.append(build(tight))
        program, search.cost_scale = conditioned(built[0][1], search), built[0][1].cost_scale
        search.sizes["monolith"] = program.extensive_size()
        if method == "auto":
            method, reason = best_method(program)
            search.note(f"Chose the {method} method: {reason}.")
        if checkpoint and not search.checkpoint:
            search.checkpoint = Checkpoint(Path(checkpoint), identity(case))
            search.checkpoint.attach(program, search.cost_scale)
            if resume:
                search.resume()
        if stabiliser or cut_rules:  # they are shown the user's own bounds
            loop.solve(program, search, Extensions(stabiliser, cut_rules))
        else:
            solve_within_far_limits(METHODS[method], program, search)

    def check(status: str) -> None:
        results.append(_result(case, search, "monolithic" if method == "auto" else method, status))
        if built and status not in ("infeasible", "unbounded"):
            _add_answer(results[-1], case, *built[0], search)

    status = solve_checked(work, search, check)
    if search.checkpoint and status in ("optimal", "infeasible", "unbounded"):
        search.checkpoint.discard()
    elif search.checkpoint and search.checkpoint.path.exists():
        results[-1].notes.append(f"--resume goes on from {search.checkpoint.path.name}.")
    return results[-1]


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
        filled={key: source["filled"] for key, source in case.sources.items() if source["filled"]},
        input_hash=case.fingerprint(),
        versions=versions(),
        history=search.history_table(),
        case=case,
    )


def _add_answer(result: Result, case: Case, formulation: Formulation, compiled: Compiled, search: Search) -> None:
    """The audit is against the case as the user gave it, whatever the formulation has tightened."""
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
        result.simultaneous, warnings = simultaneous_flows(case, plan)
        result.warnings += warnings
        result._commitment = compiled.read(values[:1], formulation.commitment_integers())[0]
        result._scenario_costs = sum(costs_by_scenario(case, plan).values())
    if abs(bound) < float("inf"):
        result.lower_bound = float(bound * scale)


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in ("bess-decomp", "pyomo", "highspy", "gurobipy", "pyscipopt", "numpy", "scipy"):
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
