"""Find a good way to run a short stretch of time, a subhorizon. It proves nothing about the whole."""

from dataclasses import replace

from decomp.core.arrays import Floats
from decomp.engine.methods.linearised import Linearised
from decomp.engine.program import Problem, Tangents
from decomp.engine.runtime import Solvers, Stopped
from decomp.engine.solvers import Limits, SolverResult, Status

MOST_POLLS = 300
"""The solver's polls after which it ends with the solution that it has."""
MOST_REFINEMENTS = 10
"""Of the tangents. A subhorizon only has to give a good plan, which is then costed truly."""


def solve_subhorizon(
    problem: Problem, tangents: Tangents, solvers: Solvers, *, gap: float = 0.0, allowed: float = 0.0, effort: int = 1
) -> Floats | None:
    """A solution within the relative `gap` or the absolute error `allowed`, or None if there is no optimum.

    A hard one ends with the solution that it has, after `effort` times the usual polls.
    """
    model = Linearised(problem, tangents, solvers, "pricing")
    best: tuple[float, Floats] | None = None
    for _ in range(MOST_REFINEMENTS):
        start, watch = model.start(best[1]) if best else None, solvers.clock.poll_limit(effort * MOST_POLLS)
        result = _solve(model, solvers, Limits(gap=gap, absolute_gap=allowed, start=start, watch=watch))
        if result.status is Status.UNBOUNDED and model.steepen():
            continue
        if not result.has_solution:
            break
        values = problem.cleaned(result.values[: problem.width])
        cost = problem.objective(values)
        best = best if best and best[0] <= cost else (cost, values)
        error = max(allowed, gap * abs(cost))
        if cost - result.objective <= error or not model.refine(values, error):
            break
    return best[1] if best else None


def _solve(model: Linearised, solvers: Solvers, limits: Limits) -> SolverResult:
    if solvers.clock.must_stop:
        raise Stopped
    result = model.solver.solve(replace(limits, seconds=solvers.clock.remaining))
    if result.status is Status.STOPPED and not result.has_solution:
        raise Stopped
    return result
