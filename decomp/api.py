"""The jobs that users ask for, each made of one or more solves."""

from collections.abc import Sequence
from functools import partial

from decomp.analysis.near_optimal import add_near_optimal
from decomp.analysis.replay import add_saving, replay, sizes_of
from decomp.analysis.typical_days import solve_on_typical_days
from decomp.case import Case
from decomp.errors import InputError
from decomp.methods.benders.strategies import CutRule, Stabiliser
from decomp.methods.choice import FEWEST_DAYS
from decomp.methods.search import Callback
from decomp.results.result import Result
from decomp.solving import solve_once


def solve(
    case: Case,
    *,
    callback: Callback | None = None,
    stabiliser: Stabiliser | None = None,
    cut_rules: Sequence[CutRule] = (),
) -> Result:
    """Solve a case as its config says, and audit the plan.

    `callback` sees each line of progress, and stops the run by returning True. An infeasible or
    unbounded case is a result with that status, not an exception. `stabiliser` and `cut_rules` extend
    the Benders method, and so select it.
    """
    run, analysis = partial(solve_once, callback=callback), case.config.analysis
    extended = partial(run, stabiliser=stabiliser, cut_rules=cut_rules)
    result = solve_on_typical_days(case, extended) if case.config.typical_days else extended(case)
    if (analysis.saving or analysis.near_optimal) and _can_go_on(result):
        add_saving(result, case, run)
    if analysis.near_optimal and _can_go_on(result):
        add_near_optimal(result, case, analysis.near_optimal, run)
    return result


def evaluate(case: Case, sizes: Result | tuple[float, float], *, callback: Callback | None = None) -> Result:
    """Replay sizes (C_b, E_b), or those of a result, on a case. The saving against no battery comes with it.

    The bound and the gap are those of operating this battery, not of choosing it.
    """
    run = partial(solve_once, callback=callback)
    result = replay(case, *sizes_of(sizes, case), run)
    if _can_go_on(result):
        add_saving(result, case, run)
    return result


def compare(case: Case, *, callback: Callback | None = None) -> list[Result]:
    """Solve a case as a monolith and then by decomposition, on the same solver."""
    if case.config.typical_days:
        raise InputError(f"{case.path}: typical_days: an approximation has no bound to compare; set it to null")
    method = case.config.solver.method
    if method in ("auto", "monolithic"):
        separate_days = case.has_commitment and not case.shared_commitment and case.scenarios >= FEWEST_DAYS
        method = "lagrangian" if separate_days else "benders"
    whole = solve_once(case.with_config("solver", method="monolithic"), callback=callback)
    if whole.status == "interrupted":
        return [whole]
    fell_back = case.config.solver.name == "auto" and whole.solver == "highs"
    name = "highs" if fell_back else case.config.solver.name
    decomposed = solve_once(case.with_config("solver", method=method, name=name), callback=callback)
    if fell_back:
        decomposed.notes.append("Ran on HiGHS because the monolith had to, which keeps the comparison fair.")
    return [whole, decomposed]


def _can_go_on(result: Result) -> bool:
    return result.objective is not None and result.status != "interrupted"
