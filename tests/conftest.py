import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml

import decomp

ROOT = Path(__file__).parents[1]
CONFIGS = ROOT / "configs"
SHARED = ROOT.parent / "shared"
METHODS = ["monolithic", "benders", "lagrangian"]


def methods_for(config):
    """The Lagrangian method refuses a commitment that scenarios share."""
    return METHODS[:2] if config.get("scenarios", {}).get("commitment") == "shared" else METHODS


def slow_after(count, cases):
    """Parameters of which `make test-quick` runs only the first so many."""
    return [pytest.param(case, marks=[pytest.mark.slow] * (at >= count)) for at, case in enumerate(cases)]


def shared(path):
    if not (SHARED / path).exists():
        pytest.skip(f"../shared/{path} is absent; public data is not part of the repository")
    return SHARED / path


def require_gurobi():
    gurobipy = pytest.importorskip("gurobipy")
    try:
        gurobipy.Env(params={"OutputFlag": 0}).dispose()
    except gurobipy.GurobiError as error:
        pytest.skip(f"Gurobi has no licence: {error}")


def require_size_limited_gurobi():
    require_gurobi()
    import gurobipy

    model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
    model.addVars(2001)
    try:
        model.optimize()
    except gurobipy.GurobiError:
        return
    pytest.skip("this Gurobi licence has no size limit")


@pytest.fixture
def write(tmp_path):
    """Write a config from keyword arguments and return its path."""

    def write(**config):
        path = tmp_path / "case.yaml"
        path.write_text(yaml.safe_dump(config))
        return path

    return write


@pytest.fixture
def solve(write):
    """Solve a config on HiGHS to a tight gap."""

    def solve(method="monolithic", solver=None, **config):
        settings = {"method": method, "name": "highs", "gap": 1e-6, "time_limit": 60} | (solver or {})
        return decomp.solve(decomp.load_case(write(**config, solver=settings)))

    return solve


def environment(**extra):
    clean = {key: value for key, value in os.environ.items() if not key.startswith("MLFLOW_")}
    return clean | {"PYTHONPATH": str(ROOT), "COLUMNS": "160"} | extra


@pytest.fixture
def cli(tmp_path):
    """Run the command in a scratch folder. With --json, the parsed output is in `.json`."""

    def cli(*arguments, code=0, **env):
        command = [sys.executable, "-m", "decomp", *map(str, arguments)]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment(**env), capture_output=True, text=True, timeout=200
        )
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr
        done.json = json.loads(done.stdout) if "--json" in arguments and done.stdout else None
        return done

    return cli


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    """Creating MLflow's tables takes seconds, so it is done once."""
    from decomp.results.tracking.store import prepare_environment

    prepare_environment()
    from mlflow import MlflowClient

    path = tmp_path_factory.mktemp("store") / "mlflow.db"
    MlflowClient(f"sqlite:///{path}").search_experiments()
    return path


@pytest.fixture
def store(tmp_path, monkeypatch, empty_database):
    """A client for a new MLflow store, which is also where runs go."""
    from decomp.results.tracking.store import open_store

    if not (tmp_path / "mlflow.db").exists():
        shutil.copy(empty_database, tmp_path)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/mlflow.db")
    return open_store()[0]


@pytest.fixture
def cluster(monkeypatch):
    """Two Dask workers on loopback. `pause(worker)` lowers one's threshold until its own memory monitor pauses it."""
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("decomp.engine.runtime.roster.PAUSE_SECONDS", 0.5)
    monkeypatch.setattr("decomp.engine.runtime.roster.STANDSTILL_SECONDS", 2)

    def pause(worker):
        worker.memory_manager.memory_pause_fraction = 1e-9
        deadline = time.monotonic() + 60
        while made.scheduler.workers[worker.address].status.name != "paused":
            assert time.monotonic() < deadline
            time.sleep(0.02)

    def lose(worker):
        made.sync(worker.close)

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(processes=False, protocol="tcp", memory_limit="8GB", **options) as made:
        workers = sorted(made.workers.values(), key=lambda worker: worker.address)
        yield SimpleNamespace(address=made.scheduler_address, workers=workers, pause=pause, lose=lose, close=made.close)


@pytest.fixture
def read(tmp_path, write):
    """The case whose load is a file with the given content."""

    def read(content, config=None, **keys):
        (tmp_path / "meter.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return decomp.load_case(write(load={"file": "meter.csv"} | keys, **config or {}))

    return read
