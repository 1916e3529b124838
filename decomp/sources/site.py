"""A site in the pipeline."""

from dataclasses import replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from decomp.core.arrays import Floats
from decomp.core.errors import AuditError, InputError
from decomp.core.formatting import counted
from decomp.engine.compiled import Compiled
from decomp.engine.risk import ConditionalValueAtRisk
from decomp.engine.runtime import Callback, CheckpointFile, Search
from decomp.engine.seams import Expectation, Weighing
from decomp.engine.settings import BendersSettings
from decomp.pipeline import Audited, Pipeline, Source
from decomp.results.record import PENALTIES
from decomp.results.result import Result
from decomp.site.audit import audit
from decomp.site.audit.bill import bill_of
from decomp.site.audit.simultaneous import simultaneous_flows
from decomp.site.case import Case
from decomp.site.case.life import years_of
from decomp.site.case.meter import needs_direction, rules_against_windows
from decomp.site.case.schema import BATTERY_SIZES, DAYS_A_YEAR, MAIN_BATTERY, at_bus, of_battery
from decomp.site.case.siting import placed_batteries
from decomp.site.energy import energy_summary, served
from decomp.site.kernel import build_master, library, uncovered
from decomp.site.network_results import built_sites, network_summary
from decomp.site.plan import Plan
from decomp.site.schedules import layers, schedules

if TYPE_CHECKING:
    from decomp.sources.site_program import SiteProgram

FEWEST_STEPS = 500
"""Below so many, `auto` takes the monolith: it is over in a blink too, and its sizes are exact."""
BY_KERNEL = "The dispatch kernel solved the subproblems of Benders, as the site has one bus and no on/off decisions."


def solve_site(case: Case, *, callback: Callback | None = None) -> Result:
    """Solve a case as its `solver` section says, with none of the analyses."""
    return Pipeline(SiteSource(case), callback).run()


def weighing_of(case: Case) -> Weighing:
    return ConditionalValueAtRisk(risk.level, risk.weight) if (risk := case.config.risk) else Expectation()


