"""What is written as SMPS has the same optimum, for our reader and for SCIP's."""

import pytest

import decomp
from tests.conftest import CONFIGS, ROOT

HIGHS = {"solver.name": "highs", "solver.gap": 1e-6, "solver.method": "monolithic"}
SITE = {
    "load": [10, 10, 30, 5, 20, 40],
    "grid": {"price": [1, 5, 3, 2, 6, 1], "import_limit": 35},
    "battery": {"power_cost": 4, "energy_cost": 2},
    "sized_renewables": {"my pv": {"profile": [0, 1, 0.2, 0, 0.5, 0], "capacity_cost": 14}},
    "scenarios": {"hours": 3, "weights": [1, 3]},
}
UNIT = {"name": "G", "max_power": 20, "min_power": 8, "cost_linear": 2, "startup_cost": 3}


def assert_same_optimum(case, folder):
    files = decomp.write_smps(case, folder)
    assert [file.suffix for file in files] == [".smps", ".cor", ".tim", ".sto"]
    result, again = decomp.solve(case), decomp.solve(decomp.load_case(files[0], HIGHS))
    assert again.objective == pytest.approx(result.objective, rel=2e-6)
    return files[0], again


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"generators": [UNIT]},
        {"risk": {"level": 0.5, "weight": 0.5}},
        {"outage": {"hours": 1}},
        {"project": {"years": 2, "discount_rate": 0.1, "load_growth": 0.1}},
        {"scenarios": {}, "battery": None, "sized_renewables": {}, "unserved_energy_cost": 9},
    ],
)
def test_a_site(write, tmp_path, keys):
    assert_same_optimum(decomp.load_case(write(**SITE | keys), HIGHS), tmp_path / "smps")


def test_an_smps_problem_that_maximises(tmp_path):
    _, again = assert_same_optimum(decomp.load_case(CONFIGS / "newsvendor.cor", HIGHS), tmp_path)
    assert (again.sense, again.first_stage) == ("maximise", pytest.approx({"BUY": 60}))


@pytest.mark.parametrize(("function", "kind"), [("capacity_expansion", "cvar"), ("interdiction", "plain")])
def test_a_pyomo_model_in_scip(write, tmp_path, function, kind):
    file = ROOT / "experiments" / "families" / "tuning.py"
    config = write(model={"file": str(file), "function": function, "arguments": {"scenarios": 2, "kind": kind}})
    listed, again = assert_same_optimum(decomp.load_case(config, HIGHS, plugins=[file]), tmp_path / "smps")
    assert again.problem["scenarios"] >= 2
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    scip.readProblem(str(listed))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(again.objective, rel=2e-6)


def test_squares_and_the_command(cli, write, tmp_path):
    config = write(load=[5], generators=[{"name": "G", "max_power": 20, "cost_quadratic": 3}])
    assert "case.smps" in cli("export", config, "--out", "smps").stdout
    assert float((tmp_path / "smps" / "case.cor").read_text().partition("QUADOBJ")[2].split()[2]) == pytest.approx(6)
