"""The jobs that users ask for, each made of one or more solves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path

from decomp.analysis import uncertainty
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
from decomp.sources.pyomo.case import ModelCase
from decomp.sources.site import SiteSource, solve_site
from decomp.sources.smps import SmpsCase
from decomp.sources.smps.source import SmpsSource


def solve(
    case: AnyCase,
    *,
    callback: Callback | None = None,
    stabiliser: Stabiliser | None = None,
    cut_rules: Sequence[CutRule] = (),
    checkpoint: str | PathLike[str] | None = None,
    resume: bool = False,
) -> Result:
    """Solve a case as its config says, audit the solution, and make the analyses that the config asks for.

    Nothing is saved or logged: use `Result.save` and `track` for that.

    Args:
        case: What `load_case` returned.
        callback: A function that is called with a `Progress` for each line of progress. If it returns True, the run
            stops with its best solution so far, and the status `interrupted`.
        stabiliser: An object with a method `query(state)`. It is given a `Round`, and returns the point at which
            Benders should solve the subproblems. It replaces the built-in stabilisation.
        cut_rules: Objects with a method `cuts(state, point)`, as described under `register_cut_rule`. They add to
            any rules that the config names. With a rule or a stabiliser, `solver.method` must be `benders` or
            `auto`, which then chooses Benders.
        checkpoint: A file in which a long run keeps its state. It is removed once the problem is solved.
        resume: Whether to go on from the state in `checkpoint`.

    Returns:
        A `Result`. Check its `status`: an infeasible or unbounded case, or a time limit, raises no exception.

    Raises:
        InputError: The settings do not suit the case, or the checkpoint is damaged or belongs to another case.
        SolverError: The solver is unavailable, or failed.
        AuditError: The solution failed its check.
    """
    if resume and checkpoint is None:
        raise InputError("resume needs the file to go on from; pass it as `checkpoint`")

    def first(own: AnyCase) -> Result:
        resumed = Path(checkpoint) if checkpoint and resume else None
        source = source_of(own, has_rules=bool(stabiliser or cut_rules), resumed=resumed)
        return Pipeline(source, callback, Extensions(stabiliser, cut_rules)).run(checkpoint, resume=resume)

    if not isinstance(case, Case):
        return replace(first(case), _answer=None)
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
        if isinstance(own, ModelCase):  # both runs get the same program
            source = source_of(own, has_rules=bool(case.config.solver.benders.cut_rules))
            return replace(Pipeline(source, callback).run(), _answer=None)
        return solve(own, callback=callback)

    return compared(run, case.config.solver)


def source_of(case: AnyCase, *, has_rules: bool = False, resumed: Path | None = None) -> Source:
    if isinstance(case, ModelCase):
        from decomp.sources.pyomo.source import ModelSource  # slow to import

        has_rules = has_rules or bool(case.config.solver.benders.cut_rules)
        return ModelSource(case.name, case.config.solver, case.build, has_rules=has_rules)
    return SmpsSource(case) if isinstance(case, SmpsCase) else SiteSource(case, resumed, has_rules=has_rules)
