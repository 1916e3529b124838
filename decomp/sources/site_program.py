"""A site written out in Pyomo. This is apart from `site.py`, because the kernel need not wait for Pyomo's import."""

import numpy as np

from decomp.core.arrays import Floats
from decomp.engine.compiled import Compiled
from decomp.engine.runtime import Search
from decomp.site.audit import audit
from decomp.site.building import build
from decomp.site.case import Case
from decomp.site.case.ceilings import NoCeiling
from decomp.site.case.meter import needs_direction
from decomp.site.large_limits import tightened
from decomp.site.model.extraction import extract_plan, first_scenario_costs
from decomp.site.plan import Plan


class SiteProgram:
    def __init__(self, case: Case) -> None:
        self._case = case
        self.unforced: NoCeiling | None = None
        """Why the meter's directions could not be forced, if so."""

    def compile(self, search: Search) -> Compiled:
        try:
            tight = tightened(self._case, search)
        except NoCeiling as refusal:
            if not needs_direction(self._case).any():
                raise
            # With no ceiling for the meter's directions, a plan that keeps to them unforced is still optimal.
            self.unforced = refusal
            search.notes.add("The data imply no limit on the meter, so its directions were checked and not forced.")
            tight = tightened(self._case.with_config("grid", simultaneous="allow"), search)
        with search.statistics.building():
            self.formulation, compiled = build(tight)
        return compiled

    def plan(self, compiled: Compiled, values: Floats) -> Plan:
        return extract_plan(self.formulation, compiled.reader(values))

    def commitment(self, compiled: Compiled, values: Floats) -> Floats:
        return compiled.reader(values[:1])(self.formulation.commitment_integers())[0]

    def disagreement(self, compiled: Compiled, values: Floats) -> str:
        modelled = first_scenario_costs(self.formulation, compiled.reader(values))
        return "".join(
            f"; in scenario 0, `{term}` is {costs[0]:.8g} by the audit and {modelled.get(term, 0.0):.8g} in the model"
            for term, costs in audit(self._case, self.plan(compiled, values)).costs_by_scenario.items()
            if not np.isclose(costs[0], modelled.get(term, 0.0), atol=1e-6)
        )
