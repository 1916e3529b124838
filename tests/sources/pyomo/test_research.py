"""What the author of a model or a method works with."""

import numpy as np
import pyomo.environ as pyo
import pytest

import decomp
from experiments.examples import depots, farmer, hedging
from experiments.families import tuning

HIGHS = {"name": "highs"}


def stock(late_limit=None):
    """Stock costs 1, and what is bought late 1.5, for a demand of 4 or 9."""
    model = pyo.ConcreteModel()
    model.stock, model.late = pyo.Var(bounds=(0, 10)), pyo.Var([4, 9], bounds=(0, late_limit))
    model.enough = pyo.Constraint([4, 9], rule=lambda m, demand: m.stock + m.late[demand] >= demand)
    model.cost = pyo.Objective(expr=model.stock + 0.75 * sum(model.late.values()))
    return model


def test_solve_takes_a_model_and_loads_its_duals():
    model = stock()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = decomp.solve(model, first_stage=[model.stock], settings=HIGHS | {"method": "benders"})
    assert (result.objective, model.stock.value) == pytest.approx((4 + 0.75 * 5, 4))
    assert [model.dual[row] for row in model.enough.values()] == pytest.approx([0.25, 0.75])
    assert result.schedules["duals"]["dual"].to_dict() == pytest.approx({"enough[4]": 0.25, "enough[9]": 0.75})
    with pytest.raises(decomp.InputError, match="together with its `first_stage`"):
        decomp.solve(model)


def test_the_farmers_land_is_worth_what_one_more_acre_earns():
    model = farmer.build()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    before = decomp.benders(model, [model.acres], solver="highs", gap=1e-9).objective
    price = model.dual[model.land]
    model.land.set_value(sum(model.acres.values()) <= 501)
    assert price == pytest.approx(decomp.benders(model, [model.acres], solver="highs", gap=1e-9).objective - before)


def test_a_forgotten_first_stage_variable_is_named():
    model, _ = tuning.facility_location(6, kind="cvar")
    result = decomp.solve(model, first_stage=[model.is_open], settings=HIGHS | {"gap": 0.05})
    assert "It would with `threshold` in the first stage" in result.warnings[0]
    assert not decomp.solve(
        model, first_stage=[model.is_open, model.threshold], settings=HIGHS | {"gap": 0.05}
    ).warnings


def test_a_refusal_names_the_forgotten_variable_that_causes_it():
    model = pyo.ConcreteModel()
    model.stock, model.is_open = pyo.Var(bounds=(0, 10)), pyo.Var(domain=pyo.Binary)
    model.late = pyo.Var(range(8), bounds=(0, None))
    model.enough = pyo.Constraint(range(8), rule=lambda m, demand: m.stock + m.late[demand] >= demand)
    model.needs_depot = pyo.Constraint(range(8), rule=lambda m, demand: m.late[demand] <= 9 * m.is_open)
    model.cost = pyo.Objective(expr=model.stock + model.is_open + 0.2 * sum(model.late.values()))
    with pytest.raises(decomp.InputError, match=r"not binary.*It would with `is_open` in the first stage"):
        decomp.solve(model, first_stage=[model.stock], settings=HIGHS | {"method": "benders"})


def test_a_registered_method_is_given_the_scenarios(monkeypatch):
    seen = []

    def watched(program, bounds):
        seen.append(program.weights)
        hedging.progressive_hedging(program, bounds)

    monkeypatch.setitem(decomp.engine.registry.REGISTERED, "watched", watched)
    model = farmer.build()
    result = decomp.solve(model, first_stage=[model.acres], settings=HIGHS | {"method": "watched", "gap": 1e-3})
    assert seen[0] == pytest.approx([1 / 3] * 3) and result.objective == pytest.approx(108_390, rel=1e-3)


def test_a_model_that_stays_in_the_solver(monkeypatch):
    def method(program, bounds):
        problem = program.scenario(1)
        model, (first,) = program.model(problem), program.shared
        whole = model.solve()
        model.set_bounds([first], 0, 0)
        assert model.solve().objective == pytest.approx(1.5 * whole.objective)
        model.set_costs([1 - first], 2 * problem.cost[1 - first])
        assert model.solve().objective == pytest.approx(3 * whole.objective)
        model.add_rows(np.ones(2), -np.inf, whole.values.sum() / 3)
        solved = model.solve()
        assert solved.status == "infeasible" and solved.violation == pytest.approx(whole.values.sum() * 2 / 3)
        assert solved.ray == pytest.approx([1, -1])
        model.set_row_bounds([1], -np.inf, np.inf)
        bounds.offer_bound(0 * model.solve().objective)
        with pytest.raises(ValueError, match="NaN"):
            model.set_costs([0], np.nan)

    monkeypatch.setitem(decomp.engine.registry.REGISTERED, "warm", method)
    model = stock()
    assert decomp.solve(model, first_stage=[model.stock], settings=HIGHS | {"method": "warm"}).bound == 0


class FromMatrices:
    """The textbook's cuts, which must be the engine's own."""

    def __init__(self):
        self.rays = self.compared = self.nodes = 0

    def cuts(self, state, point):
        self.nodes += state.at_node
        cuts, constants, slopes = [], np.zeros(state.groups), np.zeros((state.groups, len(point)))
        for part in state.subproblems():
            if (solved := part.solve(point)).status == "infeasible":
                slope = -solved.ray @ part.coupling
                cuts.append(decomp.Cut(None, solved.violation - slope @ point, slope))
            else:
                slopes[part.group] += (slope := -part.share * solved.duals @ part.coupling)
                constants[part.group] += part.share * solved.objective - slope @ point
        self.rays += len(cuts)
        for own in () if cuts else state.cuts_at(point):
            assert constants[own.group] + slopes[own.group] @ point == pytest.approx(own.constant + own.slope @ point)
            self.compared += 1
        return cuts or [decomp.Cut(group, constants[group], slopes[group]) for group in range(state.groups)]


def test_a_rule_sees_matrices_duals_and_rays():
    model, rule = stock(late_limit=2), FromMatrices()
    assert decomp.benders(model, [model.stock], cut_rules=[rule], solver="highs").objective == pytest.approx(8.5)
    assert rule.rays and rule.compared
    model, rule = depots.build(), FromMatrices()
    plain = decomp.benders(model, [model.is_open], solver="highs").objective
    assert decomp.benders(model, [model.is_open], cut_rules=[rule], solver="highs").objective == pytest.approx(
        plain, rel=2e-4
    )


def test_a_rule_is_called_at_nodes():
    rule, (model, first_stage) = FromMatrices(), tuning.facility_location(8, 1)
    found = decomp.benders(model, first_stage, cut_rules=[rule], solver="highs", gap=1e-3)
    assert rule.nodes and found.objective == pytest.approx(
        decomp.benders(model, first_stage, solver="highs").objective, rel=1e-3
    )


def test_a_large_model_in_odd_units_is_scaled_without_factorising(monkeypatch):
    monkeypatch.setattr("scipy.sparse.linalg.spsolve", None)
    model, first_stage = tuning.facility_location(6, 1, "cvar")
    model.tiny = pyo.Constraint(expr=1e-7 * model.scenario[0].short[0] + model.scenario[0].short[1] <= 1e4)
    found = decomp.benders(model, first_stage, solver="highs", gap=1e-3).objective
    assert found == pytest.approx(
        decomp.benders(*tuning.facility_location(6, 1, "cvar"), solver="highs").objective, rel=1e-3
    )
