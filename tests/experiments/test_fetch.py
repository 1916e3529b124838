"""The benchmarks' data, from a loopback server and from folders."""

import functools
import hashlib
import http.server
import subprocess
import threading
from pathlib import Path

import pandas as pd
import pytest

from experiments.fetch import ISLAND, SITE_YEAR, SOURCES, fetch
from tests.conftest import shared

ROOT = Path(__file__).parents[2]
CONTENT = b"load\n1\n"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A folder behind a web server, and the sources that name its file."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (folder := tmp_path / "served").mkdir()
    (folder / "theirs.csv").write_bytes(CONTENT)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/theirs.csv"
        (sources := tmp_path / "sources.txt").write_text(f"a/ours.csv {hashlib.sha256(CONTENT).hexdigest()} {address}")
        yield folder, sources
        server.shutdown()


def test_a_file_is_downloaded_once_and_again_if_it_is_damaged(served, tmp_path):
    (folder, sources), cache = served, tmp_path / "cache"
    missing = fetch(cache, sources)
    assert list(missing) == [SITE_YEAR] and "--prices" in missing[SITE_YEAR]
    (cache / "a/ours.csv").write_text("damaged")
    fetch(cache, sources)
    assert (cache / "a/ours.csv").read_bytes() == CONTENT
    (folder / "theirs.csv").unlink()
    assert "a/ours.csv" not in fetch(cache, sources)
    assert "HTTPError" in fetch(tmp_path / "other", sources)["a/ours.csv"]


@pytest.mark.parametrize("is_local", [False, True])
def test_a_changed_file_is_refused(served, tmp_path, is_local):
    (folder, sources), cache = served, tmp_path / "cache"
    (folder / "theirs.csv").write_text("load\n2\n")
    assert "hash" in fetch(cache, sources, [folder] * is_local)["a/ours.csv"]
    assert not (cache / "a/ours.csv").exists()


def test_a_folder_stands_in_for_the_server(served, tmp_path):
    (folder, sources), cache = served, tmp_path / "cache"
    (tmp_path / "mine/deep").mkdir(parents=True)
    (folder / "theirs.csv").rename(tmp_path / "mine/deep/theirs.csv")
    assert "a/ours.csv" not in fetch(cache, sources, [tmp_path / "mine"])
    assert (cache / "a/ours.csv").read_bytes() == CONTENT


def test_the_recorded_hashes_are_the_public_files_and_the_site_is_made_from_an_export(tmp_path):
    data, export = shared("data"), tmp_path / "export.csv"
    prices = pd.read_csv(data / "smard/de_lu_day_ahead_price_2024.csv")
    prices.columns = ["Datum von", "Deutschland/Luxemburg [€/MWh] Originalauflösungen"]
    prices.to_csv(export, sep=";", decimal=",", index=False, encoding="utf-8-sig")
    missing = fetch(tmp_path / "cache", SOURCES, [data], export)
    assert set(missing) <= {"pglib-uc/rts_gmlc-2020-01-27.json", "pglib-uc/rts_gmlc-2020-10-27.json"}
    assert (tmp_path / "cache" / SITE_YEAR).read_bytes() == (data / SITE_YEAR).read_bytes()
    assert (tmp_path / "cache" / ISLAND).exists()
    part = fetch(tmp_path / "other", SOURCES, [data], data / "smard/smard_price_2024_sep-dec.csv")
    assert "8,760 hours" in part[SITE_YEAR]


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a clone")
def test_no_file_for_users_points_outside_the_project():
    found = subprocess.run(
        ["git", "grep", "-lF", "../shared", "--", ":!tests"], cwd=ROOT, capture_output=True, text=True
    )
    assert (found.returncode, found.stdout) == (1, "")
