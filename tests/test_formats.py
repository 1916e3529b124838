"""What users have stored or programmed against. Add to these tests and to tests/formats/; change nothing in them."""

import inspect
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import decomp
from decomp.cli import app
from decomp.study.grid import read_study
from decomp.study.running import _hash
from tests.conftest import environment

FIRST = Path(__file__).with_name("formats") / "1"
LAST = FIRST.with_name("373db31")
SIGNATURES = {
    "load_case": "path overrides",
    "solve": "case callback stabiliser cut_rules checkpoint resume first_stage settings",
    "compare": "case callback",
    "evaluate": "case sizes callback",
    "benders": "model first_stage gap time_limit solver workers strategies stabiliser cut_rules callback",
    "lagrangian": "model first_stage gap time_limit solver workers callback",
    "compare_model": "model first_stage gap time_limit solver workers strategies callback",
    "load_result": "path",
    "track": "results",
    "run_study": "path overrides out report_only say",
    "register_method": "name method",
    "register_cut_rule": "name factory",
    "Program": "",
    "Bounds": "",
    "Model": "",
    "Subproblem": "",
    "write_smps": "case folder",
    "Problem": "cost square lower upper integer matrix row_lower row_upper constant",
    "Solved": "status values objective bound duals",
    "Cut": "group constant slope",
    "Progress": "iteration seconds phase bound objective gap cuts",
    "Round": "proposal centre improved core lower upper solve_within cuts_at",
    "Solution": "status objective bound lower_bound upper_bound gap method solver linearised seconds",
    "Result": "name status objective lower_bound gap power_capacity energy_capacity method solver linearised seconds",
}
OPTIONS = {
    "init": "--out",
    "check": "--set --json",
    "run": "--set --json --out --no-track --saving --near --resume --checkpoint",
    "compare": "--set --json --out --no-track",
    "evaluate": "--set --json --out --no-track --power --energy --result --horizon --forecast",
    "study": "--set --json --out --report-only",
    "export": "--set --out",
    "ui": "--port",
}


def test_the_public_api():
    assert set(decomp.__all__) == {*SIGNATURES, "Case", "DecompError", "InputError", "SolverError", "AuditError"}
    for name, parameters in SIGNATURES.items():
        assert (
            list(inspect.signature(getattr(decomp, name)).parameters)[: len(parameters.split())] == parameters.split()
        )
    for name, options in OPTIONS.items():
        command = typer.main.get_command(app).commands[name]
        assert set(options.split()) <= {option for parameter in command.params for option in parameter.opts}


def test_a_result_and_its_config_open():
    result = decomp.load_result(FIRST / "result")
    assert (result.status, len(result.dispatch), len(result.schedules["commitment"])) == ("optimal", 6, 6)
    for config in (FIRST / "case.yaml", FIRST / "result" / "config.resolved.yaml"):
        again = decomp.solve(decomp.load_case(config))
        assert (again.objective, again.input_hash) == (pytest.approx(result.objective, rel=1e-4), result.input_hash)


@pytest.mark.parametrize("method", ["benders", "lagrangian"])
def test_a_checkpoint_resumes(method, tmp_path):
    file = shutil.copy(FIRST / f"{method}.npz", tmp_path)
    result = decomp.solve(
        decomp.load_case(FIRST / "case.yaml", {"solver.method": method}), checkpoint=file, resume=True
    )
    assert result.notes == [f"Resumed from the checkpoint of round {result.history['iteration'][0]}."]
    assert result.objective == pytest.approx(decomp.load_result(FIRST / "result").objective, rel=1e-4)


@pytest.mark.parametrize(
    ("rule", "method", "cost", "digest"),
    [("forbid", "lagrangian", 3.8, "3ba3ec3ed51d866c"), ("allow", "benders", 1.25, "7bffbc19aeae9b43")],
)
def test_a_checkpoint_resumes_with_the_meter_that_it_had(tmp_path, rule, method, cost, digest):
    file = shutil.copy(FIRST / f"one-way/{rule}.npz", tmp_path)
    case = decomp.load_case(FIRST / "one-way/case.yaml", {"grid.simultaneous": rule, "solver.method": method})
    result = decomp.solve(case, checkpoint=file, resume=True)
    assert "Resumed from the checkpoint" in " ".join(result.notes)
    assert (result.status, result.objective, result.input_hash[:16]) == ("optimal", pytest.approx(cost), digest)


