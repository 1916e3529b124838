"""Open the MLflow store. MLflow takes seconds to import, so that happens here and no sooner."""

import logging
import os
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any
from urllib.parse import quote

from filelock import FileLock

from decomp.results.tracking import relocation
from decomp.results.tracking.errors import StoreError, explained

EXPERIMENT = "bess-decomp"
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
            client, artifacts = MlflowClient(uri), database.with_name(relocation.FOLDER)
            relocation.follow(connection, artifacts)
            return _with_experiment(client, artifacts)


def _with_experiment(client: Any, artifacts: Path | None) -> tuple[Any, str]:
    name = os.environ.get("MLFLOW_EXPERIMENT_NAME") or EXPERIMENT
    experiment = client.get_experiment_by_name(name)
    if experiment is None:
        location = artifacts.as_uri() if artifacts else None
        # The kind opens the UI on the table of runs instead of its pages for language models.
        tags = {relocation.KIND_TAG: relocation.KIND} | ({relocation.OWN_TAG: location} if location else {})
        return client, client.create_experiment(name, location, tags)
    if experiment.lifecycle_stage == "deleted":
        client.restore_experiment(experiment.experiment_id)
    return client, experiment.experiment_id
