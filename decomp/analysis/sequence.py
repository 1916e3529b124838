"""The solves after the first. They share its time limit, and no fault in them costs its answer."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from decomp.analysis import resilience, risk, uncertainty
from decomp.analysis.break_even import add_break_even
from decomp.analysis.economics import plants, record_saving
from decomp.analysis.near_optimal import add_near_optimal
from decomp.analysis.nodal_prices import add_nodal_prices
from decomp.analysis.operation import add_prices_and_calm_plan
from decomp.analysis.precision import cheap_seconds, pinned_down
from decomp.analysis.replay import Run, as_today, sizes_are_free
from decomp.analysis.sensitivity import add_sensitivity
from decomp.analysis.starting_charge import unsupplied_charge
from decomp.analysis.target import add_further_per_cents
from decomp.core.errors import SolverError
from decomp.engine.runtime import Callback, Progress, Search, Stopped
from decomp.results.result import Result
from decomp.site.audit.simultaneous import simultaneous_warnings
from decomp.site.case import Case
from decomp.site.case.ceilings import NoCeiling
from decomp.sources.site import solve_site

SAVING = "the saving"


class _OutOfTime(Exception):
    def __str__(self) -> str:
        return "time limit"


def _uninterrupted(result: Result) -> Result:
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result


class Analyses:
    def __init__(self, case: Case, callback: Callback | None) -> None:
        self._case, self._callback, self._under_way = case, callback, ""
        self._deadline = time.perf_counter() + (case.config.solver.time_limit or float("inf"))

    def add_to(self, result: Result) -> Result:
        """Returns the result, or a closer one that was found on the way."""
        self._result = result
        try:
            self._analyse()
        except (_OutOfTime, KeyboardInterrupt, SolverError, NoCeiling) as cause:
            remedy = " To get it, run `decomp evaluate` on this result." if self._under_way is SAVING else ""
            self._result.warnings.append(
                f"The answer stands, but its analysis was not finished: {str(cause) or 'interrupted'}. "
                f"It stopped during {self._under_way}.{remedy}"
            )
        self._result.warnings += simultaneous_warnings(self._result.simultaneous, self._case.config.units.power)
        self._result.warnings += unsupplied_charge(self._result, self._case)
        self._result._answer = None  # it holds the whole model
        return self._result

    def _analyse(self) -> None:
        case, result, analysis, run = self._case, self._result, self._case.config.analysis, self._finished
        if result.status in ("infeasible", "unbounded") and not result.approximate:
            from decomp.analysis.diagnosis import add_diagnosis  # it imports Pyomo, which the kernel does without

            self._under_way = "the diagnosis"
            add_diagnosis(result, case, run)
        if result.objective is None or result.status == "interrupted":
            return
        self._under_way = "the operation of the cheaper outcomes"
        risk.operate_every_outcome(result, case, run)
        risk.add_outcomes(result, case)
        has_capital = case.is_whole_life or any(plant.capital for plant in plants(result, case))
        wants_saving = has_capital if analysis.saving is None else analysis.saving
        today = None
        if wants_saving or analysis.near_optimal or analysis.controller or analysis.sensitivity:
            self._under_way = SAVING
            record_saving(result, today := self._operated(run, as_today(case)), case)
            result, today = pinned_down(result, today, case, partial(self._operated, self._again))
            self._result = result
        self._add_operation(result, today)
        if case.config.outage:
            self._under_way = "the study of outages"
            resilience.add_survival(result, case)
            if analysis.saving is not False:
                resilience.add_cost_of_rule(result, case, run)
        count = analysis.further_per_cents
        is_sized = result.status == "optimal" and sizes_are_free(case)
        if count or (count is None and is_sized and case.renewable_target is not None):
            with self._if_cheap("the cost of a higher target", "further_per_cents", "1"):
                add_further_per_cents(result, case, count or 1, run)
        if analysis.break_even or (analysis.break_even is None and today and result.status == "optimal"):
            with self._if_cheap("the search for break-even prices", "break_even"):
                add_break_even(result, case, self._optimal)
        if analysis.controller and today:
            from decomp.analysis.controller import add_controller  # so does this

            self._under_way = "the controller's replay"
            controller = analysis.controller
            self._supervised(lambda search: add_controller(result, today, case, controller, search))
        if analysis.near_optimal:
            self._under_way = "the search for near-optimal sizes"
            add_near_optimal(result, case, analysis.near_optimal, run)
        if analysis.risk_frontier:
            self._under_way = "the frontier of risk"
            risk.add_frontier(result, case, run)
        if analysis.sensitivity and today:
            self._under_way = "the study of sensitivity"
            add_sensitivity(result, today, case, analysis.sensitivity, partial(self._operated, self._optimal))
        self._under_way = "the study of uncertainty"
        if analysis.uncertainty:
            uncertainty.add_values_of_information(result, case, run)
        if analysis.out_of_sample:
            uncertainty.add_out_of_sample(result, case, analysis.out_of_sample, run)
        if analysis.replications:
            uncertainty.add_replications(result, case, analysis.replications, run)

    def _operated(self, run: Run, case: Case) -> Result:
        """A result that may be set beside the first, or take its place."""
        risk.operate_every_outcome(result := run(case), case, self._finished)
        if result.objective is not None:
            risk.add_outcomes(result, case)
        return result

    def _add_operation(self, result: Result, today: Result | None) -> None:
        asked = False if self._case.is_whole_life else self._case.config.analysis.marginal_prices
        if asked or (asked is None and not self._case.has_outcomes and result.status in ("optimal", "approximate")):
            add, work = add_prices_and_calm_plan, "the marginal prices and the choice of a calm plan"
            if self._case.network:
                add, work = add_nodal_prices, "the nodal prices"
            with self._if_cheap(work, "marginal_prices"):
                solver = "highs" if result.solver == "highs" else self._case.config.solver.name
                self._supervised(partial(add, result), name=solver)
            risk.add_outcomes(result, self._case)
            if result.approximate:  # the replay's bound holds only for its sizes
                result.lower_bound = result.gap = None
            if today:  # the calm plan may be a little cheaper
                record_saving(result, today, self._case)

    @contextmanager
    def _if_cheap(self, work: str, key: str, value: str = "true") -> Iterator[None]:
        """Work that the user did not ask for gets only a little time, and a note if that runs out."""
        self._under_way, deadline, asked = work, self._deadline, getattr(self._case.config.analysis, key)
        if not asked:
            self._deadline = min(deadline, time.perf_counter() + cheap_seconds(self._result.seconds))
        try:
            yield
        except _OutOfTime:
            if asked:
                raise
            self._result.notes.append(f"There was no time for {work}; analysis.{key}: {value} waits for it.")
        except NoCeiling:
            if asked:
                raise
            self._result.notes.append(f"A missing limit stopped {work}; analysis.{key}: {value} names it.")
        finally:
            self._deadline = deadline

    def run(self, case: Case) -> Result:
        """Solve another problem than the user's. It may need another method, so the user's cut rules stay out."""
        return self._solve(case.with_keys(solver=case.config.solver.without_cut_rules()))

    def _solve(self, case: Case) -> Result:
        return solve_site(self._in_time_left(case), callback=self._show)

    def _in_time_left(self, case: Case) -> Case:
        if (left := max(self._deadline - time.perf_counter(), 1e-3)) == float("inf"):
            return case
        return case.with_config("solver", time_limit=min(left, case.config.solver.time_limit or left))

    def _supervised(self, work: Callable[[Search], None], **changes: object) -> None:
        search = Search(self._in_time_left(self._case.with_config("solver", **changes)).config.solver, self._show)
        try:
            work(search)
        except Stopped:
            raise (KeyboardInterrupt if search.clock.interrupted.is_set() else _OutOfTime) from None

    def _show(self, line: Progress) -> bool | None:
        """Without bound and cost, which are another problem's."""
        return self._callback and self._callback(replace(line, phase="analysis", bound=None, objective=None, cuts=0))

    def _again(self, case: Case) -> Result:
        """With the cut rules, because this result may replace the first."""
        return _uninterrupted(self._solve(case))

    def _finished(self, case: Case) -> Result:
        if (result := _uninterrupted(self.run(case))).status == "time_limit" and result.objective is None:
            raise _OutOfTime
        return result

    def _optimal(self, case: Case) -> Result:
        if (result := _uninterrupted(self.run(case))).status == "time_limit":
            raise _OutOfTime
        return result
