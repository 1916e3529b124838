"""Each seam takes an implementation from outside the engine."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import decomp
from decomp.engine.compiled import Compiled
from decomp.engine.program import Program
from decomp.engine.seams import Recourse, Rows
from decomp.engine.settings import SolverSettings
from decomp.engine.solvers.base import linear_problem
from decomp.pipeline import Audited, Pipeline, Source
from decomp.sources.site import SiteSource
from tests.conftest import METHODS


class WorstHalf:
    """CVaR at 50%, after Rockafellar and Uryasev. It takes the costs to be the same in all outcomes."""

    def as_expectation(self, program):
        template = program.template
        grown = replace(template, cost=0 * template.cost).with_columns(np.array([1.0, 2.0]), 0.0, np.inf)
        program = program.extended(grown.with_rows(sparse.csr_array([np.r_[template.cost, -1, -1]]), -np.inf, 0.0))
        is_level = np.arange(grown.width) == template.width
        return replace(program, shared=program.shared | is_level, first_stage=program.first_stage | is_level)

    def premium(self, costs, probabilities):
        return min(level + 2 * probabilities @ np.maximum(costs - level, 0) for level in costs) - probabilities @ costs


@pytest.mark.parametrize("method", METHODS)
def test_a_measure_of_risk(write, method):
    """A kW of battery costs 3, and saves 5 in one outcome of two. That pays only for the cautious."""
    config = {"load": [0, 0, 0, 12], "grid": {"price": 0, "import_limit": 6}, "unserved_energy_cost": 5}
    config |= {"battery": {"power_cost": 36, "energy_cost": 0}, "scenarios": {"hours": 2, "kind": "outcomes"}}
    case = decomp.load_case(write(**config, solver={"method": method, "name": "highs", "gap": 1e-7}))
    assert decomp.solve(case).objective == pytest.approx(15)
    source = SiteSource(case)
    source.weighing = WorstHalf()
    result = Pipeline(source).run()
    assert (result.status, result.objective, result.power_capacity) == ("optimal", pytest.approx(18), pytest.approx(6))
    source = SiteSource(case.with_config("battery", max_power=2))
    source.weighing = WorstHalf()
    assert Pipeline(source).run().costs == pytest.approx(
        {"battery_power": 6, "battery_energy": 0, "import": 0, "unserved": 10, "risk": 10}
    )


class AtMost:
    def __init__(self, variable, most):
        self.variable, self.most = variable, most

    def first_rows(self):
        return []

    def violated_rows(self, read):
        steps = np.flatnonzero((read(self.variable) > self.most + 1e-6).any(axis=0)).tolist()
        return [Rows([([self.variable[t] for t in steps], -np.ones(len(steps)))], np.full(len(steps), -self.most))]


@pytest.mark.parametrize("method", METHODS)
def test_several_families_of_rows(write, method):
    """Charging is held to 3 kW in each of two cheap hours, and discharging to 4 kW in the dear one."""

    class Limited(SiteSource):
        def compile(self, search):
            compiled, battery = super().compile(search), self.formulation.model.battery
            return replace(compiled, row_families=[AtMost(battery.charge, 3.0), AtMost(battery.discharge, 4.0)])

    config = {"load": [0, 0, 10], "grid": {"price": [1, 2, 9]}, "battery": {"power_cost": 0.8, "energy_cost": 0}}
    solver = {"method": method, "name": "highs", "benders": {"kernel": False}}
    result = Pipeline(Limited(decomp.load_case(write(**config, solver=solver)))).run()
    assert result.dispatch["import"].tolist() == pytest.approx([3, 1, 6], abs=0.01)


class Shortfall:
    """The expected cost of what a stock x leaves of three demands, at 2.4 for each unit."""

    name, is_quick, groups, start, reach = "by hand", True, 1, np.zeros(2), np.array([1, np.inf])
    origin, penalty, blocks, has_whole_sizes = np.zeros(2), 1.0, None, False
    demands, chances = np.array([10, 20, 40]), np.array([0.25, 0.5, 0.25])

    def solve(self, point, penalty):
        duals = 2.4 * self.chances * (self.demands > point[0])
        solved, slopes = np.array([point[0], duals @ (self.demands - point[0])]), sparse.csr_array([[-duals.sum(), -1]])
        return Recourse(solved, True, True, np.array([duals @ self.demands]), slopes)

    def objection(self, point):
        return None


class Stock(Source):
    def compile(self, search):
        nothing = np.zeros(0)
        columns = [1, 1], [0, -np.inf], [np.inf, np.inf], np.zeros(2, bool)
        master = linear_problem(*columns, sparse.csr_array((0, 2)), nothing, nothing, 0.0)
        return Compiled(Program.of(master), [], [], np.ones(2), nothing, 1.0, subproblem_solver=Shortfall())

    def identity(self):
        return "stock"

    def audit(self, compiled, values):
        cost = values[0, 0] + 2.4 * Shortfall.chances @ np.maximum(Shortfall.demands - values[0, 0], 0)
        return Audited(cost, cost, {"first_stage": {"x": values[0, 0]}})


def test_a_subproblem_solver():
    """Stock costs 1, so two of the three demands are covered."""
    result = Pipeline(Stock("stock", SolverSettings())).run()
    assert (result.status, result.method, result.subproblem_solver) == ("optimal", "benders", "by hand")
    assert (result.objective, result.bound) == pytest.approx([20 + 0.25 * 2.4 * 20] * 2)
    assert result.first_stage == pytest.approx({"x": 20})