class SiteSource(Source):
    shows_scaled_points = True
    may_overcharge = True  # an unfinished MIP can pay for too cold a start

    def __init__(self, case: Case, resumed: Path | None = None, *, has_rules: bool = False) -> None:
        super().__init__(case.name, case.config.solver)
        self.case = _as_stored(resumed, case) if resumed else case
        """As the user gave it, whatever the formulation has tightened. The audit is against this."""
        shares_commitment = case.has_commitment and case.shared_commitment and case.scenarios > 1
        if self.settings.method == "lagrangian" and shares_commitment:
            raise InputError(
                "solver.method: lagrangian needs scenarios.commitment: per_scenario; "
                "use benders for a shared commitment"
            )
        self._has_rules, self._resumed = has_rules, resumed
        self.weighing = weighing_of(case)
        self.written: SiteProgram | None = None
        """None where the kernel solves the site."""

    @cached_property
    def years(self) -> list[tuple[Case, float]]:
        return years_of(self.case)

    @property
    def formulation(self) -> Any:
        """The first year's Pyomo model or kernel's chain, once it is compiled."""
        return self.written.formulations[0] if self.written else self._kernel.years[0].chain

    def compile(self, search: Search) -> Compiled:
        if not self.written:
            with search.statistics.timed("build"):
                if (obstacle := self._obstacle_to_kernel()) is None:
                    self._kernel, compiled = build_master(self.years, search)
                    search.notes.add(BY_KERNEL)
                    return compiled
            if obstacle:
                search.notes.add(f"The dispatch kernel was not used, because {obstacle}.")
        return self._program(search).compile(search)

    def write_out(self, cause: str, search: Search) -> None:
        search.notes.remove(BY_KERNEL)
        search.notes.add(f"The dispatch kernel handed the case to the LP solver, because {cause}.")
        self._program(search)

    def _program(self, search: Search) -> "SiteProgram":
        search.clock.preload("decomp.sources.site_program")
        from decomp.sources.site_program import SiteProgram

        self.written = self.written or SiteProgram(self.years)
        return self.written

    def _obstacle_to_kernel(self) -> str | None:
        """Why the kernel is not to run, or None if it is. The words are empty where nobody would expect it to."""
        case, settings = self.case, self.settings
        is_wanted = settings.method == "benders" or (settings.method == "auto" and case.load.size >= FEWEST_STEPS)
        if not is_wanted or case.has_commitment or case.network:
            return ""
        if lacking := next(uncovered(case), None):
            return f"it does not cover {lacking}"
        if not isinstance(self.weighing, ConditionalValueAtRisk if case.config.risk else Expectation):
            return "it does not know how the outcomes are weighed"
        if self._has_rules or settings.benders != BendersSettings():
            return "the run has its own rules or settings for Benders"
        if settings.cluster:
            return "the run is on a cluster"
        if self._resumed and self._resumed.exists():
            return "the run goes on from a checkpoint"
        return None if library() else "bess-decomp was installed without a C compiler; install it again with one"

    def identity(self) -> str:
        return _identity(self.case)

    def describe(self, result: Result) -> None:
        case, power = self.case, self.case.config.units.power
        if self.written and self.written.unforced and result.status == "unbounded":
            raise self.written.unforced
        result.units, result.warnings = case.config.units.model_dump(), list(case.warnings)
        for name in case.capacities:
            result.units[f"capacities.{name}"] = f"{power}h" if case.sizes[name].is_energy else power
        result.filled = {key: source["filled"] for key, source in case.sources.items() if source["filled"]}
        result.input_hash, result.case = case.fingerprint(), case
        if result.method == "lagrangian" and (rules := rules_against_windows(case)) and not case.is_cut_by_month:
            result.notes.append(f"No scenario was cut into windows, because of {' and '.join(rules)}.")
        if dear := int(needs_direction(case).sum()):
            result.notes.append(f"The meter runs one way, which took a choice in {counted(dear, 'step')}.")

    def plans(self, compiled: Compiled, values: Floats) -> list[Plan]:
        """One for each year."""
        return self.written.plans(compiled, values) if self.written else self._kernel.plans(values[0])

    def audit(self, compiled: Compiled, values: Floats) -> Audited:
        case, plans, shares = self.case, self.plans(compiled, values), np.array([share for _, share in self.years])
        by_year = [self._costs_in(year, plan) for (year, _), plan in zip(self.years, plans, strict=True)]
        terms, nothing = dict.fromkeys(term for own in by_year for term in own), np.zeros(case.scenarios)
        by_term = {term: np.array([own.get(term, nothing) for own in by_year]) for term in terms}
        costs = {term: float(case.weights @ (shares @ amounts)) + 0.0 for term, amounts in by_term.items()}
        scenario_costs = shares @ np.sum(list(by_term.values()), axis=0)
        premium = self.weighing.premium(scenario_costs, case.weights)
        if premium or (case.config.risk and case.config.risk.weight):
            costs["risk"] = premium
        commitment = self.written.commitment(compiled, values) if self.written else np.empty(0)
        fields = {"costs": costs, "_scenario_costs": scenario_costs, "_year_costs": by_term, "_commitment": commitment}
        fields |= self._fields_of(plans[0])
        fields["energy"] |= self._energy_costs(plans, costs, by_term)
        if case.is_whole_life:
            unserved = [sum(_energy(case, plan, at_bus("unserved", bus)) for bus in case.loads) for plan in plans]
            yearly = {term: (amounts @ case.weights + 0.0).tolist() for term, amounts in by_term.items()}
            fields["years"] = {"weight": shares.tolist(), "costs": yearly, "unserved_energy": unserved}
            fields["unserved_energy"] = float(shares @ unserved)
        return Audited(sum(costs.values()), sum(map(abs, costs.values())), fields)

    def _energy_costs(self, plans: list[Plan], costs: dict[str, float], by_term: dict[str, Floats]) -> dict[str, Any]:
        case, per_year = self.case, DAYS_A_YEAR / self.case.days
        energy = sum(share * served(year, plan) for (year, share), plan in zip(self.years, plans, strict=True))
        cash = per_year * sum(cost for term, cost in costs.items() if term not in PENALTIES)
        fuel = per_year * float(by_term["fuel"][0] @ case.weights) if "fuel" in by_term else None
        price = case.config.analysis.fuel_price
        return {
            "levelised_cost": cash / energy if energy > 0 else None,
            "fuel_cost": fuel,
            "fuel": fuel / price if fuel is not None and price else None,
        }

    def _costs_in(self, year: Case, plan: Plan) -> dict[str, Floats]:
        try:
            return audit(year, plan).costs_by_scenario
        except AuditError:
            if self.written and self.written.unforced:
                raise self.written.unforced from None
            raise

    def _fields_of(self, plan: Plan) -> dict[str, Any]:
        case = self.case
        power, size = (
            sum(plan.sizes[of_battery(size, name)] for name in (MAIN_BATTERY, *case.config.batteries))
            for size in BATTERY_SIZES
        )
        drawn = sum(
            _energy(case, plan, own.named("discharge")) / own.battery.discharge_efficiency
            for own in placed_batteries(case)
        )
        tables, drawn_layers = schedules(self.formulation, plan), layers(self.formulation, plan)
        return {
            "power_capacity": power,
            "energy_capacity": size,
            "capacities": {name: plan.sizes[name] for name in case.capacities},
            "sites": built_sites(case, plan) if case.network else {},
            "network": network_summary(case, plan) if case.network else {},
            "cycles_a_year": drawn / size * DAYS_A_YEAR / case.days if size else None,
            "unserved_energy": sum(_energy(case, plan, at_bus("unserved", bus)) for bus in case.loads),
            "simultaneous": simultaneous_flows(case, plan),
            "bill": bill_of(case, plan),
            "energy": energy_summary(case, plan, tables["dispatch"], drawn_layers),
            "schedules": tables,
            "_layers": drawn_layers,
        }

    def disagreement(self, compiled: Compiled, values: Floats) -> str:
        return self.written.disagreement(compiled, values) if self.written else ""


