"""Solve on until the saving is known closely enough to pin the sizes down.

A gap is a share of the whole cost. Where the battery saves little, sizes far apart all meet it.
"""

import time
from dataclasses import replace

from decomp.analysis.economics import record_saving
from decomp.analysis.replay import Run, as_today, sizes_are_free
from decomp.core.formatting import figure
from decomp.results.result import Result
from decomp.site.case import Case

SHARE = 0.01
"""Of the saving: how much of it may stay in doubt."""
TIGHTEST_GAP = 1e-7
"""The solvers' own tolerances allow no less."""
EFFORT, LEAST_SECONDS, MOST_SECONDS = 4.0, 10.0, 120.0
"""Going on counts as cheap for so many times the seconds spent so far, within these two ends."""


def cheap_seconds(spent: float) -> float:
    return min(max(EFFORT * spent, LEAST_SECONDS), MOST_SECONDS)


def pinned_down(result: Result, without: Result, case: Case, run: Run) -> tuple[Result, Result]:
    """A result whose saving is recorded and its baseline, or closer ones if the user left the gap to us."""
    spent = result.seconds + without.seconds
    deadline = time.perf_counter() + cheap_seconds(spent)
    may_go_on = not case.config.solver.states_gap and spent < MOST_SECONDS / 2
    while may_go_on and result.status == without.status == "optimal" and (gap := _gap_needed(result)):
        reached = result.gap, without.gap
        result = _closer(result, case, gap, deadline, run)
        without = _closer(without, as_today(case), gap, deadline, run)
        record_saving(result, without, case)
        may_go_on = reached != (result.gap, without.gap)
    if (gap := _gap_needed(result)) and sizes_are_free(case):
        doubt = result.economics["most_saving"] - result.economics["least_saving"]
        result.warnings.append(
            f"The sizes are not pinned down: the saving in the period of the data is proven only to within "
            f"{figure(doubt)}, so quite different sizes may be as good. Set solver.gap to {gap:.0e} to settle them."
            + (" With on/off decisions, that can take far longer." if case.has_commitment else "")
        )
    return result, without


def _gap_needed(result: Result) -> float | None:
    """The gap of both solves that would leave little enough doubt, or None if they do already."""
    least, most = result.economics["least_saving"], result.economics["most_saving"]
    if least is None or most is None or not result.objective:
        return None
    cost = max(abs(result.objective), abs(result.economics["cost_without_battery"]))
    if most - least <= max(SHARE * abs(result.saving or 0.0), 4 * TIGHTEST_GAP * cost):
        return None
    # Solves stop right at their gap, and costs are flat near the optimum, so aim well inside the share.
    return max(0.1 * SHARE * abs(result.saving or most) / cost, TIGHTEST_GAP)


def _closer(result: Result, case: Case, gap: float, deadline: float, run: Run) -> Result:
    """The result of solving again to `gap`, if that is reached in time. Its seconds are those of both solves."""
    if (result.gap or 0.0) <= gap or (left := deadline - time.perf_counter()) <= 0:
        return result
    again = run(case.with_config("solver", gap=gap, time_limit=left, method=result.method))
    if again.status != "optimal":
        return result
    timings = {part: seconds + result.timings.get(part, 0.0) for part, seconds in again.timings.items()}
    notes = [*dict.fromkeys(result.notes + again.notes), f"Solved again to a gap of {gap:.1e}, as the saving is small."]
    history = again.history.assign(seconds=again.history["seconds"] + result.seconds)
    seconds = result.seconds + again.seconds
    solved = case.with_config("solver", gap=gap)  # so that the saved config gives these sizes again
    return replace(again, seconds=seconds, timings=timings, notes=notes, history=history, case=solved)
