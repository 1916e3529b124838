import json
import re
import socket
import subprocess
import sys
import tomllib
import urllib.request
from pathlib import Path

import pandas as pd
import pytest

import decomp
from tests.conftest import CONFIGS, ROOT, environment
from tests.results.test_report import rendered


def test_run_writes_a_result_that_opens_and_a_config_that_runs(cli, tmp_path):
    answer = cli("run", CONFIGS / "utility-constrained-5.yaml", "--json", "--out", "out", "--no-track").json
    assert answer["objective"] == pytest.approx(92147.417, rel=1e-4)
    assert answer["objective"] == pytest.approx(sum(answer["costs"].values()))
    assert answer["run_id"] is None
    assert not (tmp_path / "mlflow.db").exists()
    out = tmp_path / "out"
    assert json.loads((out / "result.json").read_text()) == answer == decomp.load_result(out).to_dict()
    assert {path.stem for path in out.glob("*.png")} == {
        "dispatch",
        "battery",
        "switchable_loads",
        "convergence",
    }
    assert pd.read_csv(out / "switchable_loads.csv").filter(like="load.").sum().min() >= 19
    assert decomp.load_case(out / "config.resolved.yaml").fingerprint() == answer["input_hash"]


def test_compare_is_a_parent_run_with_a_child_for_each_method(cli, store, tmp_path):
    answer = cli(
        "compare", CONFIGS / "utility-base.yaml", "--json", "--out", "out"
    ).json  # the default store is the fixture's
    assert [run["method"] for run in answer["runs"]] == ["monolithic", "benders"]
    assert len({run["solver"] for run in answer["runs"]}) == 1
    assert store.get_run(answer["run_id"]).data.tags["bounds_agree"] == "true"
    for result in answer["runs"]:
        run = store.get_run(result["run_id"])
        assert (run.info.status, run.data.tags["mlflow.parentRunId"]) == ("FINISHED", answer["run_id"])
        assert run.data.params["input_hash"] == result["input_hash"]
        assert run.data.metrics["energy_capacity"] == pytest.approx(265.13, rel=0.01)
        assert run.data.metrics["monolith.binaries"] == 3 * 3 * 24
        assert {"result.json", "dispatch.png"} <= {item.path for item in store.list_artifacts(run.info.run_id)}
    assert {"master.rows", "subproblem.nonzeros", "master_seconds", "cuts", "peak_memory_mb"} <= set(run.data.metrics)
    assert store.get_metric_history(run.info.run_id, "curve.bound")

    whole, parts = (run["seconds"] for run in answer["runs"])
    assert answer["speed_up"] == store.get_run(answer["run_id"]).data.metrics["speed_up"] == whole / parts
    assert [item.path for item in store.list_artifacts(answer["run_id"])] == ["report.html"]
    page = (tmp_path / "out" / "report.html").read_text()
    assert all(
        text in page for text in ("<b>265</b> kWh", "<td>265.13</td>", "Speed-up", "Subproblem", "Each method's bound")
    )
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="(.*?)"', page))
    assert decomp.load_result(tmp_path / "out" / "benders").run_id == result["run_id"]
    assert (tmp_path / "out" / "monolithic" / "report.html").exists()


def test_the_table_and_plain_progress(cli):
    done = cli("compare", CONFIGS / "community-1.yaml", "--no-track", "--out", "out", COLUMNS="80")
    assert all(text in done.stdout for text in ("Power C_b (kW)", "schedule deviation", "186,63", "bounds agree"))
    assert all(text in done.stdout for text in ("Speed-up: ", "Rounds", "Cuts", "Nonzeros", "Master", "Subproblem"))
    assert max(map(len, done.stdout.splitlines())) <= 80
    assert done.stdout.endswith("The report is out/report.html\n")
    assert "gap" in done.stderr
    assert "\x1b" not in done.stderr


def test_check(cli):
    series = cli("check", CONFIGS / "utility-base.yaml", "--json").json["series"]
    assert (series["load"]["steps"], series["load"]["first"]) == (24, 215.79)
    assert series["grid.price"]["mean"] == pytest.approx(25)


def test_help_imports_nothing_heavy():
    probe = (
        "import sys, decomp.cli; print(sorted({'numpy', 'pandas', 'pydantic', 'pyomo', 'mlflow'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", probe], env=environment(), text=True).strip() == "[]"


def test_version_imports_nothing_heavy(cli):
    done = cli("--version", PYTHONPROFILEIMPORTTIME="1")
    assert done.stdout == f"bess-decomp {tomllib.loads((ROOT / 'pyproject.toml').read_text())['project']['version']}\n"
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert imported & {"typer", "numpy", "pandas", "pydantic", "pyomo", "mlflow"} == {"typer"}


def test_init_never_overwrites(cli, tmp_path):
    cli("init")
    assert cli("run", "case.yaml", "--json", "--no-track").json["economics"]["payback_years"] < 15
    assert "exists" in cli("init", code=2).stderr


def test_exit_codes(cli, write):
    assert "battery.power_cots" in cli("run", write(load=[1], battery={"power_cots": 1}), code=2).stderr
    answer = cli("run", write(load=[5], grid={"price": 1, "import_limit": 4}), "--json", "--no-track", code=3).json
    assert (answer["status"], answer["objective"], answer["lower_bound"]) == ("infeasible", None, None)


@pytest.fixture
def ui(store, tmp_path):
    """The address of a running `decomp ui`."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "decomp", "ui", "--port", str(port)]
    with subprocess.Popen(command, cwd=tmp_path, env=environment(), stdout=subprocess.PIPE, text=True) as server:
        try:
            assert f"http://127.0.0.1:{port}/" in server.stdout.readline()
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill()


@pytest.mark.slow
def test_ui_serves_the_runs_on_loopback_with_their_figures_in_view(ui, write, tmp_path):
    # A kW with its kWh costs 2 and saves 4, so the battery takes the whole of the dear hour.
    case = write(name="shift", load=[10, 17.25], grid={"price": [1, 5]}, battery={"power_cost": 12, "energy_cost": 12})
    run_id = decomp.track(*decomp.compare(decomp.load_case(case)))
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    reply = json.load(opener.open(f"{ui}/api/2.0/mlflow/runs/get?run_id={run_id}", timeout=60))
    assert reply["run"]["info"]["run_name"] == "shift compare"
    assert Path(tmp_path, "mlartifacts", run_id).is_dir()
    assert b"Speed-up" in opener.open(f"{ui}/get-artifact?run_uuid={run_id}&path=report.html", timeout=60).read()

    text = re.sub(r"<[^>]*>", "|", rendered(ui, tmp_path, "--window-size=1440,900", "--virtual-time-budget=15000"))
    cells = re.split(r"\|+", text)
    assert {"shift monolithic", "shift benders", "seconds", "gap", "power_capacity", "energy_capacity"} <= set(cells)
    assert cells.count("17.25") == 4
