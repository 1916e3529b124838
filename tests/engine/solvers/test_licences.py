"""Gurobi's seats, licence errors and own limits. The bundled licence does the solving behind each mock."""

import threading

import pytest

import decomp
from tests.conftest import CONFIGS, require_gurobi

SCENARIOS = {
    "load": [10, 30, 12, 34, 9, 28, 11, 36],
    "scenarios": {"hours": 2, "commitment": "shared"},
    "generators": [{"name": "G", "min_power": 5, "max_power": 25, "cost_linear": 1, "cost_no_load": 3}],
    "grid": {"price": 4},
    "battery": {"power_cost": 6, "energy_cost": 6},
}
DAYS = SCENARIOS | {"scenarios": {"hours": 2}}
CASES = {"monolithic": SCENARIOS, "benders": SCENARIOS, "lagrangian": DAYS}


@pytest.fixture
def gurobipy():
    require_gurobi()
    return pytest.importorskip("gurobipy")


@pytest.fixture
def seats(gurobipy, monkeypatch):
    """Counts the environments that are open, and the solves that overlap in one."""
    seen, busy = {"open": 0, "most": 0, "overlaps": 0}, set()

    class Env(gurobipy.Env):
        is_seated = False

        def start(self):
            self.is_seated = True
            seen["open"] += 1
            seen["most"] = max(seen["most"], seen["open"])
            return super().start()

        def dispose(self):
            seen["open"] -= self.is_seated  # gurobipy 13.0.0 calls this again when the object is collected
            self.is_seated = False
            super().dispose()

    class Model(gurobipy.Model):
        def __init__(self, env):
            super().__init__(env=env)
            self._seat = id(env)

        def optimize(self, callback=None):
            seen["overlaps"] += self._seat in busy
            busy.add(self._seat)
            threading.Event().wait(0.001)
            super().optimize(callback)
            busy.discard(self._seat)

    monkeypatch.setattr(gurobipy, "Env", Env)
    monkeypatch.setattr(gurobipy, "Model", Model)
    return seen


@pytest.mark.parametrize("method", CASES)
@pytest.mark.parametrize("allowed", [1, 2])
def test_a_run_holds_only_the_seats_allowed_and_gives_them_back(solve, seats, method, allowed):
    result = solve(method, {"name": "gurobi", "workers": 4, "gurobi_environments": allowed}, **CASES[method])
    assert result.objective == pytest.approx(solve(**CASES[method]).objective)
    assert seats == {"open": 0, "most": 1 if method == "monolithic" else allowed, "overlaps": 0}


@pytest.mark.parametrize("method", ["benders", "lagrangian"])
def test_dask_workers_with_several_threads(solve, seats, method):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 3, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(processes=False, protocol="tcp", **options) as cluster:
        result = solve(method, {"name": "gurobi", "cluster": cluster.scheduler_address}, **CASES[method])
    assert result.objective == pytest.approx(solve(**CASES[method]).objective)
    assert (seats["open"], seats["overlaps"]) == (0, 0)
    assert "lost" not in " ".join(result.notes)


@pytest.mark.parametrize("method", CASES)
@pytest.mark.parametrize(("number", "after"), [(10009, 0), (10022, 0), (10030, 0), (10022, 1), (10030, 1)])
def test_every_licence_error_falls_back_alike(solve, gurobipy, monkeypatch, method, number, after):
    solves = []

    class Env(gurobipy.Env):
        def start(self):
            if not after:
                raise gurobipy.GurobiError(number, "no seat")
            return super().start()

    class Model(gurobipy.Model):
        def optimize(self, callback=None):
            solves.append(None)
            if len(solves) > after:
                raise gurobipy.GurobiError(number, "no seat")
            super().optimize(callback)

    monkeypatch.setattr(gurobipy, "Env", Env)
    monkeypatch.setattr(gurobipy, "Model", Model)
    result = solve(method, {"name": "auto"}, **CASES[method])
    assert (result.solver, result.objective) == ("highs", pytest.approx(solve(**CASES[method]).objective))
    assert f"error {number}" in " ".join(result.notes)
    with pytest.raises(decomp.SolverError, match=f"error {number}"):
        solve(method, {"name": "gurobi"}, **CASES[method])


@pytest.mark.parametrize("method", ["monolithic", "benders"])
@pytest.mark.parametrize(("limit", "value"), [("NodeLimit", 0), ("SoftMemLimit", 1e-6), ("SolutionLimit", 1)])
def test_a_limit_in_gurobi_env_is_named(gurobipy, tmp_path, monkeypatch, method, limit, value):
    units = [
        {"name": f"G{n}", "min_power": 31 + 7 * n, "max_power": 40 + 9 * n, "cost_linear": 20 - n, "min_up_hours": 3}
        | {"cost_no_load": 90 + 31 * n, "startup_cost": 200}
        for n in range(7)
    ]
    keys = {"generators": units, "solver.method": method, "solver.name": "gurobi", "solver.gap": 0}
    case = decomp.load_case(CONFIGS / "utility-base.yaml", keys)
    (tmp_path / "gurobi.env").write_text(f"{limit} {value}\n")
    monkeypatch.chdir(tmp_path)
    result = decomp.solve(case)
    assert f"Gurobi stopped at its {limit}" in " ".join(result.notes)
    assert result.status == "stalled"
    assert limit == "SoftMemLimit" or result.lower_bound < result.objective


def test_a_limit_that_ends_the_rough_plan_still_leaves_a_plan(gurobipy, tmp_path, monkeypatch):
    case = decomp.load_case(CONFIGS.parent / "tests/cases/feed-in-above-price.yaml", {"grid.simultaneous": "forbid"})
    (tmp_path / "gurobi.env").write_text("SolutionLimit 1\n")
    monkeypatch.chdir(tmp_path)
    assert decomp.solve(case).objective >= 10.5 - 1e-6
