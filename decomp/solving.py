"""From a case to an audited result."""

import platform
from collections.abc import Callable, Sequence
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
from decomp.methods.benders.lshaped import unsuited_links
from decomp.methods.benders.strategies import CutRule, Extensions, Stabiliser
from decomp.methods.checkpoint import Checkpoint
from decomp.methods.choice import METHODS, best_method
from decomp.methods.conditioning import conditioned, solve_within_far_limits
from decomp.methods.lagrangian.loop import unbounded_below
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
    search = Search(case.config.solver, callback)
    built: list[Built] = []
    if (
        case.config.solver.method == "lagrangian"
        and case.has_commitment
        and case.shared_commitment
        and case.scenarios > 1
    ):
        raise InputError(
            "solver.method: lagrangian needs scenarios.commitment: per_scenario; use benders for a shared commitment"
        )

    def compiled() -> Compiled:
        if not built:
            tight = tightened(case, search)
            with search.building():
                built.append(build(tight))
        return built[0][1]

    def answer(method: str, status: str) -> Result:
        result = result_of(search, case.name, method, status)
        result.units, result.warnings = case.config.units.model_dump(), list(case.warnings)
        result.filled = {key: source["filled"] for key, source in case.sources.items() if source["filled"]}
        result.input_hash, result.case = case.fingerprint(), case
        if built and status not in ("infeasible", "unbounded"):
            _add_answer(result, case, *built[0], search)
        return result

    extensions = (lambda: Extensions(stabiliser, cut_rules)) if stabiliser or cut_rules else None
    inputs = identity(case) if checkpoint else ""
    return solve_compiled(search, compiled, answer, inputs, extensions=extensions, checkpoint=checkpoint, resume=resume)


def solve_compiled(
    search: Search,
    compiled: Callable[[], Compiled],
    answer: Callable[[str, str], Result],
    inputs: str,
    *,
    extensions: Callable[[], Extensions] | None = None,
    checkpoint: str | PathLike[str] | None = None,
    resume: bool = False,
) -> Result:
    """Solve any program as the search's settings say.

    `answer` makes an audited result, given the method and the status. `inputs` ties a checkpoint to its problem.
    """
    method = str(search.settings.method)
    results: list[Result] = []
    if extensions:
        if method not in ("auto", "benders"):
            raise InputError(f"a stabiliser or cut rule needs solver.method benders, not {method}")
        method = "benders"

    def work() -> None:
        """Building is supervised too, so that a large model cannot outlast Ctrl-C or the time limit."""
        nonlocal method
        built = compiled()
        program, search.cost_scale = conditioned(built, search), built.cost_scale
        search.sizes["monolith"] = program.extensive_size()
        if method == "auto":
            method, reason = best_method(program, search.settings)
            search.note(f"Chose the {method} method: {reason}.")
        _require_exact(method, built)
        if checkpoint:
            is_first = not search.checkpoint
            search.checkpoint = search.checkpoint or Checkpoint(Path(checkpoint), inputs)
            search.checkpoint.attach(program, abs(search.cost_scale))  # a second attempt may have another scale
            if resume and is_first:
                search.resume()
        if extensions:  # they are shown the user's own bounds
            loop.solve(program, search, extensions())
        else:
            solve_within_far_limits(METHODS[method], program, search)

    def check(status: str) -> None:
        results.append(answer("monolithic" if method == "auto" else method, status))

    status = solve_checked(work, search, check)
    if search.checkpoint and status in ("optimal", "infeasible", "unbounded"):
        search.checkpoint.discard()
    elif search.checkpoint and search.checkpoint.path.exists():
        results[-1].notes.append(f"--resume goes on from {search.checkpoint.path.name}.")
    return results[-1]


def _require_exact(method: str, compiled: Compiled) -> None:
    for column in unsuited_links(compiled.program)[:1] if method == "benders" else ():
        raise InputError(
            f"integer recourse depends on `{compiled.variables[column].name}`, which is not binary, so Benders cuts "
            "are not exact; use the lagrangian method (solver.method, or decomp.lagrangian for a Pyomo model)"
        )
    for column in unbounded_below(compiled.program)[:1] if method == "lagrangian" else ():
        raise InputError(
            f"`{compiled.variables[column].name}` has no lower bound, and the lagrangian method branches on the "
            "first stage; give it bounds, or solve the model whole (solver.method: monolithic, or any Pyomo solver)"
        )


def result_of(search: Search, name: str, method: str, status: str) -> Result:
    """What a search knows of its run, without the answer."""
    return Result(
        name=name,
        status=status,
        method=method,
        solver=search.backend.name,
        linearised=search.linearised,
        seconds=search.elapsed,
        timings=dict(search.seconds),
        model_sizes={part: size._asdict() for part, size in search.sizes.items()},
        iterations=search.iterations,
        cuts=search.cuts,
        subproblems_solved=search.subproblems_solved,
        peak_memory_mb=search.peak_memory / 1e6,
        notes=search.notes + search.backend.notes,
        versions=versions(),
        history=search.history_table(),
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