def _energy(case: Case, plan: Plan, flow: str) -> float:
    """Expected, in one scenario."""
    return float(case.weights @ plan.flows[flow].sum(axis=1)) * case.step_hours + 0.0 if flow in plan.flows else 0.0


def _identity(case: Case) -> str:
    """With words for each way in which the model is sparer than that of the first checkpoints."""
    grid = case.config.grid
    is_sparing = grid and grid.export and grid.simultaneous == "forbid" and not case.has_direction_in_every_step
    words = " with directions where they matter" if is_sparing else ""
    return (
        case.identity() + words + ("" if all(map(case.is_committed, case.generators)) else " with units that stay on")
    )


def _as_stored(checkpoint: Path, case: Case) -> Case:
    """The case with its units and its meter modelled as in the run that wrote the checkpoint."""
    for every_unit, every_step in product((False, True), repeat=2):
        stored = replace(case, commits_every_unit=every_unit, has_direction_in_every_step=every_step)
        if CheckpointFile(checkpoint, _identity(stored)).is_for_inputs():
            return stored
    grid, inputs = case.config.grid, case.identity()
    if not (grid and grid.export) or grid.simultaneous:
        return case
    both_ways = case.with_config("grid", simultaneous="allow").identity()
    if both_ways != inputs and CheckpointFile(checkpoint, both_ways).is_for_inputs():
        raise InputError(
            f"{checkpoint}: is of a run that could import and export at once; set grid.simultaneous: allow to go on "
            "with it, or run without --resume for one meter"
        )
    return case
