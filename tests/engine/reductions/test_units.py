"""A model's units and its large limits change nothing: the answer stays, or is refused by name."""

import copy
import os

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import decomp
from tests.conftest import METHODS, ROOT, methods_for, require_gurobi, slow_after
from tests.random_cases import random_config

SEEDS = int(os.environ.get("DECOMP_SEEDS", 20))


@pytest.fixture(params=["highs", "gurobi"])
def solver(request):
    if request.param == "gurobi":
        require_gurobi()
    return request.param


def random_program(rng):
    """Two stages in plain units, feasible and bounded. Some columns have no upper bound, and some rows no side."""
    first, own, blocks, height = rng.integers(1, 4), rng.integers(2, 5), rng.integers(1, 4), rng.integers(2, 5)
    width = first + own * blocks
    integer = np.r_[rng.random(first) < 0.4, np.zeros(own * blocks, bool)]
    matrix = np.zeros((height * blocks, width))
    for block in range(blocks):
        columns = np.r_[:first, first + block * own : first + (block + 1) * own]
        shape = height, len(columns)
        matrix[block * height : (block + 1) * height, columns] = rng.integers(-5, 9, shape) * (rng.random(shape) < 0.6)
    inside = rng.integers(0, 6, width) * (rng.random(width) < 0.7)
    kind, activity = rng.integers(3, size=len(matrix)), matrix @ inside
    lower = np.where(kind == 0, -np.inf, activity - (kind == 1) * rng.integers(0, 4, len(matrix)))
    upper = np.where(kind == 1, np.inf, activity + (kind == 0) * rng.integers(0, 4, len(matrix)))
    cost = rng.integers(-4, 12, width).astype(float)
    most = np.where((cost <= 0) | integer | (rng.random(width) < 0.3), inside + rng.integers(1, 9, width), np.inf)
    return first, cost, integer, most, matrix, lower, upper


def in_units(program, column, row, money):
    first, cost, integer, most, matrix, lower, upper = program
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(len(cost)), within=lambda _, j: pyo.Integers if integer[j] else pyo.Reals)
    for j in x:
        x[j].bounds = 0, most[j] / column[j]
    model.rows = pyo.ConstraintList()
    for entries, low, high, factor in zip(matrix * column, lower, upper, row, strict=True):
        if entries.any():
            body = sum(float(factor * entry) * x[j] for j, entry in enumerate(entries))
            model.rows.add((float(factor * low), body, float(factor * high)))
    model.cost = pyo.Objective(expr=sum(float(money * cost[j] * column[j]) * x[j] for j in x))
    return model, [x[j] for j in range(first)]


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_every_column_and_row_in_a_unit_of_its_own(seed, solver):
    rng = np.random.default_rng(seed)
    program = _, cost, integer, most, matrix, lower, upper = random_program(rng)
    rows = LinearConstraint(matrix, lower, upper)
    expected = milp(cost, constraints=rows, integrality=integer, bounds=Bounds(0, most), options={"mip_rel_gap": 0}).fun

    def factors(count):
        return 10.0 ** (rng.uniform(-1, 1, count) * [12, 12, 6, 3][seed % 4])

    money = factors(1)[0]
    model, first_stage = in_units(program, np.where(integer, 1, factors(len(cost))), factors(len(matrix)), money)
    solution = decomp.benders(model, first_stage, solver=solver, gap=1e-6)
    assert solution.status == "optimal"
    assert solution.objective / money == pytest.approx(expected, rel=2e-6, abs=1e-5)
    assert solution.bound / money <= expected + 1e-5


def with_limits(config, limit, seed):
    """Add a slack unit, and set some of the limits to `limit`."""
    config, rng = copy.deepcopy(config), np.random.default_rng(seed)
    slack = {"name": "Slack", "min_power": 4.4, "cost_linear": 16, "cost_no_load": 80, "startup_cost": 2}
    config["generators"].append(slack | {"max_power": limit})
    grid = config.get("grid", {})
    for section, key in [(config["battery"], "max_power"), (config["battery"], "max_energy"), (grid, "import_limit")]:
        if rng.random() < 0.6:
            section[key] = limit
    if "export" in grid:  # never worth more than import, or the limits themselves would be the answer
        prices = np.minimum(grid["export"]["price"], np.min(grid["price"])).tolist()
        grid["export"] = {"price": prices, "limit": limit if rng.random() < 0.6 else 30}
    config["battery"]["power_cost"] += 300 * bool(np.min(grid.get("price", 0)) < 0)
    if np.min(grid.get("price", 0)) < 0:
        config.pop("surplus_energy_cost", None)
    return config


@pytest.mark.parametrize("seed", slow_after(12, range(SEEDS)))
def test_large_limits_in_small_cases(solve, seed):
    config, limit = random_config(20_000 + seed), 10.0 ** (12 - seed % 7)
    expected = solve(**with_limits(config, 2e4, seed))
    for method in methods_for(config):
        try:
            result = solve(
                method, {"gap": 1e-4, "name": ["highs", "auto"][seed % 2]}, **with_limits(config, limit, seed)
            )
        except decomp.InputError as refusal:
            assert "max_power of Slack" in str(refusal)
            assert expected.status == "infeasible"
            continue
        assert (result.status, result.objective) == (expected.status, pytest.approx(expected.objective, rel=2e-4))
        assert result.objective is None or result.lower_bound <= expected.objective + 1e-6 * abs(expected.objective)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("limit", [1e7, 1e12])
