"""Each seam takes an implementation from outside the engine."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import decomp
from decomp.engine.seams import LpSolutions, Rows
from decomp.engine.solvers import Status
from decomp.pipeline import Pipeline
from decomp.sources.site import SiteSource
from decomp.sources.smps.source import SmpsSource
from tests.conftest import METHODS
from tests.smps_files import write_smps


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
    result = Pipeline(Limited(decomp.load_case(write(**config, solver={"method": method, "name": "highs"})))).run()
    assert result.dispatch["import"].tolist() == pytest.approx([3, 1, 6], abs=0.01)


class Shortfall:
    """Solves min cost·y with y ≥ demand − x and y ≥ 0, in the block's scaled figures."""

    def __init__(self, block):
        self.program, self.solved = block.program, 0

    def solve(self, points, inputs, keys=None):
        self.solved += len(inputs)
        ((on_x, on_y),), cost = self.program.template.matrix.toarray(), self.program.template.cost[1]
        short = np.maximum(self.program.row_bounds(inputs)[0] - on_x * points, 0) / on_y
        duals, none = (short > 0) * cost / on_y, np.empty((len(inputs), 0))
        status = np.full(len(inputs), Status.OPTIMAL)
        return LpSolutions(
            status, cost * short[:, 0], -duals * on_x, -duals @ self.program.row_inputs, none, none, short
        )


def test_a_subproblem_solver(tmp_path):
    """Stock costs 1 and a shortfall 2.4, so two of the three demands are covered."""
    made = []

    class Special(SmpsSource):
        def compile(self, search):
            factories = [lambda block: None, lambda block: made.append(Shortfall(block)) or made[-1]]
            return replace(super().compile(search), subproblem_factories=factories)

    cor = "NAME A\nROWS\n N COST\n L MOST\n G NEED\nCOLUMNS\n X COST 1 NEED 1\n X MOST 1\n"
    cor += " Y COST 2.4 NEED 1\nRHS\n RHS MOST 99 NEED 1\nENDATA\n"
    tim = "TIME A\nPERIODS\n X MOST FIRST\n Y NEED SECOND\nENDATA\n"
    sto = "STOCH A\nINDEP DISCRETE\n RHS NEED 10 0.25\n RHS NEED 20 0.5\n RHS NEED 40 0.25\nENDATA\n"
    case = decomp.load_case(write_smps(tmp_path, cor=cor, tim=tim, sto=sto), {"solver.method": "benders"})
    result = Pipeline(Special(case)).run()
    assert (result.status, result.objective) == ("optimal", pytest.approx(20 + 0.25 * 2.4 * 20))
    assert sum(solver.solved for solver in made) == result.subproblems_solved > 0
