"""The commands, the files and MLflow, for problems that are no battery's."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

import decomp
from decomp.cli import app
from decomp.results.record import bounds_agree
from tests.conftest import CONFIGS
from tests.smps_files import CORE, NEWSVENDOR, TIME, solved, write_smps

HIGHS = ["--set=solver.name=highs", "--set=solver.workers=1"]


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run a command in this process, which saves starting one."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == 0
        return json.loads(done.stdout) if "--json" in arguments else done.stdout

    return command


def test_check(command):
    found = command("check", NEWSVENDOR.with_suffix(".sto"), "--json")
    assert found["stages"]["second"] == {"rows": 2, "columns": 2, "integers": 0}
    assert (found["random"]["right_hand_sides"], found["scenarios"], found["sampled"]) == (1, 3, False)
    assert "Sampled 7 scenarios" in command("check", NEWSVENDOR, "--set=scenarios.draw.count=7")


def test_run(command, tmp_path):
    found = command("run", NEWSVENDOR, *HIGHS, "--json", "--no-track", "--out=out")
    assert (found["objective"], found["power_capacity"], found["energy_capacity"]) == (pytest.approx(162), None, None)
    assert found["first_stage"] == pytest.approx({"BUY": 60})
    again = decomp.load_result(tmp_path / "out")
    assert again.to_dict() == found
    assert again.schedules["second_stage"]["SELL"].tolist() == pytest.approx([40, 60, 60])
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<td>BUY</td><td>60</td>" in page
    assert "no solution of the problem is better than 162.0000" in page
    assert "battery" not in page.lower()


def test_compare(command):
    text = command("compare", NEWSVENDOR, *HIGHS, "--no-track")
    assert text.count("162.0000") == 4
    assert "The bounds agree" in text


@pytest.mark.slow
def test_a_study_samples_by_its_seeds(store, tmp_path):
    (tmp_path / "study.yaml").write_text(f"cases: [{NEWSVENDOR}]\nmethods: [monolithic]\nseeds: [5]")
    draw = {"scenarios.draw.count": 9, "solver.name": "highs"}
    (cell,) = decomp.run_study(tmp_path / "study.yaml", draw).cells.itertuples()
    own = solved(NEWSVENDOR, draw | {"scenarios.draw.seed": 5})
    assert (cell.input_hash, cell.sense, cell.upper_bound) == (own.input_hash, "maximise", pytest.approx(own.objective))
    run = store.get_run(cell.run_id).data
    assert [run.params[key] for key in ("scenarios", "sampled", "seed", "solver.name")] == ["9", "True", "5", "highs"]
    assert {"first_stage.csv", "report.html"} <= {file.path for file in store.list_artifacts(cell.run_id)}


def test_a_stopped_run_resumes_for_its_own_sample_only(tmp_path):
    file, keys = tmp_path / "state.npz", {"solver.method": "benders", "scenarios.draw.count": 30}
    first = solved(NEWSVENDOR, keys, checkpoint=file, callback=lambda line: True)
    with pytest.raises(decomp.InputError, match="is the checkpoint of another case"):
        solved(NEWSVENDOR, keys | {"scenarios.draw.seed": 1}, checkpoint=file, resume=True)
    resumed = solved(NEWSVENDOR, keys, checkpoint=file, resume=True)
    assert (first.status, resumed.status, file.exists()) == ("interrupted", "optimal", False)
    assert "Resumed" in " ".join(resumed.notes)
    assert resumed.objective == pytest.approx(solved(NEWSVENDOR, {"scenarios.draw.count": 30}).objective)


def test_names_are_harmless_in_files_and_a_sample_is_named(tmp_path):
    files = {"cor": CORE.replace("BUY", "=<b>"), "tim": TIME.replace("BUY", "=<b>")}
    result = solved(write_smps(tmp_path, **files), {"scenarios.draw.count": 5})
    result.history = pd.DataFrame()  # plots are slow
    result.save(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<td>=&lt;b&gt;</td>" in page
    assert "no solution of this sample of 5 scenarios is better" in page
    assert (tmp_path / "out" / "first_stage.csv").read_text().splitlines()[1].startswith("'=<b>,")


def of_a_model(method, objective, bound, **more):
    given = {"name": "model", "status": "optimal", "solver": "highs", "linearised": False, "seconds": 1.0}
    result = decomp.Result(**given, method=method, sense="maximise", objective=objective, **more)
    result.set_bound(bound)
    return result


def test_results_without_files_behind_them_are_tracked(store, tmp_path):
    stages = {"first": {"columns": 1}}
    whole = of_a_model("monolithic", 9.0, 10.0, first_stage={"x[a]": 2.0}, problem={"scenarios": 4})
    parts = of_a_model(
        "benders", 9.5, 9.5, first_stage={"x[a]": 3.0}, problem={"stages": stages}, settings={"gap": 0.1}
    )
    parent = decomp.track(whole, parts)
    assert store.get_run(parent).data.tags["bounds_agree"] == "true"
    assert store.get_run(whole.run_id).data.params["scenarios"] == "4"
    assert store.get_run(parts.run_id).data.params["solver.gap"] == "0.1"
    store.download_artifacts(parent, "report.html", str(tmp_path))
    assert "<td>x[a]</td><td>3</td>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_maximum_above_another_runs_bound_is_a_contradiction():
    assert bounds_agree([of_a_model("monolithic", 9.0, 10.0), of_a_model("benders", 10.5, 11.0)]) is False


def test_a_battery_has_none_of_these_keys_and_smps_has_no_sizes():
    battery = decomp.load_result(CONFIGS.parent / "tests" / "formats" / "1" / "result")
    assert not {"sense", "upper_bound", "first_stage", "problem", "settings"} & set(battery.to_dict())
    with pytest.raises(decomp.InputError, match="an SMPS problem has none; use run"):
        decomp.evaluate(decomp.load_case(NEWSVENDOR), battery)
