import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import yaml

import decomp
from decomp.study import statistics
from decomp.study.grid import interleaved, read_study
from decomp.study.tables import latex, readable
from tests.conftest import ROOT, environment

# A kW with its kWh saves 4, and costs 2 at a power cost of 12 or 6 at one of 60.
SHIFT = {"load": [10, 10], "grid": {"price": [1, 5]}, "battery": {"power_cost": 12, "energy_cost": 12}}


@pytest.fixture
def study(write, tmp_path):
    write(**SHIFT)
    content = {"cases": ["case.yaml"], "grid": {"battery.power_cost": [12, 60, -1]}, "methods": ["benders"]}
    (tmp_path / "sweep.yaml").write_text(yaml.safe_dump(content))
    return tmp_path / "sweep.yaml"


@pytest.mark.slow
def test_a_killed_study_goes_on_and_redoes_only_what_changed(study, store, write, tmp_path):
    command = [sys.executable, "-m", "decomp", "study", str(study)]
    first = psutil.Popen(command, cwd=tmp_path, env=environment(), stderr=subprocess.PIPE, text=True)
    next(line for line in first.stderr if "optimal" in line)
    first.kill()
    first.wait()
    lines = []
    report = decomp.run_study(study, out=tmp_path / "out", say=lines.append)
    assert sum("done before" in line for line in lines) == 1
    assert report.cells["status"].tolist() == ["optimal", "optimal", "failed"]
    assert report.cells["objective"].tolist()[:2] == pytest.approx([40, 60])
    assert len(store.search_runs([store.get_run(report.run_id).info.experiment_id])) == 1 + 3
    expected = {"summary.csv", "summary.md", "summary.tex", "profile.png", "sizes-battery.power_cost.png"}
    assert expected <= {file.name for file in report.files}

    write(**SHIFT | {"load": [10, 20]})
    assert decomp.run_study(study, report_only=True).cells["objective"][0] == pytest.approx(40)
    assert decomp.run_study(study, {"grid": {"battery.power_cost": [12]}}).cells["objective"][0] == pytest.approx(70)


ONE_CELL = {"grid": {"battery.power_cost": [12]}}


@pytest.mark.slow
def test_restored_runs_never_pass_for_the_current_case(study, store, write):
    def reported(**options):
        lines = []
        report = decomp.run_study(study, ONE_CELL, say=lines.append, **options)
        return report.cells["objective"].item(), "".join(lines)

    first = decomp.run_study(study, ONE_CELL)
    write(**SHIFT | {"load": [10, 20]})  # 30 kWh at a price of 1, and 20 kW with their kWh at 2
    cost, said = reported(report_only=True)
    assert (cost, "have changed since" in said) == (pytest.approx(40), True)
    assert reported()[0] == pytest.approx(70)
    store.restore_run(first.cells["run_id"].item())
    assert reported(report_only=True) == (pytest.approx(70), "")
    store.delete_experiment(store.get_run(first.run_id).info.experiment_id)
    cost, said = reported()
    assert (cost, "done before" in said) == (pytest.approx(70), True)

    # Without the case, and with the list of cells as version 0.1.0 wrote it, the newest run counts.
    (study.parent / "case.yaml").unlink()
    cell = {"key": read_study(study, ONE_CELL)[1][0].key, "labels": {"case": "case", "method": "benders"}}
    store.log_dict(first.run_id, {"format_version": 1, "cells": [cell]}, "study.json")
    assert reported(report_only=True)[0] == pytest.approx(70)

    write(**SHIFT)
    assert reported(report_only=True) == (pytest.approx(40), "")
    assert reported()[0] == pytest.approx(40)
    (study.parent / "case.yaml").unlink()
    assert reported(report_only=True)[0] == pytest.approx(40)


def test_a_case_that_is_edited_while_the_study_runs(study, store, write):
    grid = {"grid": {"battery.power_cost": [-1, 12]}}  # the first cell's refusal is said before the second runs
    report = decomp.run_study(study, grid, say=lambda _: write(**SHIFT | {"load": [10, 20]}))
    assert "changed while the study ran" in report.cells["error"][1]


def test_a_store_that_is_lost_during_a_study(study, store, tmp_path):
    def damage(_):
        (tmp_path / "mlflow.db").write_bytes(b"not a database" * 99)

    with pytest.raises(decomp.DecompError, match=r"mlflow\.db cannot be used.*backup.*skips the cells"):
        decomp.run_study(study, {"grid": {"battery.power_cost": [-1, -2, 12]}}, say=damage)


@pytest.mark.slow
def test_cells_on_a_cluster(study, store):
    pytest.importorskip("distributed")
    report = decomp.run_study(study, {"solver.cluster": "local", "grid": {"battery.power_cost": [60]}})
    assert report.cells["objective"].tolist() == pytest.approx([60])


def test_cells_leave_a_paused_worker_and_wait_for_no_paused_cluster(study, store, cluster):
    def run(costs, pausing):
        """The workers pause after the first cell, when the study has already chosen one for the second."""
        keys = {"solver.cluster": cluster.address, "solver.workers": 2, "grid": {"battery.power_cost": costs}}
        return decomp.run_study(study, keys, say=lambda _: list(map(cluster.pause, pausing)))

    assert run([12, 60], cluster.workers[:1]).cells["objective"].tolist() == pytest.approx([40, 60])
    with pytest.raises(decomp.DecompError, match=r"every Dask worker has paused at its memory limit.*skips the cells"):
        run([18, 24], cluster.workers)
    logged = decomp.run_study(study, report_only=True).cells["objective"]
    assert logged[0] == pytest.approx(45)


