"""Solve any two-stage Pyomo model, and load the solution into it."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from decomp.core.validation import validate
from decomp.engine.compiler import Compiled
from decomp.engine.methods.benders.strategies import CutRule, Extensions, Stabiliser
from decomp.engine.methods.choice import decomposition_for
from decomp.engine.runtime.bounds import relative_gap
from decomp.engine.runtime.progress import Callback
from decomp.engine.runtime.search import Search
from decomp.engine.settings import SolverSettings
from decomp.results.result import Result
from decomp.sources.pyomo.checking import checked_objective, load
from decomp.sources.pyomo.reading import read_model
from decomp.sources.two_stage import solve_two_stage


@dataclass(frozen=True, kw_only=True)
class Solution:
    """What `benders` or `lagrangian` found, in the units of the model's objective.

    The variables' values are in the model itself. A figure that does not exist is None.
    """

    status: str
    """`optimal`, `time_limit`, `interrupted`, `infeasible`, `unbounded` or `stalled`, as in a `Result`."""
    objective: float | None
    """The objective value of the best solution that was found."""
    bound: float | None
    """The proven bound: no solution has a better objective value."""
    lower_bound: float | None
    """`bound` if the model is minimised, and `objective` if it is maximised."""
    upper_bound: float | None
    """The other of the two. The optimum lies between `lower_bound` and this."""
    gap: float | None
    """The distance between `objective` and `bound`, as a share of the objective's absolute value."""
    method: str = "benders"
    """`benders` or `lagrangian`."""
    solver: str
    """The solver that ran: `highs`, `gurobi` or `scip`."""
    linearised: bool
    """Whether squares were replaced by tangents while solving. `objective` uses the true squares regardless."""
    seconds: float
    """The wall-clock time of reading the model, solving it and loading the solution."""
    iterations: int
    """The number of rounds of the method."""
    cuts: int
    """The number of cuts that were added to the master problem."""
    blocks: int
    """The number of independent subproblems that were found in the model."""
    notes: list[str]
    """Sentences that say what ran and why, and any warnings."""
    history: pd.DataFrame = field(repr=False)
    """One row for each line of progress, with the fields of `Progress` as its columns."""


def benders(
    model: Any,
    first_stage: Any,
    *,
    gap: float = 1e-4,
    time_limit: float | None = None,
    solver: str = "auto",
    workers: int | None = None,
    strategies: Mapping[str, Any] | None = None,
    stabiliser: Stabiliser | None = None,
    cut_rules: Sequence[CutRule] = (),
    callback: Callback | None = None,
    gurobi_environments: int = 1,
) -> Solution:
    """Solve a two-stage Pyomo model by Benders decomposition, and load the solution into the model's variables.

    The subproblems are found automatically: they are the parts that are independent once the first stage is fixed.

    Args:
        model: A concrete Pyomo model. Its constraints must be linear, and its objective linear plus convex squares
            of single variables. Integer variables of the second stage may depend only on binary first-stage
            variables.
        first_stage: The variables of the master problem: single variables, indexed variables and slices such as
            `model.x[:, 1]`, in any nesting of lists.
        gap: The relative optimality gap at which to stop.
        time_limit: The seconds after which to stop with the best solution so far. None is no limit.
        solver: `highs`, `gurobi` or `scip`. `auto` is Gurobi where it can run, and otherwise HiGHS.
        workers: The number of cores to use. None is all that are available, up to 8.
        strategies: Keys of a config's `solver.benders` section, such as `{"cuts": "multi"}`.
        stabiliser: As for `solve`.
        cut_rules: As for `solve`.
        callback: As for `solve`.
        gurobi_environments: How many Gurobi environments the run may hold. Each takes a licence seat, and lets one
            more worker solve.

    Returns:
        A `Solution`. Check its `status`: an infeasible or unbounded model, or a time limit, raises no exception.

    Raises:
        InputError: An option is wrong, or the model has a part that cannot be solved. The message names it.
        SolverError: The solver is unavailable, or failed.
        AuditError: The solution failed its check.
    """
    given = {"gap": gap, "time_limit": time_limit, "name": solver, "workers": workers, "benders": strategies or {}}
    given["gurobi_environments"] = gurobi_environments
    search = Search(validate(SolverSettings, given | {"method": "benders"}, "decomp.benders"), callback)
    is_extended = stabiliser or cut_rules or search.settings.benders.cut_rules
    with search.statistics.building():  # a stabiliser or a cut rule is shown every variable that the user named
        compiled = read_model(model, first_stage, merge=not is_extended)
    return _solution(_solve(model, compiled, search, Extensions(stabiliser, cut_rules)), search)


