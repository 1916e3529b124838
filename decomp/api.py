"""The jobs that users ask for, each made of one or more solves."""

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from decomp.analysis import uncertainty
from decomp.analysis.programs import ProgramAnalyses
from decomp.analysis.replay import replay, sizes_of
from decomp.analysis.sequence import Analyses
from decomp.analysis.typical_days import solve_on_typical_days
from decomp.core.errors import InputError
from decomp.engine.methods.benders.strategies import Extensions
from decomp.engine.runtime import Callback
from decomp.engine.seams import CutRule, Stabiliser
from decomp.engine.settings import SolverSettings
from decomp.pipeline import Pipeline, Source
from decomp.pipeline.comparison import compared
from decomp.results.result import Result
from decomp.site.case import Case
from decomp.site.case.checks import require_controllable
from decomp.site.case.schema import Analysis
from decomp.sources.loading import AnyCase
from decomp.sources.programs import ProgramAnalysis, ProgramSource
from decomp.sources.pyomo.case import ModelCase
from decomp.sources.site import SiteSource, solve_site
from decomp.sources.smps import SmpsCase
from decomp.sources.smps.source import SmpsSource


def solve(
    case: AnyCase | Any,
    *,
    callback: Callback | None = None,
    stabiliser: Stabiliser | None = None,
    cut_rules: Sequence[CutRule] = (),
    checkpoint: str | PathLike[str] | None = None,
    resume: bool = False,
    first_stage: Any = None,
    settings: Mapping[str, Any] | None = None,
) -> Result:
    """Solve a case as its config says, audit the solution, and make the analyses that the config asks for.

    Nothing is saved or logged: use `Result.save` and `track` for that.

    Args:
        case: What `load_case` returned, or a Pyomo model, into which the solution is then loaded.
        callback: A function that is called with a `Progress` for each line of progress. If it returns True, the run
            stops with its best solution so far, and the status `interrupted`.
        stabiliser: An object with a method `query(state)`. It is given a `Round`, and returns the point at which
            Benders should solve the subproblems. It replaces the built-in stabilisation.
        cut_rules: Objects with a method `cuts(state, point)`, as described under `register_cut_rule`. They add to
            any rules that the config names. With a rule or a stabiliser, `solver.method` must be `benders` or
            `auto`, which then chooses Benders.
        checkpoint: A file in which a long run keeps its state. It is removed once the problem is solved.
        resume: Whether to go on from the state in `checkpoint`.
        first_stage: For a Pyomo model, its first-stage variables, as for `benders`.
        settings: For a Pyomo model, the keys of a config's `solver` section, such as `{"gap": 1e-3}`.

    Returns:
        A `Result`. Check its `status`: an infeasible or unbounded case, or a time limit, raises no exception.

    Raises:
        InputError: The settings do not suit the case, or the checkpoint is damaged or belongs to another case.
        SolverError: The solver is unavailable, or failed.
        AuditError: The solution failed its check.
    """
    if resume and checkpoint is None:
        raise InputError("resume needs the file to go on from; pass it as `checkpoint`")

    if not isinstance(case, AnyCase):
        if first_stage is None:
            raise InputError("solve takes what load_case returned, or a Pyomo model together with its `first_stage`")
        from decomp.sources.pyomo.solving import run_loading, source_for  # slow to import

        source = source_for(case, first_stage, settings or {}, has_rules=bool(stabiliser or cut_rules))
        return run_loading(Pipeline(source, callback, Extensions(stabiliser, cut_rules)), checkpoint, resume=resume)
    if first_stage is not None or settings is not None:
        raise InputError("first_stage and settings are for a Pyomo model; give a case's keys to load_case")

    def first(own: AnyCase) -> Result:
        resumed = Path(checkpoint) if checkpoint and resume else None
        source = source_of(own, has_rules=bool(stabiliser or cut_rules), resumed=resumed)
        return Pipeline(source, callback, Extensions(stabiliser, cut_rules)).run(checkpoint, resume=resume)

    if not isinstance(case, Case):
        return ProgramAnalyses(case, _program_source, callback).add_to(first(case))
    if case.config.analysis.uncertainty:
        uncertainty.require_separable(case)
    if case.config.analysis.controller:
        require_controllable(case, case.config.analysis.controller)
    analyses = Analyses(case, callback)
    result = solve_on_typical_days(case, first, analyses.run) if case.config.typical_days else first(case)
    return analyses.add_to(result)


