"""A status and a bound are proven, whatever the costs, the solver and its parameters."""

import json

import pyomo.environ as pyo
import pytest

import decomp
from decomp.engine.solvers import SolverResult, Status
from decomp.engine.solvers.highs import Highs
from tests.conftest import CONFIGS, METHODS, ROOT, require_gurobi

FAULTS = ROOT / "tests/faults"
UNIT = {"name": "G", "min_power": 20, "max_power": 60, "cost_linear": 0.2, "cost_no_load": 3}
SITE = {"load": [10, 30, 50, 20, 10, 40], "generators": [UNIT], "battery": {"power_cost": 0.1, "energy_cost": 0.1}}


@pytest.fixture(params=["highs", "gurobi", "scip"])
def solver(request):
    if request.param == "gurobi":
        require_gurobi()
    if request.param == "scip":
        pytest.importorskip("pyscipopt")
    return request.param


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("penalty", [1e3, 1e5, 1e7, 1e9])
def test_dear_lost_load_is_avoided(method, solver, penalty):
    """The unit is 10.012 short in one hour, which takes that energy and 0.012 more power, for a quarter of a day."""
    keys = {"unserved_energy_cost": penalty, "solver.method": method, "solver.name": solver}
    result = decomp.solve(decomp.load_case(FAULTS / "high-penalty.yaml", keys))
    assert (result.status, result.objective) == ("optimal", pytest.approx((0.44 * 0.012 + 0.261 * 10.012) / 4, 1e-4))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("penalty", [1e5, 1e7])
def test_dear_lost_load_is_paid_where_it_must_be(solve, method, solver, penalty):
    result = solve(method, {"name": solver}, load=[30, 61], generators=[UNIT], unserved_energy_cost=penalty)
    assert (result.status, result.objective) == ("optimal", pytest.approx(penalty + 0.2 * 90 + 2 * 3))


def test_windows_are_solved_on_every_solver(solver):
    """Three hours on make the 160 kWh. The battery then needs 20 kW and 30 kWh."""
    result = decomp.solve(decomp.load_case(FAULTS / "windows-on-scip.yaml", {"solver.name": solver}))
    assert (result.status, result.objective) == ("optimal", pytest.approx(160 * 0.2 + 3 * 3 + 0.1 * 50 / 4))


@pytest.mark.parametrize("method", METHODS)
def test_a_solver_that_wrongly_says_infeasible_is_not_believed(solve, monkeypatch, method):
    honest = Highs.solve

    def misled_by_costs(self, limits):
        return SolverResult(Status.INFEASIBLE) if self.problem().cost.any() else honest(self, limits)

    monkeypatch.setattr(Highs, "solve", misled_by_costs)
    with pytest.raises(decomp.SolverError):
        solve(method, **SITE)


def one_greedy_scenario(cost_beyond_ten, within):
    """The first scenario earns 5 for each x, which costs 1. The second pays for all beyond 10, or 11 with its z."""
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(within=within, bounds=(0, None)), pyo.Var([0, 1], bounds=(0, None))
    model.z = pyo.Var([0, 1], within=pyo.Binary)
    model.sold = pyo.Constraint(expr=model.y[0] <= model.x + model.z[0])
    model.beyond = pyo.Constraint(expr=model.y[1] >= model.x - 10 - model.z[1])
    model.cost = pyo.Objective(expr=model.x - 5 * model.y[0] + cost_beyond_ten * model.y[1] + sum(model.z.values()))
    return model


@pytest.mark.parametrize("within", [pyo.Reals, pyo.Integers])
def test_a_scenario_that_is_unbounded_alone_is_held_by_the_others(within):
    model = one_greedy_scenario(6, within)
    solution = decomp.lagrangian(model, [model.x], solver="highs", time_limit=60)
    assert (solution.status, solution.objective, model.x.value) == ("optimal", pytest.approx(11 - 60 + 2), 11)
    model = one_greedy_scenario(3, within)
    assert decomp.lagrangian(model, [model.x], solver="highs", time_limit=60).status == "unbounded"


def test_a_first_stage_that_nothing_limits_is_refused_by_name():
    model = one_greedy_scenario(4, pyo.Reals)
    with pytest.raises(decomp.InputError, match=r"`x`.*upper bound"):
        decomp.lagrangian(model, [model.x], solver="highs", time_limit=60)


@pytest.fixture
def gurobi_env(tmp_path, monkeypatch):
    require_gurobi()
    monkeypatch.chdir(tmp_path)
    return (tmp_path / "gurobi.env").write_text


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("lines", ["Method 2\nCrossover 0\n", "FeasibilityTol 0.01\nIntFeasTol 0.1\n"])
def test_parameters_that_a_proof_rests_on_are_overruled_out_loud(solve, gurobi_env, method, lines):
    gurobi_env(lines)
    result = solve(method, {"name": "gurobi"}, **SITE)
    assert (result.status, result.objective) == ("optimal", pytest.approx(42.25))
    assert result.lower_bound <= 42.25 + 1e-9
    assert all(line in " ".join(result.notes) for line in lines.splitlines())


def test_gurobis_log_stays_out_of_json(cli, write, gurobi_env):
    gurobi_env("OutputFlag 1\nLogToConsole 1\n")
    done = cli("run", write(**SITE, solver={"name": "gurobi"}), "--json", "--no-track")
    assert json.loads(done.stdout)["objective"] == pytest.approx(42.25)


@pytest.mark.parametrize("method", METHODS)
def test_the_shorter_time_limit_holds(solve, gurobi_env, method):
    gurobi_env("TimeLimit 0\n")
    result = solve(method, {"name": "gurobi"}, **SITE)
    assert result.status == "time_limit"
    assert "TimeLimit" in " ".join(result.notes)
    gurobi_env("TimeLimit 1000\n")
    assert solve(method, {"name": "gurobi", "time_limit": 1e-9}, **SITE).status == "time_limit"


@pytest.mark.parametrize(("fails", "words"), [("polish", "not polished"), ("all", "linearised")])
def test_a_suboptimal_quadratic_solve_costs_no_plan(monkeypatch, tmp_path, solve, fails, words):
    require_gurobi()
    import gurobipy

    class Model(gurobipy.Model):
        def __getattr__(self, name):
            if name == "Status" and self.IsQP and (fails == "all" or not self.IsMIP):
                return gurobipy.GRB.SUBOPTIMAL
            return super().__getattr__(name)

    monkeypatch.setattr(gurobipy, "Model", Model)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    result = solve("monolithic", {"name": "gurobi"}, load=[30, 40], generators=[UNIT | {"cost_quadratic": 0.01}])
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.2 * 70 + 2 * 3 + 0.01 * 2500))
    assert words in " ".join(result.notes)


@pytest.mark.slow
def test_the_islet_is_cut_into_windows_on_scip():
    pytest.importorskip("pyscipopt")
    keys = {"solver.gap": 0.02, "analysis": {"saving": False, "marginal_prices": False}}
    scip, highs = (
        decomp.solve(decomp.load_case(CONFIGS / "islet.yaml", keys | {"solver.name": name}))
        for name in ("scip", "highs")
    )
    assert (scip.status, scip.method) == ("optimal", "lagrangian")
    assert max(scip.lower_bound, highs.lower_bound) <= min(scip.objective, highs.objective)