def lagrangian(
    model: Any,
    first_stage: Any,
    *,
    gap: float = 1e-4,
    time_limit: float | None = None,
    solver: str = "auto",
    workers: int | None = None,
    callback: Callback | None = None,
    gurobi_environments: int = 1,
) -> Solution:
    """Solve a two-stage Pyomo model by Lagrangian decomposition with branching, and load the solution into it.

    Use it where the second stage has integer variables and the first stage is not binary, which `benders` refuses.
    Each first-stage variable needs a lower limit, from its bounds or from first-stage constraints. If one has no
    upper limit, the run may not close its gap. The arguments mean the same as those of `benders`.

    Returns:
        A `Solution`.

    Raises:
        InputError: An option is wrong, or the model has a part that cannot be solved. The message names it.
        SolverError: The solver is unavailable, or failed.
        AuditError: The solution failed its check.
    """
    given = {"gap": gap, "time_limit": time_limit, "name": solver, "workers": workers, "method": "lagrangian"}
    given["gurobi_environments"] = gurobi_environments
    search = Search(validate(SolverSettings, given, "decomp.lagrangian"), callback)
    with search.statistics.building():
        compiled = read_model(model, first_stage)
    return _solution(_solve(model, compiled, search, Extensions()), search)


def compare_model(
    model: Any,
    first_stage: Any,
    *,
    gap: float = 1e-4,
    time_limit: float | None = None,
    solver: str = "auto",
    workers: int | None = None,
    strategies: Mapping[str, Any] | None = None,
    callback: Callback | None = None,
    gurobi_environments: int = 1,
) -> list[Result]:
    """Solve a Pyomo model as one problem and then by decomposition, and load the better solution into it.

    Both runs use the same solver. The decomposition is Benders where that is exact or `strategies` names a cut rule,
    and otherwise the Lagrangian method. The arguments mean the same as those of `benders`.

    Returns:
        A list of two `Result` objects, the monolith's first, which `track` can log. The seconds of each include
            reading the model. If the first run is interrupted, the list holds only that one.

    Raises:
        InputError: An option is wrong, or the model has a part that cannot be solved. The message names it.
        SolverError: The solver is unavailable, or failed.
        AuditError: The solution failed its check.
    """
    given = {"gap": gap, "time_limit": time_limit, "name": solver, "workers": workers, "benders": strategies or {}}
    given["gurobi_environments"] = gurobi_environments
    settings = validate(SolverSettings, given, "decomp.compare_model")
    has_rules = bool(settings.benders.cut_rules)
    first = Search(settings.without_cut_rules().model_copy(update={"method": "monolithic"}), callback)
    with first.statistics.building():
        compiled = read_model(model, first_stage, merge=not has_rules)
    reading = first.clock.elapsed
    whole = _solve(model, compiled, first, Extensions())
    if whole.status == "interrupted":
        return [whole]
    moved = settings.name == "auto" and whole.solver == "highs"
    method = "benders" if has_rules else decomposition_for(compiled.program)
    changes = {"method": method, "name": "highs" if moved else settings.name}
    second = Search(settings.model_copy(update=changes), callback)
    second.clock.started, second.statistics.seconds["build"] = second.clock.started - reading, reading
    if moved:
        second.notes.add("Ran on HiGHS because the monolith had to, which keeps the comparison fair.")
    parts = _solve(model, compiled, second, Extensions())
    if first.bounds.best.values is not None and first.bounds.upper * abs(
        first.bounds.cost_scale
    ) < second.bounds.upper * abs(second.bounds.cost_scale):
        load(model, compiled, first.bounds.best.values[0])
    return [whole, parts]


def _solve(model: Any, compiled: Compiled, search: Search, extensions: Extensions) -> Result:
    def add_answer(result: Result, compiled: Compiled) -> None:
        (cost, values), bound = search.bounds.best, search.bounds.proven_bound()
        if values is not None:
            load(model, compiled, values[0])
            result.objective = checked_objective(model, compiled, values[0], cost * compiled.cost_scale)
            first = (compiled.variables[at] for at in np.flatnonzero(compiled.program.first_stage))
            result.first_stage = {variable.name: variable.value for variable in first}
        result.gap = relative_gap(bound, cost)
        result.set_bound(float(bound * compiled.cost_scale) if np.isfinite(bound) else None)

    name = "model" if model.name == "unknown" else model.name
    result = solve_two_stage(search, name, lambda: compiled, add_answer, extensions, inputs=_fingerprint(compiled))
    result.seconds = search.clock.elapsed  # the solution is not in the model until it has been loaded
    return result


def _fingerprint(compiled: Compiled) -> str:
    template, matrix = compiled.program.template, compiled.program.template.matrix
    digest = hashlib.sha256(repr((template.constant, compiled.cost_scale)).encode())
    for part in (
        *(template.cost, template.square, template.lower, template.upper, template.integer, template.row_lower),
        *(template.row_upper, matrix.data, matrix.indices, matrix.indptr, compiled.program.first_stage),
    ):
        digest.update(np.ascontiguousarray(part, dtype="<f8").tobytes())
    return digest.hexdigest()


def _solution(result: Result, search: Search) -> Solution:
    names = [part.name for part in fields(Solution) if part.name != "blocks"]
    figures = {name: getattr(result, name) for name in names}
    figures["notes"] = result.notes + result.warnings  # a Solution has no warnings of its own
    return Solution(**figures, blocks=search.statistics.blocks)
