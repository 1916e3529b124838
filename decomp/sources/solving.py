"""From a case to an audited result."""

import platform
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from importlib import metadata
from os import PathLike
from pathlib import Path

from decomp.core.errors import AuditError, InputError, SolverError
from decomp.engine.compiler import Compiled
from decomp.engine.methods import external
from decomp.engine.methods.benders import loop
from decomp.engine.methods.benders.lshaped import unsuited_links
from decomp.engine.methods.benders.own_rules import OwnRules
from decomp.engine.methods.benders.strategies import CutRule, Extensions, Stabiliser
from decomp.engine.methods.benders.units import with_scale
from decomp.engine.methods.choice import METHODS, best_method
from decomp.engine.methods.lagrangian.boxes import OpenBox, unbounded_below
from decomp.engine.program import Program
from decomp.engine.reductions.conditioning import conditioned, solve_within_far_limits
from decomp.engine.reductions.penalties import solve_with_rising_penalties
from decomp.engine.reductions.row_generation import drop_violating_plan, solve_with_lazy_rows
from decomp.engine.registry import REGISTERED
from decomp.engine.runtime.checkpoint import CheckpointFile
from decomp.engine.runtime.progress import Callback
from decomp.engine.runtime.retry import solve_checked
from decomp.engine.runtime.search import Search
from decomp.engine.solvers import Unavailable
from decomp.results.result import Result
from decomp.site.building import Built, build
from decomp.site.case import Case
from decomp.site.case.meter import needs_direction, rules_against_windows
from decomp.site.case.tariff.billing import identity
from decomp.site.large_limits import NoCeiling, tightened
from decomp.sources.answer import Solution, add_answer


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
    case, inputs = _for_checkpoint(case, Path(checkpoint), resume) if checkpoint else (case, "")
    built: list[Built] = []
    unforced: list[NoCeiling] = []
    if (
        case.config.solver.method == "lagrangian"
        and case.has_commitment
        and case.shared_commitment
        and case.scenarios > 1
    ):
        raise InputError(
            "solver.method: lagrangian needs scenarios.commitment: per_scenario; use benders for a shared commitment"
        )

    def tightened_or_relaxed() -> Case:
        """With no ceiling for the meter's directions, a plan that keeps to them unforced is still optimal."""
        try:
            return tightened(case, search)
        except NoCeiling as refusal:
            if not needs_direction(case).any():
                raise
            unforced.append(refusal)
            search.notes.add("The data imply no limit on the meter, so its directions were checked and not forced.")
            return tightened(case.with_config("grid", simultaneous="allow"), search)

    def compiled() -> Compiled:
        if not built:
            tight = tightened_or_relaxed()
            with search.statistics.building():
                built.append(build(tight))
        return built[0][1]

    def answer(method: str, status: str, program: Program | None) -> Result:
        result = result_of(search, case.name, method, status)
        result.units, result.warnings = case.config.units.model_dump(), list(case.warnings)
        result.filled = {key: source["filled"] for key, source in case.sources.items() if source["filled"]}
        result.input_hash, result.case = case.fingerprint(), case
        if method == "lagrangian" and (rules := rules_against_windows(case)) and not case.is_cut_by_month:
            result.notes.append(f"No scenario was cut into windows, because of {' and '.join(rules)}.")
        if dear := int(needs_direction(case).sum()):
            result.notes.append(f"The meter runs one way, which took a choice in {dear:,} step{'s' * (dear > 1)}.")
        if unforced and status == "unbounded":
            raise unforced[0]
        if built and status not in ("infeasible", "unbounded"):
            best, bound = search.bounds.best, search.bounds.proven_bound()
            try:
                add_answer(result, Solution(case, *built[0], program or built[0][1].program, best, bound))
            except AuditError:
                if unforced:
                    raise unforced[0] from None
                raise
        return result

    def in_units(own: Extensions) -> Extensions:
        return with_scale(own, compiled().column_scale[compiled().program.first_stage])

    extensions = Extensions(stabiliser, cut_rules)
    return solve_compiled(
        search, compiled, answer, inputs, extensions=extensions, in_units=in_units, checkpoint=checkpoint, resume=resume
    )


def _for_checkpoint(case: Case, path: Path, resume: bool) -> tuple[Case, str]:
    """The case with its meter modelled as in the checkpoint, and what ties a checkpoint to it."""
    grid, inputs = case.config.grid, identity(case)
    if not (grid and grid.export) or grid.simultaneous == "allow":
        return case, inputs
    if grid.simultaneous == "forbid":
        if resume and CheckpointFile(path, inputs).is_for_inputs():
            return replace(case, has_direction_in_every_step=True), inputs
        return case, f"{inputs} with directions where they matter"
    both_ways = identity(case.with_config("grid", simultaneous="allow"))
    if resume and both_ways != inputs and CheckpointFile(path, both_ways).is_for_inputs():
        raise InputError(
            f"{path}: is of a run that could import and export at once; set grid.simultaneous: allow to go on with "
            "it, or run without --resume for one meter"
        )
    return case, inputs