def evaluate(
    case: AnyCase,
    sizes: Result | tuple[float, float],
    *,
    callback: Callback | None = None,
    capacities: Mapping[str, float] | None = None,
) -> Result:
    """Find the cost of operating a battery of given sizes, and its saving against the site as it is today.

    Args:
        case: What `load_case` returned for a site.
        sizes: The battery's power and energy in the case's units, including any existing battery. Or a `Result`,
            whose sizes are then used.
        callback: As for `solve`.
        capacities: The capacities of the case's `sized_renewables`, by name. They replace those of a result. One
            that is not given is optimised, with a warning.

    Returns:
        A `Result` with its `saving`, which is None if the site cannot be operated without the battery;
            `economics["status_without_battery"]` then says so. The bound and the gap hold for these sizes only. If the
            case sets `analysis.controller`, the result's `controller` says what a controller without perfect foresight
            would save.

    Raises:
        InputError: The sizes are negative, or do not fit the case, or the result has no sizes.
        SolverError: The solver is unavailable, or failed.
        AuditError: The solution failed its check.
    """
    if not isinstance(case, Case):
        kind = "an SMPS problem" if isinstance(case, SmpsCase) else "a Pyomo model"
        raise InputError(f"{case.path}: evaluate replays a battery's sizes, and {kind} has none; use run")
    if case.config.analysis.controller:
        require_controllable(case, case.config.analysis.controller)
    given = sizes_of(sizes, case, capacities)
    asked = case.with_sizes(*given).with_config("analysis", saving=True, near_optimal=None, uncertainty=False)
    analyses = Analyses(asked, callback)
    return analyses.add_to(replay(case, given, partial(solve_site, callback=callback)))


def compare(case: AnyCase, *, callback: Callback | None = None) -> list[Result]:
    """Solve a case twice on the same solver: as one large problem (the monolith), and by decomposition.

    The decomposition is the one that `solver.method` names. Where that is `auto` or `monolithic`, it is the one that
    suits the case. Cut rules that the config names apply to the decomposition only.

    Args:
        case: What `load_case` returned.
        callback: As for `solve`. It sees both runs.

    Returns:
        A list of two `Result` objects, the monolith's first. If the first run is interrupted, the list holds only
            that one.

    Raises:
        InputError: The settings do not suit the case, or the case uses `typical_days`, which gives no bound.
        SolverError: The solver is unavailable, or failed.
        AuditError: The solution failed its check.
    """
    if isinstance(case, Case) and case.config.typical_days:
        raise InputError(f"{case.path}: typical_days: an approximation has no bound to compare; set it to null")

    def run(settings: SolverSettings) -> Result:
        own = case.with_keys(solver=settings)
        if isinstance(own, Case) and settings.method == "monolithic":  # the second run makes the analyses
            own = own.with_keys(analysis=Analysis(saving=False, marginal_prices=own.config.analysis.marginal_prices))
        elif settings.method == "monolithic":
            own = own.with_keys(analysis=ProgramAnalysis())
        if isinstance(own, ModelCase):  # both runs get the same program
            source = source_of(own, has_rules=bool(case.config.solver.benders.cut_rules))
            return ProgramAnalyses(own, _program_source, callback).add_to(Pipeline(source, callback).run())
        return solve(own, callback=callback)

    return compared(run, case.config.solver)


def write_smps(case: AnyCase, folder: str | PathLike[str]) -> list[Path]:
    """Write a case as an SMPS problem with all its scenarios listed, so that other solvers can read the same instance.

    Args:
        case: What `load_case` returned.
        folder: It is created if necessary. The files are named after the case, and replace any of the same names.

    Returns:
        The paths of the `.smps` file, and of the core, time and stoch files that it lists.

    Raises:
        InputError: The case cannot be compiled. One with an `outage` is solved first, and must have an optimum.
        OSError: A file cannot be written.
    """
    from decomp.sources.exporting import export

    whole = case.config.solver.without_cut_rules().model_copy(update={"method": "monolithic"})
    return export(source_of(case.with_keys(solver=whole)), Path(folder))


def source_of(case: AnyCase, *, has_rules: bool = False, resumed: Path | None = None) -> Source:
    return (
        SiteSource(case, resumed, has_rules=has_rules) if isinstance(case, Case) else _program_source(case, has_rules)
    )


def _program_source(case: SmpsCase | ModelCase, has_rules: bool = False) -> ProgramSource:
    if isinstance(case, SmpsCase):
        return SmpsSource(case)
    from decomp.sources.pyomo.source import ModelSource  # slow to import

    solver, count = case.config.solver, case.sample_size or None
    has_rules = has_rules or bool(solver.benders.cut_rules)
    return ModelSource(case.name, solver, case.build, has_rules=has_rules, scenarios=count, is_drawn=case.is_drawn)