def test_a_checkpoint_with_flows_both_ways_names_the_key_that_resumes_it():
    case = decomp.load_case(FIRST / "one-way/case.yaml", {"grid.simultaneous": None})
    with pytest.raises(decomp.InputError, match=r"grid\.simultaneous: allow"):
        decomp.solve(case, checkpoint=FIRST / "one-way/allow.npz", resume=True)


def test_a_case_takes_the_batterys_sizes_alone():
    result = decomp.solve(decomp.load_case(FIRST / "case.yaml").with_sizes(2, 3))
    assert (result.power_capacity, result.energy_capacity) == (2, 3)


def test_a_study_opens():
    assert len(read_study(FIRST / "study.yaml")[1]) == 8


def test_a_study_still_knows_its_finished_cells():
    cell = read_study(FIRST / "study.yaml")[1][2]
    assert (cell.key, _hash(cell.load())) == ("23892d2f6c04327abd28", "523c8c99e4c35f76cbb0")


@pytest.mark.parametrize(("rate", "annuity"), [(0.1, 0.121 / 0.21), (0, 0.5)])
def test_a_capital_has_its_annuity(write, rate, annuity):
    capital = {"power": 1, "energy": 2, "life_years": 2, "discount_rate": rate}
    case = decomp.load_case(write(load=[1], grid={"price": 1}, battery={"capital": capital}))
    assert case.config.battery.capital.annuity == pytest.approx(annuity)


@pytest.mark.parametrize(
    ("release", "config", "figures"),
    [
        ("84062e9", "1/case.yaml", [138.2, 157.969333, 138.2, 138.2, 36.666667, 6.2, 3]),
        ("373db31", "373db31/site.yaml", [234.729282, 340.61374, -5.960168, 4, 6.2, 6.2]),
    ],
)
def test_a_script_prints_what_it_did_with_its_release(release, config, figures, tmp_path):
    command = [sys.executable, FIRST.with_name(release) / "script.py", FIRST.parent / config]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == pytest.approx(figures, rel=1e-5)


def test_an_old_module_gives_all_its_names():
    names = {}
    exec("from decomp.errors import *\nfrom decomp.case import *", names)
    assert (names["InputError"], names["load_case"]) == (decomp.InputError, decomp.load_case)


def test_a_path_that_never_was_is_still_missing():
    with pytest.raises(ModuleNotFoundError):
        import decomp.case.never  # noqa: F401


def test_a_result_of_the_last_release_opens():
    result = decomp.load_result(LAST / "result")
    again = decomp.solve(decomp.load_case(LAST / "result" / "config.resolved.yaml"))
    assert (again.input_hash, again.costs) == (result.input_hash, pytest.approx(result.costs, abs=1e-5))
    assert (again.bill["months"], len(again.dispatch)) == (result.bill["months"], len(result.dispatch))


@pytest.mark.parametrize(
    ("file", "method", "objective"),
    [
        ("site.yaml", "benders", 234.729282),
        ("island.yaml", "lagrangian", 362.784111),
        ("newsvendor.cor", "benders", 162),
    ],
)
def test_a_checkpoint_of_the_last_release_resumes(file, method, objective, tmp_path):
    checkpoint = shutil.copy((LAST / file).with_suffix(".npz"), tmp_path)
    case = decomp.load_case(LAST / file, {"solver.method": method, "solver.name": "highs"})
    result = decomp.solve(case, checkpoint=checkpoint, resume=True)
    assert "Resumed from the checkpoint" in " ".join(result.notes)
    assert (result.status, result.objective) == ("optimal", pytest.approx(objective, rel=case.config.solver.gap))


def test_a_study_of_the_last_release_knows_its_finished_cells():
    assert {cell.key: _hash(cell.load()) for cell in read_study(LAST / "study.yaml")[1]} == {
        "23a7fdfdecbf9b09becd": "074b87534f19472690a8",
        "efff85f89161a848983e": "39bdc263b10d0b700ed8",
        "0f4ae679a41294618c82": "c973d6b9e1dce5fc8a5e",
        "d3f15e40e8d0c8cdc49a": "24c382b50d5c542510e2",
        "1de79b8edb3c94d2c2d7": "7d6c6fa4b23a4853005c",
        "38e1a72d6bdfecfea318": "313d1cee23455cf8e7b7",
    }
