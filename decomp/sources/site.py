"""A site in the pipeline."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from decomp.core.arrays import Floats
from decomp.core.errors import AuditError, InputError
from decomp.core.formatting import counted
from decomp.engine.compiled import Compiled
from decomp.engine.runtime import Callback, CheckpointFile, Search
from decomp.pipeline import Audited, Pipeline, Source
from decomp.results.result import Result
from decomp.site.audit import audit
from decomp.site.audit.bill import bill_of
from decomp.site.audit.simultaneous import simultaneous_flows
from decomp.site.building import build
from decomp.site.case import Case
from decomp.site.case.meter import needs_direction, rules_against_windows
from decomp.site.case.schema import DAYS_A_YEAR, at_bus
from decomp.site.large_limits import NoCeiling, tightened
from decomp.site.model.extraction import extract_plan, first_scenario_costs
from decomp.site.model.schedules import layers, schedules
from decomp.site.plan import Plan


def solve_site(case: Case, *, callback: Callback | None = None) -> Result:
    """Solve a case as its `solver` section says, with none of the analyses."""
    return Pipeline(SiteSource(case), callback).run()


class SiteSource(Source):
    shows_scaled_points = True
    may_overcharge = True  # an unfinished MIP can pay for too cold a start

    def __init__(self, case: Case, resumed: Path | None = None) -> None:
        super().__init__(case.name, case.config.solver)
        self.case = _with_meter_of(resumed, case) if resumed else case
        """As the user gave it, whatever the formulation has tightened. The audit is against this."""
        self._unforced: NoCeiling | None = None
        shares_commitment = case.has_commitment and case.shared_commitment and case.scenarios > 1
        if self.settings.method == "lagrangian" and shares_commitment:
            raise InputError(
                "solver.method: lagrangian needs scenarios.commitment: per_scenario; "
                "use benders for a shared commitment"
            )

    def compile(self, search: Search) -> Compiled:
        try:
            tight = tightened(self.case, search)
        except NoCeiling as refusal:
            if not needs_direction(self.case).any():
                raise
            # With no ceiling for the meter's directions, a plan that keeps to them unforced is still optimal.
            self._unforced = refusal
            search.notes.add("The data imply no limit on the meter, so its directions were checked and not forced.")
            tight = tightened(self.case.with_config("grid", simultaneous="allow"), search)
        with search.statistics.building():
            self.formulation, compiled = build(tight)
        return compiled

    def identity(self) -> str:
        case, grid = self.case, self.case.config.grid
        is_sparing = grid and grid.export and grid.simultaneous == "forbid" and not case.has_direction_in_every_step
        return case.identity() + (" with directions where they matter" if is_sparing else "")

    def describe(self, result: Result) -> None:
        case, power = self.case, self.case.config.units.power
        if self._unforced and result.status == "unbounded":
            raise self._unforced
        result.units, result.warnings = case.config.units.model_dump(), list(case.warnings)
        for name in case.capacities:
            result.units[f"capacities.{name}"] = f"{power}h" if case.sizes[name].is_energy else power
        result.filled = {key: source["filled"] for key, source in case.sources.items() if source["filled"]}
        result.input_hash, result.case = case.fingerprint(), case
        if result.method == "lagrangian" and (rules := rules_against_windows(case)) and not case.is_cut_by_month:
            result.notes.append(f"No scenario was cut into windows, because of {' and '.join(rules)}.")
        if dear := int(needs_direction(case).sum()):
            result.notes.append(f"The meter runs one way, which took a choice in {counted(dear, 'step')}.")

    def plan(self, compiled: Compiled, values: Floats) -> Plan:
        return extract_plan(self.formulation, compiled.reader(values))

    def audit(self, compiled: Compiled, values: Floats) -> Audited:
        try:
            inspection = audit(self.case, self.plan(compiled, values))
        except AuditError:
            if self._unforced:
                raise self._unforced from None
            raise
        costs = inspection.costs
        if premium := self.weighing.premium(inspection.scenario_costs, self.case.weights):
            costs["risk"] = premium
        commitment = compiled.reader(values[:1])(self.formulation.commitment_integers())[0]
        fields = {"costs": costs, "_scenario_costs": inspection.scenario_costs, "_commitment": commitment}
        return Audited(sum(costs.values()), sum(map(abs, costs.values())), fields | self._fields_of(inspection.plan))

    def _fields_of(self, plan: Plan) -> dict[str, Any]:
        case, size = self.case, plan.sizes["energy_capacity"]

        def energy(flow: str) -> float:
            return float(case.weights @ plan.flows.get(flow, 0 * case.load).sum(axis=1)) * case.step_hours + 0.0

        drawn = energy("discharge") / case.battery.discharge_efficiency
        return {
            "power_capacity": plan.sizes["power_capacity"],
            "energy_capacity": size,
            "capacities": {name: plan.sizes[name] for name in case.capacities},
            "cycles_a_year": drawn / size * DAYS_A_YEAR / case.days if size else None,
            "unserved_energy": sum(energy(at_bus("unserved", bus)) for bus in case.loads),
            "simultaneous": simultaneous_flows(case, plan),
            "bill": bill_of(case, plan),
            "schedules": schedules(self.formulation, plan),
            "_layers": layers(self.formulation, plan),
        }

    def disagreement(self, compiled: Compiled, values: Floats) -> str:
        modelled = first_scenario_costs(self.formulation, compiled.reader(values))
        return "".join(
            f"; in scenario 0, `{term}` is {costs[0]:.8g} by the audit and {modelled.get(term, 0.0):.8g} in the model"
            for term, costs in audit(self.case, self.plan(compiled, values)).costs_by_scenario.items()
            if not np.isclose(costs[0], modelled.get(term, 0.0), atol=1e-6)
        )


def _with_meter_of(checkpoint: Path, case: Case) -> Case:
    """The case with its meter modelled as in the run that wrote the checkpoint."""
    grid, inputs = case.config.grid, case.identity()
    if not (grid and grid.export) or grid.simultaneous == "allow":
        return case
    if grid.simultaneous == "forbid":
        return replace(case, has_direction_in_every_step=CheckpointFile(checkpoint, inputs).is_for_inputs())
    both_ways = case.with_config("grid", simultaneous="allow").identity()
    if both_ways != inputs and CheckpointFile(checkpoint, both_ways).is_for_inputs():
        raise InputError(
            f"{checkpoint}: is of a run that could import and export at once; set grid.simultaneous: allow to go on "
            "with it, or run without --resume for one meter"
        )
    return case
