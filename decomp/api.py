"""The jobs that users ask for, each made of one or more solves."""

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike

from decomp.analysis import uncertainty
from decomp.analysis.controller import require_controllable
from decomp.analysis.replay import replay, sizes_of
from decomp.analysis.sequence import Analyses
from decomp.analysis.typical_days import solve_on_typical_days
from decomp.core.errors import InputError
from decomp.engine.methods.benders.strategies import CutRule, Stabiliser
from decomp.engine.methods.choice import FEWEST_DAYS, decomposition_for
from decomp.engine.methods.windows.borders import is_cut_into_windows
from decomp.engine.runtime.progress import Callback
from decomp.results.result import Result
from decomp.site.case import Case
from decomp.site.case.meter import needs_direction, rules_against_windows
from decomp.site.case.schema import Analysis
from decomp.sources.loading import AnyCase
from decomp.sources.smps import SmpsCase
from decomp.sources.smps.compiling import compile_smps
from decomp.sources.smps.solving import solve_smps
from decomp.sources.solving import solve_once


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
    if isinstance(case, SmpsCase):
        return solve_smps(
            case, callback=callback, stabiliser=stabiliser, cut_rules=cut_rules, checkpoint=checkpoint, resume=resume
        )
    if case.config.analysis.uncertainty:
        uncertainty.require_separable(case)
    if case.config.analysis.controller:
        require_controllable(case, case.config.analysis.controller)
    analyses = Analyses(case, callback)
    run = partial(solve_once, callback=callback, stabiliser=stabiliser, cut_rules=cut_rules)
    first = partial(run, checkpoint=checkpoint, resume=resume)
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
        case: What `load_case` returned for a config. An SMPS problem has no sizes to evaluate.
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
    if isinstance(case, SmpsCase):
        raise InputError(f"{case.path}: evaluate replays a battery's sizes, and an SMPS problem has none; use run")
    if case.config.analysis.controller:
        require_controllable(case, case.config.analysis.controller)
    given = sizes_of(sizes, case, capacities)
    asked = case.with_sizes(*given).with_config("analysis", saving=True, near_optimal=None, uncertainty=False)
    analyses = Analyses(asked, callback)
    return analyses.add_to(replay(case, given, partial(solve_once, callback=callback)))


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
    method = str(case.config.solver.method)
    if method in ("auto", "monolithic"):
        method = "benders" if case.config.solver.benders.cut_rules else _decomposition_of(case)
    case = case.with_config("solver", gap=case.config.solver.gap)  # as if stated, so that neither run goes beyond it
    # The second run makes the analyses.
    once = (
        case.with_keys(analysis=Analysis(saving=False, marginal_prices=case.config.analysis.marginal_prices))
        if isinstance(case, Case)
        else case
    )
    plain = case.config.solver.without_cut_rules().benders
    whole = solve(once.with_config("solver", method="monolithic", benders=plain), callback=callback)
    if whole.status == "interrupted":
        return [whole]
    fell_back = case.config.solver.name == "auto" and whole.solver == "highs"
    name = "highs" if fell_back else case.config.solver.name
    decomposed = solve(case.with_config("solver", method=method, name=name), callback=callback)
    if fell_back:
        decomposed.notes.append("Ran on HiGHS because the monolith had to, which keeps the comparison fair.")
    return [whole, decomposed]


def _decomposition_of(case: AnyCase) -> str:
    if isinstance(case, SmpsCase):
        return decomposition_for(compile_smps(case).program)
    separate_days = case.has_commitment and not case.shared_commitment and case.scenarios >= FEWEST_DAYS
    is_joint = case.has_commitment and case.shared_commitment and case.scenarios > 1
    forbids = case.battery.simultaneous == "forbid" or bool(needs_direction(case).any())
    is_cut = is_cut_into_windows(24 * case.days, case.has_commitment or forbids, case.config.solver) and not is_joint
    is_cut = case.is_cut_by_month or (is_cut and not rules_against_windows(case))
    return "lagrangian" if separate_days or is_cut else "benders"
