"""The MLflow store in odd folders, moved about, and out of order."""

import re
import shlex
import shutil
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import decomp
from decomp.cli.serving import serve
from decomp.results.tracking import store as opening
from decomp.results.tracking.store import open_store
from tests.conftest import ROOT

STUDY = ROOT / "tests" / "formats" / "1" / "study.yaml"
KIND = {"mlflow.experimentKind": "custom_model_development"}


@pytest.fixture
def enter(tmp_path, monkeypatch, empty_database):
    """Work in a folder, which gets an empty default store if it is new."""
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)

    def enter(name):
        folder = tmp_path / name
        if not folder.exists():
            folder.mkdir()
            shutil.copy(empty_database, folder)
        monkeypatch.chdir(folder)
        return folder

    return enter


def log_note(client, experiment):
    run_id = client.create_run(experiment).info.run_id
    client.log_text(run_id, "kept", "note.txt")
    return run_id


def files_in(folder):
    return {path for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["My%20Project", "what?x", "n° #1 für"])
def test_the_store_stays_inside_an_oddly_named_folder(name, enter, tmp_path):
    folder = enter(name)
    client, experiment = open_store()
    run_id = log_note(client, experiment)
    assert list(tmp_path.iterdir()) == [folder]
    assert (folder / "mlartifacts" / run_id / "artifacts" / "note.txt").exists()
    assert Path(client.download_artifacts(run_id, "note.txt")).read_text() == "kept"
    with closing(sqlite3.connect(folder / "mlflow.db")) as database:
        assert database.execute("SELECT run_uuid FROM runs").fetchall() == [(run_id,)]


def copy_the_database_alone(old, new):
    new.mkdir()
    shutil.copy(old / "mlflow.db", new)


@pytest.mark.parametrize(
    ("move", "version"),
    [(shutil.move, "0.1.0"), (shutil.copytree, "0.1.0"), (shutil.copytree, "now"), (copy_the_database_alone, "now")],
)
def test_artifacts_follow_the_store(move, version, enter, tmp_path):
    from mlflow import MlflowClient

    old, new = enter("old 100%"), tmp_path / "new"
    client = MlflowClient(opening.tracking_uri())
    if version == "0.1.0":
        client.create_experiment("bess-decomp", (old / "mlartifacts").as_uri(), KIND)
    else:
        open_store()
    earlier = log_note(client, client.get_experiment_by_name("bess-decomp").experiment_id)
    move(old, new)
    left = files_in(old)

    enter("new")
    client, experiment = open_store()
    client.log_text(earlier, "more", "more.txt")
    later = log_note(client, experiment)
    assert [file.path for file in client.list_artifacts(earlier)] == ["more.txt", "note.txt"]
    assert {file.parts[-3] for file in files_in(new / "mlartifacts")} == {earlier, later}
    assert files_in(old) == left


def test_a_location_that_the_user_chose_stays(enter, tmp_path):
    from mlflow import MlflowClient

    old, chosen = enter("old"), tmp_path / "archive" / "mlartifacts"
    client = MlflowClient(opening.tracking_uri())
    earlier = log_note(client, client.create_experiment("bess-decomp", chosen.as_uri(), KIND))
    old.rename(tmp_path / "new")
    new = enter("new")
    later = log_note(*open_store())
    assert {file.parts[-3] for file in files_in(chosen)} == {earlier, later}
    assert not (new / "mlartifacts").exists()


def test_an_unreachable_server_is_named_without_its_password(monkeypatch):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with socket.socket() as closed:  # bound, so that nothing else can answer, but not listening
        closed.bind(("127.0.0.1", 0))
        place = f"127.0.0.1:{closed.getsockname()[1]}"
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://ann:secret@{place}")
        for job in (lambda: decomp.run_study(STUDY, report_only=True), lambda: serve(1)):
            with pytest.raises(decomp.DecompError, match=rf"ann:\*\*\*@{place}.*MLFLOW_TRACKING_URI") as raised:
                job()
            assert "secret" not in str(raised.value)


def test_a_locked_or_damaged_database_is_named(enter, monkeypatch):
    file = enter("work") / "mlflow.db"
    monkeypatch.setattr(opening, "BUSY_SECONDS", 0.1)
    with closing(sqlite3.connect(file)) as other:
        other.execute("BEGIN EXCLUSIVE")
        with pytest.raises(decomp.DecompError, match=f"{re.escape(str(file))}.*locked.*close the program"):
            decomp.run_study(STUDY, report_only=True)
    file.write_bytes(file.read_bytes()[:5000])
    with pytest.raises(decomp.DecompError, match=f"{re.escape(str(file))}.*move it aside"):
        serve(1)


@pytest.mark.parametrize("drops_a_table", [False, True])
def test_a_store_that_a_newer_mlflow_has_migrated(drops_a_table, enter):
    """A migration leaves its revision in the store, and no release knows a later one's."""
    file = enter("work") / "mlflow.db"
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("UPDATE alembic_version SET version_num = 'f0f0f0f0f0f0'")
        if drops_a_table:
            database.execute("DROP TABLE input_tags")
    with pytest.raises(decomp.DecompError, match=f"{re.escape(str(file))}.*newer MLflow.*upgrade MLflow") as raised:
        open_store()
    assert "db upgrade" not in str(raised.value)


def test_an_older_store_is_mended_by_the_command_that_is_named(enter, monkeypatch):
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config

    enter("my work")
    command.downgrade(_get_alembic_config(opening.tracking_uri()), "-1")
    # MLflow migrates by itself where a whole table is missing, which depends on what its last migration did.
    monkeypatch.setattr("mlflow.store.db.utils._all_tables_exist", lambda _: True)
    with pytest.raises(decomp.DecompError, match="older MLflow") as raised:
        open_store()
    assert "upgrade MLflow" not in str(raised.value)
    subprocess.run([sys.executable, "-m", *shlex.split(str(raised.value).split("`")[1])], check=True)
    assert log_note(*open_store())


def test_a_port_that_is_taken(store):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(decomp.DecompError, match="another port"):
        serve(taken.getsockname()[1])
