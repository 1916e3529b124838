"""A site written out in Pyomo. This is apart from `site.py`, because the kernel need not wait for Pyomo's import."""

from collections.abc import Sequence

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.compiled import Compiled
from decomp.engine.runtime import Search
from decomp.site.audit import audit
from decomp.site.building import build, build_life
from decomp.site.case import Case
from decomp.site.case.ceilings import NoCeiling
from decomp.site.case.meter import needs_direction
from decomp.site.large_limits import tightened
from decomp.site.model.extraction import extract_plan, first_scenario_costs
from decomp.site.plan import Plan


class SiteProgram:
    def __init__(self, years: Sequence[tuple[Case, float]]) -> None:
        self._years = years
        self.unforced: NoCeiling | None = None
        """Why the meter's directions could not be forced, if so."""

    def compile(self, search: Search) -> Compiled:
        tight = [(self._tightened(case, search), weight) for case, weight in self._years]
        with search.statistics.building():
            if len(tight) > 1:
                self.formulations, compiled = build_life(tight)
            else:
                formulation, compiled = build(tight[0][0])
                self.formulations = [formulation]
        return compiled

    def _tightened(self, case: Case, search: Search) -> Case:
        try:
            return tightened(case, search)
        except NoCeiling as refusal:
            if not needs_direction(case).any():
                raise
            # With no ceiling for the meter's directions, a plan that keeps to them unforced is still optimal.
            self.unforced = refusal
            search.notes.add("The data imply no limit on the meter, so its directions were checked and not forced.")
            return tightened(case.with_config("grid", simultaneous="allow"), search)

    def plans(self, compiled: Compiled, values: Floats) -> list[Plan]:
        read = compiled.reader(values)
        return [extract_plan(formulation, read) for formulation in self.formulations]

    def commitment(self, compiled: Compiled, values: Floats) -> Floats:
        return compiled.reader(values[:1])([formulation.commitment_integers() for formulation in self.formulations])[0]

    def disagreement(self, compiled: Compiled, values: Floats) -> str:
        modelled = first_scenario_costs(self.formulations[0], compiled.reader(values))
        return "".join(
            f"; in scenario 0, `{term}` is {costs[0]:.8g} by the audit and {modelled.get(term, 0.0):.8g} in the model"
            for term, costs in audit(self._years[0][0], self.plans(compiled, values)[0]).costs_by_scenario.items()
            if not np.isclose(costs[0], modelled.get(term, 0.0), atol=1e-6)
        )
