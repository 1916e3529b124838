"""Open the MLflow store. MLflow takes seconds to import, so that happens here and no sooner."""

import logging
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlparse
from urllib.request import url2pathname

from filelock import FileLock

from decomp.results.tracking.errors import StoreError, explained

EXPERIMENT = "bess-decomp"
FOLDER = "mlartifacts"
OWN_TAG = "decomp.artifact_location"
"""The location that this package gave an experiment. Any other location is the user's choice."""
KIND_TAG, KIND = "mlflow.experimentKind", "custom_model_development"
BUSY_SECONDS = 20
"""How long to wait for a locked database. MLflow waits as long."""
OPENING_SECONDS = 110
"""How long to wait for other runs to open the store. The first of them creates its tables."""


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or _sqlite_uri(Path("mlflow.db").absolute())


def _sqlite_uri(database: Path) -> str:
    """Versions of SQLAlchemy differ in what they unescape, so it is asked which spelling means this file.

    Older MLflows create the folder that the URI spells out. With its slashes escaped too, it spells out none.
    """
    from sqlalchemy.engine import make_url

    for uri in (f"sqlite:///{database}", f"sqlite:///{quote(str(database), safe='')}"):
        if make_url(uri).database == str(database):
            return uri
    raise StoreError(f"{database}: this SQLAlchemy cannot open a path with `?`; upgrade it, or rename the folder")


def _database_file(uri: str) -> Path | None:
    """The file that SQLAlchemy opens for a plain SQLite URI."""
    from sqlalchemy.engine import make_url

    if not uri.startswith("sqlite:///"):
        return None
    url = make_url(uri)
    return None if url.database in (None, "", ":memory:") or "uri" in url.query else Path(url.database or "").resolve()


def prepare_environment() -> None:
    """Defaults that must be in place before MLflow is imported. A user's own values stand."""
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    # MLflow would go on trying a dead server for minutes.
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "1")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "15")


def open_store() -> tuple[Any, str]:
    """A client, and the id of the experiment that runs go to. Raises `StoreError`."""
    prepare_environment()
    from mlflow import MlflowClient

    logging.getLogger("mlflow").setLevel(logging.WARNING)
    logging.getLogger("mlflow.store.db.utils").setLevel(logging.CRITICAL)  # it logs each error that it also raises
    uri = tracking_uri()
    with explained(uri):
        database = _database_file(uri)
        if database is None:
            return _with_experiment(MlflowClient(uri), None)
        database.parent.mkdir(parents=True, exist_ok=True)
        # Runs that start at once would otherwise race to create the tables and the experiment.
        with (
            FileLock(f"{database}.lock", timeout=OPENING_SECONDS),
            closing(sqlite3.connect(database, timeout=BUSY_SECONDS)) as connection,
        ):
            connection.execute("SELECT 1 FROM sqlite_master").fetchall()  # MLflow would retry a bad file for minutes
            client, artifacts = MlflowClient(uri), database.with_name(FOLDER)
            _relocate(connection, artifacts)
            return _with_experiment(client, artifacts)


def _with_experiment(client: Any, artifacts: Path | None) -> tuple[Any, str]:
    name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or EXPERIMENT
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        location = artifacts.as_uri() if artifacts else None
        # The kind opens the UI on the table of runs instead of its pages for language models.
        tags = {KIND_TAG: KIND} | ({OWN_TAG: location} if location else {})
        return client, client.create_experiment(name, location, tags)
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    return client, experiment.experiment_id


def _relocate(connection: sqlite3.Connection, artifacts: Path) -> None:
    """Point the experiments whose location this package chose, and their runs, at `artifacts`.

    That keeps a store's artifacts beside it when its folder is renamed or copied. MLflow stores absolute locations
    and has no call that changes them, so they are rewritten in its tables.
    """
    from mlflow.tracking._tracking_service.utils import _artifact_repos_cache

    # MLflow remembers locations by run id, and a store's copy has the same ids.
    _artifact_repos_cache.clear()
    locations = dict(connection.execute("SELECT experiment_id, artifact_location FROM experiments"))
    for experiment, location in locations.items():
        if not location or location == artifacts.as_uri():
            continue
        tags = dict(connection.execute("SELECT key, value FROM experiment_tags WHERE experiment_id = ?", [experiment]))
        rows = connection.execute("SELECT run_uuid, artifact_uri FROM runs WHERE experiment_id = ?", [experiment])
        runs = [run for run, uri in rows if uri == f"{location}/{run}/artifacts"]
        if OWN_TAG in tags:
            is_own = tags[OWN_TAG] == location
        else:
            is_own = tags.get(KIND_TAG) == KIND and _lay_beside(location, runs, artifacts, locations.get(0) or "")
        if is_own:
            _fetch_missing(runs, _path(location), artifacts)
            _rewrite(connection, experiment, runs, artifacts.as_uri())


def _lay_beside(location: str, runs: list[str], artifacts: Path, default_location: str) -> bool:
    """Whether a location without the tag, as version 0.1.0 wrote them, was the folder beside the database.

    Either its runs' files came along, or it lay in the folder where the database was created, which MLflow
    recorded as FOLDER/mlruns/0 for its default experiment.
    """
    if not (location.startswith("file://") and location.endswith(f"/{FOLDER}")):
        return False
    came_along = any((artifacts / run).is_dir() for run in runs)
    return came_along or Path(default_location) == _path(location).with_name("mlruns") / "0"


def _path(location: str) -> Path:
    return Path(url2pathname(urlparse(location).path))


def _fetch_missing(runs: list[str], old: Path, new: Path) -> None:
    """Copy the files that stayed behind, as when only the database was moved. The old folder is left as it is."""
    for run in runs:
        if not (new / run).exists() and (old / run).is_dir():
            # An interrupted copy must not pass for a whole one.
            shutil.copytree(old / run, new / f"{run}.partial", dirs_exist_ok=True).rename(new / run)


def _rewrite(connection: sqlite3.Connection, experiment: int, runs: list[str], location: str) -> None:
    with connection:
        connection.executemany(
            "UPDATE runs SET artifact_uri = ? WHERE run_uuid = ?",
            [(f"{location}/{run}/artifacts", run) for run in runs],
        )
        connection.execute(
            "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", [location, experiment]
        )
        connection.execute(
            "INSERT OR REPLACE INTO experiment_tags (key, value, experiment_id) VALUES (?, ?, ?)",
            [OWN_TAG, location, experiment],
        )
