"""Keep a SQLite store's artifacts beside it when its folder is renamed or copied.

MLflow stores absolute locations and has no call that changes them, so they are rewritten in its tables.
"""

import shutil
import sqlite3
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

FOLDER = "mlartifacts"
OWN_TAG = "decomp.artifact_location"
"""The location that this package gave an experiment. Any other location is the user's choice."""
KIND_TAG, KIND = "mlflow.experimentKind", "custom_model_development"


def follow(connection: sqlite3.Connection, artifacts: Path) -> None:
    """Point the experiments whose location this package chose, and their runs, at `artifacts`."""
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
