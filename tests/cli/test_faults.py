"""Signals, crashes and broken stores, on the real command."""

import contextlib
import json
import signal
import socket
import sqlite3
import subprocess
import sys
import time
from pathlib import Path

import highspy
import numpy as np
import psutil
import pytest

import decomp
from decomp.engine.runtime import checkpoint
from decomp.engine.runtime.search import Search
from decomp.engine.runtime.supervisor import supervise
from decomp.engine.settings import SolverSettings
from decomp.engine.solvers import Backend, Limits, Options
from decomp.engine.solvers.base import linear_problem
from tests.conftest import CONFIGS, environment

TINY = {"load": [10, 10], "grid": {"price": [1, 5]}, "battery": {"power_cost": 12, "energy_cost": 12}}
TEXTBOOK = "solver.benders={stabilisation: none, lp_phase: false, polish: false, mean_copy: false}"
LONG = {
    "monolithic": ["scenarios.first=15"],
    "benders": ["scenarios.first=5", TEXTBOOK],
    "lagrangian": ["scenarios.first=4", "scenarios.commitment=per_scenario"],
}


def start(folder, *arguments):
    command = [sys.executable, "-m", "decomp", "run", *map(str, arguments), "--json"]
    return psutil.Popen(
        command, cwd=folder, env=environment(), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


@pytest.fixture(autouse=True)
def no_stray_runs():
    yield
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            if "decomp" in child.cmdline():
                child.kill()


def sets(*settings):
    return [f"--set={setting}" for setting in ("solver.name=highs", *settings)]


@pytest.mark.parametrize(
    ("method", "stop"), [("monolithic", signal.SIGINT), ("benders", signal.SIGTERM), ("lagrangian", signal.SIGINT)]
)
def test_a_signal_gives_the_best_plan_and_closes_the_run(tmp_path, store, method, stop):
    arguments = sets(f"solver.method={method}", "solver.gap=0", *LONG[method]) + ["--no-track"] * (
        stop == signal.SIGINT
    )
    run = start(tmp_path, CONFIGS / "stochastic.yaml", *arguments)
    next(line for line in run.stderr if line.rstrip().endswith("%"))
    run.send_signal(stop)
    answer = json.loads(run.communicate(timeout=100)[0])
    assert (run.returncode, answer["status"]) == (0, "interrupted")
    assert answer["lower_bound"] < answer["objective"]
    if stop == signal.SIGTERM:
        assert store.get_run(answer["run_id"]).info.status == "KILLED"


def test_the_time_limit_holds_while_the_model_is_built(write):
    case = decomp.load_case(write(load=[1, 2] * 2000, grid={"price": 1}, solver={"time_limit": 1e-3}))
    result = decomp.solve(case)
    assert (result.status, result.objective, result.lower_bound) == ("time_limit", None, None)


def test_a_method_that_stalls_says_so():
    search = Search(SolverSettings())
    status = supervise(lambda: (search.bounds.offer_plan(np.zeros(1), 10.0), search.bounds.offer_bound(9.0)), search)
    assert (status, search.history.lines[-1].gap) == ("stalled", pytest.approx(0.1))
    assert "stalled" in search.notes[0]


@pytest.mark.slow
def test_resume_after_kill_reaches_the_same_optimum(tmp_path, cli):
    arguments = [CONFIGS / "stochastic.yaml", *sets("scenarios.first=5"), "--no-track"]
    # The textbook loop outlasts its first checkpoint on any machine.
    run, saved = start(tmp_path, *arguments, f"--set={TEXTBOOK}"), tmp_path / "stochastic.checkpoint.npz"
    while not saved.exists() and run.poll() is None:
        time.sleep(0.02)
    run.kill()
    run.communicate()
    resumed = cli("run", *arguments, "--json", "--resume").json
    whole = decomp.solve(decomp.load_case(arguments[0], ["scenarios.first=5", "solver.name=highs"])).to_dict()
    assert "Resumed" in " ".join(resumed["notes"])
    assert resumed["objective"] == pytest.approx(whole["objective"], rel=1e-4)
    assert resumed["lower_bound"] <= whole["objective"]
    assert not saved.exists()


def days(*settings):
    keys = ["scenarios.first=3", "scenarios.commitment=per_scenario", "solver.method=lagrangian", "solver.name=highs"]
    return decomp.load_case(CONFIGS / "stochastic.yaml", [*keys, "solver.gap=1e-3", *settings])


def test_a_stopped_run_resumes_and_a_wrong_checkpoint_is_refused(tmp_path):
    file = tmp_path / "state.npz"
    first = decomp.solve(days(), checkpoint=file, callback=lambda line: line.gap is not None)
    whole = file.read_bytes()
    with pytest.raises(decomp.InputError, match=r"state\.npz: is the checkpoint of another case"):
        decomp.solve(days("load.scale=1.01"), checkpoint=file, resume=True)
    resumed = decomp.solve(days(), checkpoint=file, resume=True)
    assert (first.status, resumed.status) == ("interrupted", "optimal")
    assert resumed.history["bound"].iloc[0] == pytest.approx(first.lower_bound)
    assert resumed.objective == pytest.approx(decomp.solve(days("solver.method=monolithic")).objective, rel=1e-3)
    for damaged in (whole[: len(whole) // 2], whole[:3000] + bytes([whole[3000] ^ 1]) + whole[3001:], b""):
        file.write_bytes(damaged)
        with pytest.raises(decomp.InputError, match="is damaged"):
            decomp.solve(days(), checkpoint=file, resume=True)


def test_loading_a_checkpoint_runs_no_code(tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    np.savez(tmp_path / "state.npz", format_version=checkpoint.FORMAT_VERSION, plan=np.array([Touch()], dtype=object))
    with pytest.raises(decomp.InputError, match="is damaged"):
        decomp.solve(days(), checkpoint=tmp_path / "state.npz", resume=True)
    assert not (tmp_path / "ran").exists()


@pytest.mark.slow
def test_a_locked_store_leaves_the_answer(cli, write, store, tmp_path):
    with sqlite3.connect(tmp_path / "mlflow.db") as database:
        database.execute("BEGIN IMMEDIATE")
        done = cli("run", write(**TINY), "--json", "--out", "out")
    assert (done.json["objective"], done.json["run_id"]) == (pytest.approx(40), None)
    assert "not logged to MLflow" in done.stderr
    assert decomp.load_result(tmp_path / "out").objective == pytest.approx(40)


def test_an_unreachable_store_leaves_the_answer(cli, write):
    with socket.socket() as closed:  # bound, so that nothing else can answer, but not listening
        closed.bind(("127.0.0.1", 0))
        done = cli("run", write(**TINY), MLFLOW_TRACKING_URI=f"http://127.0.0.1:{closed.getsockname()[1]}")
    assert "40.00" in done.stdout
    assert "not logged to MLflow" in done.stderr


@pytest.mark.slow
def test_eight_runs_at_once_on_a_new_store(tmp_path, request):
    script = "from decomp.results.tracking.runs import Tracker; print(Tracker().log_failure('a run', 'on purpose'))"
    options = {"cwd": tmp_path, "env": environment(), "stdout": subprocess.PIPE, "text": True}
    runs = [subprocess.Popen([sys.executable, "-c", script], **options) for _ in range(8)]
    ids = {run.communicate(timeout=200)[0].strip() for run in runs}
    store = request.getfixturevalue("store")
    logged = store.search_runs([store.get_experiment_by_name("bess-decomp").experiment_id])
    assert len(logged) == 8
    assert {run.info.run_id for run in logged} == ids


def small_lp(rows):
    return linear_problem(
        [1, 2], [0, 0], [9, 9], np.zeros(2, bool), np.ones((rows, 2)), np.ones(rows), np.full(rows, np.inf), 0
    )


def test_a_model_that_the_solver_fails_on_is_saved_and_named(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    solver = Backend("highs").linear(small_lp(2), Options("block"))
    solver._configure({"presolve": "off", "simplex_iteration_limit": 0, "presolve_reduction_limit": 0})
    assert solver.solve(Limits()).objective == pytest.approx(1)  # the last safer setting uses no simplex
    solver._configure({"ipm_iteration_limit": 0})
    solver._highs.clearSolver()
    with pytest.raises(decomp.SolverError, match=r"Iteration limit.*decomp-failed-\w+\.mps"):
        solver.solve(Limits())
    again = highspy.Highs()
    again.setOptionValue("output_flag", False)
    again.readModel(str(next(tmp_path.glob("*.mps"))))
    assert again.getNumRow() == 2