def test_a_grid_past_the_limit_is_refused(study):
    with pytest.raises(decomp.InputError, match="cells and the limit"):
        decomp.run_study(study, {"repeats": 10**9})


def test_statistics_show_time_outs_and_contradictions():
    labels = ["case", "method", "seed"]
    rows = [("monolithic", 1, "optimal", 7), ("monolithic", 2, "time_limit", 31)]
    rows += [("benders", 1, "optimal", 1), ("benders", 2, "optimal", 3)]
    cells = pd.DataFrame(rows, columns=["method", "seed", "status", "seconds"], dtype=object).infer_objects()
    cells = cells.assign(case="a", objective=10.0, lower_bound=9.0, gap=0.1, input_hash=cells["seed"])
    cells = cells.assign(**dict.fromkeys(["build_seconds", "peak_memory_mb", "power_capacity", "energy_capacity"], 1.0))
    axes = statistics.Axes.of(labels)
    summary = statistics.summary(cells, axes)
    assert summary["shifted_geomean_seconds"].tolist() == pytest.approx([15, 8**0.5 - 1])
    assert (summary["timed_out"].tolist(), summary["speed_up"][1]) == ([1, 0], "at least 9.5")
    assert statistics.summary(cells.drop(index=1), axes)["speed_up"].tolist() == ["", "7"]  # seed 1 alone has both
    assert statistics.summary(cells.drop(index=[1, 2]), axes)["speed_up"].tolist() == ["", ""]
    assert statistics.performance_ratios(cells, axes)["monolithic"].tolist() == [7, np.inf]
    variants = cells.rename(columns={"method": "variant"}).assign(asked_method=cells["method"])
    assert (
        statistics.summary(variants, statistics.Axes.of(["case", "variant", "seed"]))["speed_up"][1] == "at least 9.5"
    )
    assert not statistics.contradictions(cells, labels)
    cells.loc[0, ["lower_bound", "objective"]] = 10.5, 11.0
    assert "a bound lies above" in statistics.contradictions(cells, labels)[0]


def test_contenders_take_turns(study):
    cells = interleaved(read_study(study, {"methods": ["benders", "monolithic"], "repeats": 2})[1])
    assert "".join(cell.labels["method"][0] for cell in cells) == "bmmbbmmbbmmb"
    assert [cell.labels["repeat"] for cell in cells] == [1] * 6 + [2] * 6


def test_a_repeat_is_no_instance_and_a_time_out_is_no_time():
    rows = [("a_b", r, "optimal", seconds) for r, seconds in enumerate([1.0, 9.0, 2.0])]
    rows += [("slow", 0, "optimal", 20.0), ("slow", 1, "time_limit", 30.0), ("slow", 2, "time_limit", 30.0)]
    cells = pd.DataFrame(rows, columns=["variant", "repeat", "status", "seconds"]).assign(case="x", asked_method="auto")
    figures = ["build_seconds", "peak_memory_mb", "power_capacity", "energy_capacity", "cpu_seconds"]
    cells = cells.assign(objective=-1.0, gap=0.0, **dict.fromkeys(figures, 1.0))
    axes = statistics.Axes.of(["case", "variant", "repeat"])
    summary = statistics.summary(cells, axes)
    assert summary[["instances", "runs", "solved"]].to_numpy().tolist() == [[1, 3, 1], [1, 3, 0]]
    assert summary["median_seconds"].tolist() == pytest.approx([2, np.nan], nan_ok=True)
    assert statistics.performance_ratios(cells, axes).to_numpy().tolist() == [[1, np.inf]]
    assert latex(readable(summary, is_brief=True), ["case", "variant"]).splitlines()[2:6] == [
        r"Variant & Solved & Median time (s) & CPU (s) & Gap & Objective \\",
        r"\midrule",
        r"a\_b & 1/1 & 2 & 1 & 0.000\% & $-$1 \\",
        r"slow & 0/1 & $>$ 30 & -- & 0.000\% & $-$1 \\",
    ]


@pytest.mark.slow
def test_a_models_study_records_what_a_paper_needs(store, write, tmp_path):
    plugin = ROOT / "experiments" / "families" / "tuning.py"
    write(model={"file": str(plugin), "function": "facility_location", "arguments": {"scenarios": 2}})
    keys = {"cases": ["case.yaml"], "variants": {"loose": {"solver.gap": 0.1}}, "seeds": [1, 2]}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(keys))
    report = decomp.run_study(tmp_path / "study.yaml", out=tmp_path / "out", plugins=[plugin])
    assert report.cells["input_hash"].nunique() == 2
    run = store.get_run(report.cells["run_id"][0])
    assert (run.info.end_time - run.info.start_time) / 1000 == pytest.approx(run.data.metrics["seconds"], abs=0.002)
    assert (run.data.params["variant"], run.data.metrics["cpu_seconds"] > 0) == ("loose", True)
    assert run.data.params["machine.processor"] in (tmp_path / "out" / "environment.md").read_text()
    assert (tmp_path / "out" / "profile.pdf").read_bytes().startswith(b"%PDF")
    kept = store.download_artifacts(report.run_id, "plugins/tuning.py", str(tmp_path))
    assert Path(kept).read_text() == plugin.read_text()
