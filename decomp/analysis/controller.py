"""What a controller without perfect foresight would save. It is a simulation, and proves no bound."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from pyomo.core import Constraint

from decomp.analysis.forecast import like_day_forecast
from decomp.analysis.replay import as_today, difference, sizes_of
from decomp.core.errors import AuditError
from decomp.engine.methods.windows.receding import DeadEnd, RecedingHorizon
from decomp.engine.program import with_costs_scaled
from decomp.engine.runtime import Search, Threads, value_of
from decomp.results.result import Result
from decomp.site.audit import inspect
from decomp.site.building import build
from decomp.site.case import Case
from decomp.site.case.life import in_year
from decomp.site.case.schema import Controller
from decomp.site.large_limits import tightened
from decomp.site.model.extraction import extract_plan
from decomp.site.model.formulation import Formulation
from decomp.site.plan import Plan
from decomp.site.schedules import schedules, steps_index

OVER_ALL_TIME = ("cycle_limit", "tier", "minimum", "true_up")


@dataclass(frozen=True)
class Simulated:
    dispatch: pd.DataFrame | None = None
    unserved_energy: float | None = None
    cost: float | None = None
    energy_short: float | None = None
    """By how much the battery ends emptier than it began."""
    failed_at: str | None = None
    dead_end: int | None = None


def add_controller(result: Result, baseline: Result, case: Case, controller: Controller, search: Search) -> None:
    """Replay the result's sizes, in the first year of any project. Raises `Stopped` if the search is stopped first."""
    case = (in_year(case, 0) if case.is_whole_life else case).without_risk()
    sized, (ideal, ideal_today) = (
        case.with_sizes(*sizes_of(result, case)),
        (_cost(own, case) for own in (result, baseline)),
    )
    cases = [_as_it_begins(sized.alone(outcome), result, outcome) for outcome in range(case.scenarios)]
    # With neither a battery nor a commitment there is nothing to plan ahead, so the ideal cost stands.
    has_choices = case.has_commitment or bool(case.battery.existing.energy)
    every = [*cases, *map(as_today, cases)] if has_choices else cases
    runs = value_of(partial(_side_by_side, every, controller, search), search)
    run, today = _expected(runs[: len(cases)], case), Simulated(cost=ideal_today)
    if has_choices:
        today = _expected(runs[len(cases) :], case)
    result.notes += [note for note in search.solvers.backend.notes if note not in result.notes]
    result.controller = controller.model_dump() | {
        "replan_hours": _stride(case, controller) * case.step_hours,
        "cost": run.cost,
        "cost_without_battery": today.cost,
        "saving": difference(today.cost, run.cost),
        "saving_with_foresight": difference(ideal_today, ideal),
        "unserved_energy": run.unserved_energy,
        "energy_short_at_end": run.energy_short,
        "failed_at": run.failed_at,
        "failed_at_without_battery": today.failed_at,
        "seconds": search.clock.elapsed,
    }
    if run.dispatch is not None:
        result.schedules["controller_dispatch"] = run.dispatch


def _cost(result: Result, case: Case) -> float | None:
    """Expected, in the first year."""
    if result.objective is None:
        return None
    return float(sum(costs[0] @ case.weights for costs in result._year_costs.values()))


def _as_it_begins(case: Case, result: Result, outcome: int) -> Case:
    """A controller cannot choose its past, so under a cyclic start it begins as the ideal plan does."""
    if case.battery.start != "cyclic":
        return case
    share = result.dispatch["stored"][outcome].iloc[-1] / result.energy_capacity if result.energy_capacity else 0.0
    return case.with_config("battery", start=float(np.clip(share, case.battery.min_soc, case.battery.max_soc)))


def _expected(runs: list[Simulated], case: Case) -> Simulated:
    for outcome, run in enumerate(runs):
        if run.dead_end is not None:
            return Simulated(failed_at=case.place(outcome, run.dead_end))
    unserved, cost, short = (
        case.weights @ [(run.unserved_energy, run.cost, run.energy_short) for run in runs]
    ).tolist()
    return Simulated(pd.concat([run.dispatch for run in runs]).set_index(steps_index(case)), unserved, cost, short)


def _side_by_side(cases: list[Case], controller: Controller, search: Search) -> list[Simulated]:
    # Pyomo cannot compile in two threads at once.
    simulations = [_prepared(case, controller, search, reports=case is cases[0]) for case in cases]
    count = min(len(cases), search.settings.cores)
    with closing(Threads(lambda first, *_: simulations[first::count], count, search.solvers, search.notes)) as threads:
        by_thread = threads.each(lambda own: [simulate() for simulate in own])
    return [by_thread[number % count][number // count] for number in range(len(cases))]


def _stride(case: Case, controller: Controller) -> int:
    return max(1, case.steps_in(controller.replan_hours or 0.0))


def _prepared(case: Case, controller: Controller, search: Search, *, reports: bool) -> Callable[[], Simulated]:
    tight = tightened(case, search)
    formulation, truth = build(tight)
    expected = truth.program
    if controller.forecast == "like_day":
        _, forecast = build(like_day_forecast(tight, controller.horizon_hours), tight.typical_power)
        expected = with_costs_scaled(forecast.program, truth.cost_scale / forecast.cost_scale)
    goals, totals = (
        np.flatnonzero([id(row) in wanted for row in truth.constraints])
        for wanted in (_rows_of(formulation, "final_energy"), _rows_of(formulation, *OVER_ALL_TIME))
    )

    def on_step(step: int) -> None:
        if reports and search.history.is_due(search.clock.elapsed):
            search.statistics.iterations = step
            search.report("controller")

    def simulate() -> Simulated:
        ahead, stride = max(1, case.steps_in(controller.horizon_hours)), _stride(case, controller)
        try:
            values = RecedingHorizon(truth.program, expected, goals, totals, search).run(ahead, stride, on_step)
        except DeadEnd as end:
            return Simulated(dead_end=end.step)
        return _audited(case, formulation, extract_plan(formulation, truth.reader(values)))

    return simulate


def _rows_of(formulation: Formulation, *names: str) -> set[int]:
    families = formulation.model.component_objects(Constraint)
    return {id(row) for family in families if family.local_name in names for row in family.values()}


def _audited(case: Case, formulation: Formulation, plan: Plan) -> Simulated:
    """Against what really happened. Only the energy at the end may fall short, and that is reported."""
    inspection = inspect(case, plan)
    found = inspection.found
    if broken := [str(violation) for violation in found if violation.family != "final energy"]:
        raise AuditError(f"the controller's plan for {case.name} failed its audit: {'; '.join(broken)}")
    return Simulated(
        dispatch=schedules(formulation, plan)["dispatch"],
        unserved_energy=float(np.sum(plan.flows.get("unserved", 0.0))) * case.step_hours,
        cost=sum(inspection.costs.values()),
        energy_short=sum(violation.amount for violation in found) + 0.0,
    )