def test_a_slack_unit(method, limit, solver):
    case = decomp.load_case(ROOT / "tests/cases/large-limit.yaml", {"solver.method": method, "solver.name": solver})
    units = [unit.model_dump(exclude_defaults=True) for unit in case.generators]
    units[1]["max_power"] = limit
    result = decomp.solve(decomp.load_case(case.path, {"generators": units, "solver": case.config.solver.model_dump()}))
    # The slack unit alone: 360 kWh at 1.61, and six hours at 7.93.
    assert (result.objective, result.power_capacity) == (pytest.approx(627.18), pytest.approx(0, abs=1e-6))
    assert "max_power of Slack" in result.notes[0]


def test_a_far_limit_that_binds_is_kept(solve):
    battery = {"power_cost": 12, "energy_cost": 12, "max_power": 1e7}
    for method in METHODS:
        result = solve(method, load=[1, 1], grid={"price": [1, 5], "export": {"price": [1, 5]}}, battery=battery)
        assert (result.power_capacity, result.objective) == pytest.approx((1e7, 6 - 2e7))


def test_a_limit_that_cannot_be_tightened_is_refused_by_its_key(solve):
    unit = {"name": "Cheap", "min_power": 1, "max_power": 1e12, "cost_linear": 1, "cost_no_load": 5}
    with pytest.raises(decomp.InputError, match="max_power of Cheap is too large"):
        solve(load=[5], generators=[unit], grid={"price": 3, "export": {"price": 2}})


def test_a_leak_through_the_integrality_tolerance_is_solved_again(solve):
    require_gurobi()
    # 0.004 kW are short, which a unit of 90,000 kW can make while it counts as off.
    units = [{"name": "G", "max_power": 100, "cost_linear": 1}, {"name": "H", "max_power": 9e4, "cost_no_load": 500}]
    units[1] |= {"cost_linear": 2, "min_up_hours": 2}
    for method in METHODS:
        result = solve(method, {"name": "gurobi"}, load=[100.004, 50, 20], generators=units)
        assert (result.status, result.objective) == ("optimal", pytest.approx(170 + 500 + 0.008))


def test_a_coefficient_that_highs_would_drop(solver):
    model = pyo.ConcreteModel()
    model.wind, model.bought, model.built = pyo.Var(bounds=(0, 5e9)), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 1))
    model.supply = pyo.Constraint(expr=1e-9 * model.wind + model.bought + model.built >= 3)
    model.cost = pyo.Objective(expr=0.05 * model.wind + 1e8 * model.bought + 2e8 * model.built)
    solution = decomp.benders(model, [model.built], solver=solver)
    assert (solution.objective, solution.bound, model.wind.value) == pytest.approx((1.5e8, 1.5e8, 3e9))


def two_rows(small, cost):
    """No units make both of x's coefficients ordinary."""
    model = pyo.ConcreteModel()
    model.x, model.y, model.z = (pyo.Var(bounds=(0, None)) for _ in range(3))
    model.faint = pyo.Constraint(expr=small * model.x + model.y + model.z >= 3)
    model.plain = pyo.Constraint([1, 2], rule=lambda m, k: m.x + k * m.y + m.z >= 4 + k)
    model.cost = pyo.Objective(expr=cost * model.x + 2 * model.y + 5 * model.z)
    return model


@pytest.mark.parametrize("small", [1e-10, 1e-17])
def test_a_faint_coefficient_is_solved_where_it_cannot_matter_and_refused_where_it_can(solver, small):
    model = two_rows(small, cost=1)
    assert decomp.benders(model, [model.z], solver=solver).objective == pytest.approx(2 + 2 * 3)
    model = two_rows(small, cost=0)
    with pytest.raises(decomp.InputError, match=r"`faint`: the coefficient 1e-1\d of `x` is too small"):
        decomp.benders(model, [model.z], solver=solver)


@pytest.mark.parametrize("big", [1e7, 1e9, 1e12])
def test_a_big_m(solver, big):
    model = pyo.ConcreteModel()
    model.is_open, model.made = pyo.Var(range(3), within=pyo.Binary), pyo.Var(range(3), bounds=(0, None))
    model.only_if_open = pyo.Constraint(range(3), rule=lambda m, i: m.made[i] <= big * m.is_open[i])
    model.demand = pyo.Constraint(expr=sum(model.made.values()) >= 10)
    fixed, running = [50, 20, 90], [2, 6, 1]
    model.cost = pyo.Objective(expr=sum(fixed[i] * model.is_open[i] + running[i] * model.made[i] for i in range(3)))
    solution = decomp.benders(model, [model.is_open], solver=solver)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(70))


def test_costs_far_below_the_penalties(solver):
    model = pyo.ConcreteModel()
    model.x, model.y, model.short = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 9)), pyo.Var(range(12), bounds=(0, None))
    model.need = pyo.Constraint(range(12), rule=lambda m, t: m.x + m.y + m.short[t] >= t)
    model.cost = pyo.Objective(expr=2 * model.x + model.y + 1e12 * sum(model.short.values()))
    solution = decomp.benders(model, [model.x], solver=solver)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(2 * 2 + 9))


def test_extensions_see_the_models_own_units():
    class Recording:
        def cuts(self, state, point):
            seen.append((state.upper[0], point[0]))
            return [*state.cuts_at(point), decomp.Cut(None, 3e9, np.array([-1.0]))]

    model, seen = pyo.ConcreteModel(), []
    model.x, model.y = pyo.Var(bounds=(0, 5e9)), pyo.Var(bounds=(0, None))
    model.need = pyo.Constraint(expr=1e-9 * model.x + model.y >= 4)
    model.cost = pyo.Objective(expr=1e-9 * model.x + 2 * model.y)
    assert decomp.benders(model, [model.x], cut_rules=[Recording()]).objective == pytest.approx(4)
    assert seen[-1] == pytest.approx((5e9, 4e9))