def solve_compiled(
    search: Search,
    compiled: Callable[[], Compiled],
    answer: Callable[[str, str, Program | None], Result],
    inputs: str,
    *,
    extensions: Extensions,
    in_units: Callable[[Extensions], Extensions],
    checkpoint: str | PathLike[str] | None = None,
    resume: bool = False,
) -> Result:
    """Solve any program as the search's settings say.

    `answer` makes an audited result, given the method, the status and the program that was solved last.
    `inputs` ties a checkpoint to its problem. `in_units` converts between the user's extensions and the program.
    """
    method = str(search.settings.method)
    results: list[Result] = []
    solved: Program | None = None
    named = search.settings.benders.cut_rules
    rules = OwnRules(extensions, named)
    # No other run may go on from a bound that is not ours.
    if method in REGISTERED:
        inputs = f"{inputs} {method}"
    if named:
        inputs = f"{inputs} cut rules {' '.join(named)}"
    if is_extended := bool(extensions.stabiliser or extensions.cut_rules or named):
        if method not in ("auto", "benders"):
            raise InputError(f"a stabiliser or cut rule needs solver.method benders, not {method}")
        if method == "auto" and named:
            search.notes.add("Chose the benders method: solver.benders.cut_rules needs it.")
        method = "benders"

    def work() -> None:
        """Building is supervised too, so that a large model cannot outlast Ctrl-C or the time limit."""
        nonlocal method, solved
        built = compiled()
        program, search.bounds.cost_scale = conditioned(built, search), built.cost_scale
        search.statistics.monolith = program.extensive_size()
        if method == "auto":
            method, reason = best_method(program, search.settings)
            search.notes.add(f"Chose the {method} method: {reason}.")
        if method != "monolithic":
            search.clock.preload("scipy.sparse.csgraph")
        _require_exact(method, built)
        if checkpoint:
            _open_checkpoint(search, CheckpointFile(Path(checkpoint), inputs), program, resume)
        solved = program  # a plan that was resumed is checked even if no method gets to run
        solve_with_lazy_rows(run_method, program, built.lazy, search)

    def run_method(program: Program) -> None:
        nonlocal solved
        solved = program
        if is_extended:  # they are shown the user's own bounds
            loop.solve(program, search, in_units(rules.extensions()))
        elif method in REGISTERED:
            external.solve(method, REGISTERED[method], program, search)
        else:
            solve_within_far_limits(partial(solve_with_rising_penalties, METHODS[method]), program, search)

    def check(status: str) -> None:
        if solved and (search.clock.must_stop or status != "optimal"):
            drop_violating_plan(solved, compiled().lazy, search)
            if status == "optimal" and not search.bounds.closed:
                status = "interrupted" if search.clock.interrupted.is_set() else "time_limit"
        results.append(answer("monolithic" if method == "auto" else method, status, solved))

    try:
        solve_checked(work, search, check, retry=method not in REGISTERED)
    except OpenBox as box:
        raise InputError(
            f"one scenario alone would take any amount of `{compiled().variables[box.column].name}`, and the "
            "lagrangian method finds no limit to it; give it an upper bound, or use solver.method: monolithic"
        ) from None
    except SolverError as error:
        if rules.were_called and not isinstance(error, Unavailable):
            raise SolverError(
                f"{error}. An invalid cut from your cut rule can cause this, so check those first"
            ) from error
        raise
    results[-1].notes += rules.notes()
    results[-1].warnings += rules.warnings()
    status = results[-1].status
    if (file := search.checkpoints.file) and status in ("optimal", "infeasible", "unbounded"):
        file.discard()
    elif file and file.path.exists():
        results[-1].notes.append(f"--resume goes on from {file.path.name}.")
    return results[-1]


def _open_checkpoint(search: Search, file: CheckpointFile, program: Program, resume: bool) -> None:
    """A second attempt keeps the first one's file, but may have another scale."""
    checkpoints, is_first = search.checkpoints, search.checkpoints.file is None
    checkpoints.file = checkpoints.file or file
    checkpoints.file.attach(program, abs(search.bounds.cost_scale))
    if resume and is_first and checkpoints.resume():
        search.report("resumed")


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
        solver=search.solvers.backend.name,
        linearised=search.statistics.linearised,
        seconds=search.clock.elapsed,
        timings={str(activity): seconds for activity, seconds in search.statistics.seconds.items()},
        model_sizes=search.statistics.model_sizes,
        iterations=search.statistics.iterations,
        cuts=search.statistics.cuts,
        subproblems_solved=search.statistics.subproblems_solved,
        peak_memory_mb=search.statistics.peak_memory / 1e6,
        notes=search.notes + search.solvers.backend.notes,
        versions=dict(_versions()),
        history=search.history.table(),
    )


@cache
def _versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in ("bess-decomp", "pyomo", "highspy", "gurobipy", "pyscipopt", "numpy", "scipy"):
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
