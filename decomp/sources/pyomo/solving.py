"""Solve any two-stage Pyomo model, and load the solution into it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from decomp.core.validation import validate
from decomp.engine.methods.benders.strategies import Extensions
from decomp.engine.runtime import Callback, Search
from decomp.engine.seams import CutRule, Stabiliser
from decomp.engine.settings import SolverSettings
from decomp.pipeline import Pipeline
from decomp.pipeline.comparison import compared
from decomp.results.result import Result
from decomp.sources.pyomo.reading import require_understood, variables_in
from decomp.sources.pyomo.source import ModelSource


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
    settings = validate(SolverSettings, given | {"method": "benders"}, "decomp.benders")
    has_rules = bool(stabiliser or cut_rules or settings.benders.cut_rules)
    return _solution(
        Pipeline(_source(model, first_stage, settings, has_rules), callback, Extensions(stabiliser, cut_rules))
    )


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
    settings = validate(SolverSettings, given, "decomp.lagrangian")
    return _solution(Pipeline(_source(model, first_stage, settings, False), callback))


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
    sources: list[ModelSource] = []

    def solve(own: SolverSettings) -> Result:
        sources.append(_source(model, first_stage, own, bool(settings.benders.cut_rules)))
        return run_loading(Pipeline(sources[-1], callback))

    results = compared(solve, settings)
    sign = -1 if results[0].sense == "maximise" else 1
    costs = [math.inf if result.objective is None else sign * result.objective for result in results]
    if costs[0] < costs[-1]:
        sources[0].load_solution()
    return results


def source_for(model: Any, first_stage: Any, settings: Mapping[str, Any], *, has_rules: bool) -> ModelSource:
    """`settings` are the keys of a config's `solver` section."""
    own = validate(SolverSettings, dict(settings), "decomp.solve: settings")
    return _source(model, first_stage, own, has_rules or bool(own.benders.cut_rules))


def _source(model: Any, first_stage: Any, settings: SolverSettings, has_rules: bool) -> ModelSource:
    require_understood(model)
    name, variables = "model" if model.name == "unknown" else model.name, list(variables_in(first_stage))
    return ModelSource(name, settings, lambda: (model, variables), has_rules=has_rules)


def run_loading(pipeline: Pipeline, checkpoint: Any = None, *, resume: bool = False) -> Result:
    result = pipeline.run(checkpoint, resume=resume)
    result.seconds = pipeline.search.clock.elapsed  # the solution is not in the model until it has been loaded
    result.cpu_seconds = pipeline.search.clock.processor_seconds
    if (answer := result._answer) and answer.source.wants_duals:
        answer.source.add_duals(result, answer, Search(pipeline.search.settings))
    result._answer = None
    return result


def _solution(pipeline: Pipeline) -> Solution:
    result = run_loading(pipeline)
    figures = {part.name: getattr(result, part.name) for part in fields(Solution) if part.name != "blocks"}
    figures["notes"] = result.notes + result.warnings  # a Solution has no warnings of its own
    return Solution(**figures, blocks=pipeline.search.statistics.blocks)
