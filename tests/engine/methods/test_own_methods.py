"""Methods from outside the package run, and are checked, as ours are."""

import numpy as np
import pytest

import decomp
from decomp.engine import registry
from experiments.examples.hedging import fixed, progressive_hedging
from tests.conftest import CONFIGS, ROOT

# A unit of battery costs 2 for these two hours, and saves 5 − 1 where it is needed. The first ten always are, and the
# second ten only a quarter of the time.
TWO_LOADS = {
    "load": [0, 10, 0, 20],
    "grid": {"price": [1, 5, 1, 5]},
    "scenarios": {"hours": 2, "commitment": "shared", "weights": [3, 1]},
    "battery": {"power_cost": 12, "energy_cost": 12, "max_power": 50, "max_energy": 50},
}
OPTIMUM = 2 * 10 + 10 + 0.25 * 5 * 10


@pytest.fixture
def run(write, monkeypatch):
    def run(method, job=decomp.solve, config=TWO_LOADS, **solver):
        monkeypatch.setitem(registry.REGISTERED, "own", method)
        return job(decomp.load_case(write(**config, solver={"method": "own", "name": "highs"} | solver)))

    return run


def no_battery(program, bounds):
    problems = [fixed(program.scenario(s), program.shared, np.zeros(2)) for s in range(2)]
    plan = np.array([program.solve(problem).values for problem in problems])
    bounds.offer_plan(plan)
    return plan


def test_progressive_hedging_sizes_a_battery(run):
    whole, hedged = run(progressive_hedging, decomp.compare, gap=1e-3)
    assert whole.objective == pytest.approx(OPTIMUM)
    assert (hedged.method, hedged.status) == ("own", "optimal")
    assert hedged.lower_bound <= OPTIMUM + 1e-6 <= hedged.objective + 2e-6 <= 1.002 * OPTIMUM
    assert hedged.iterations == (hedged.history["phase"] == "round").sum() > 1
    assert "rests on its own proof" in hedged.notes[0]


def test_a_method_that_returns_early_has_stalled(run):
    result = run(no_battery)
    assert (result.status, result.objective, result.lower_bound) == ("stalled", 0.75 * 50 + 0.25 * 100, None)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda plan: plan[0], "shape"),
        (lambda plan: plan + np.eye(*plan.shape), "differs from scenario 0"),
        (lambda plan: plan - 1, "out of bounds"),
        (lambda plan: plan * np.nan, "out of bounds"),
        (lambda plan: 0 * plan, "breaks the program's row"),
    ],
)
def test_a_false_plan_is_refused(run, spoil, words):
    with pytest.raises(decomp.AuditError, match=words):
        run(lambda program, bounds: bounds.offer_plan(spoil(no_battery(program, bounds))))


def test_a_false_bound_is_caught(run):
    with pytest.raises(decomp.AuditError, match="its bound is false"):
        run(lambda program, bounds: (no_battery(program, bounds), bounds.offer_bound(2 * bounds.upper)))


def test_the_time_limit_ends_a_method(run):
    def endless(program, bounds):
        while True:
            no_battery(program, bounds)

    assert run(endless, time_limit=0.5).status == "time_limit"


def test_an_infeasible_case(run):
    config = TWO_LOADS | {"grid": {"price": 1, "import_limit": 1}}
    assert run(progressive_hedging, config=config).status == "infeasible"


def test_solve_gives_duals_and_statuses(run):
    def problem(**changes):
        arrays = {"cost": [3], "square": [0], "lower": [0], "upper": [np.inf], "integer": [False], "matrix": [[2]]}
        return decomp.Problem(**arrays | {"row_lower": [5], "row_upper": [np.inf]} | changes)

    def method(program, _):
        assert program.solve(problem()).duals == pytest.approx([1.5])
        assert program.solve(problem(integer=[True])).objective == pytest.approx(9)
        assert program.solve(problem(square=[1], cost=[-8])).objective == pytest.approx(-16, rel=1e-4)
        assert program.solve(problem(upper=[1])).bound == np.inf
        assert program.solve(problem(cost=[-1])).status == "unbounded"
        with pytest.raises(ValueError, match=r"Problem\.cost has the shape"):
            program.solve(problem(cost=[1, 2]))

    assert run(method).subproblems_solved == 5


def test_names():
    for name in ("benders", "../up", "Two Words"):
        with pytest.raises(decomp.InputError, match="cannot name a method"):
            decomp.register_method(name, no_battery)
    with pytest.raises(decomp.InputError, match=r"solver\.method: must be one of .*--plugin"):
        decomp.load_case(CONFIGS / "newsvendor.cor", {"solver.method": "os.system"})


@pytest.mark.slow
def test_a_study_runs_a_plugin_again_once_it_has_changed(cli, store, tmp_path):
    plugin = tmp_path / "mine.py"
    plugin.write_text((ROOT / "experiments" / "examples" / "hedging.py").read_text())
    (tmp_path / "study.yaml").write_text(
        f"cases: [{CONFIGS / 'newsvendor.cor'}]\nmethods: [monolithic, hedging]\nset: {{solver.gap: 1e-3}}"
    )
    first = cli("study", "study.yaml", "--plugin", plugin, "--json").json["cells"]
    assert [cell["objective"] for cell in first] == pytest.approx([162, 162], rel=1e-3)
    plugin.write_text(plugin.read_text().replace("rounds: int = 100", "rounds: int = 1"))
    second = cli("study", "study.yaml", "--plugin", plugin, "--json").json["cells"]
    assert (second[0]["run_id"], second[1]["status"]) == (first[0]["run_id"], "stalled")
