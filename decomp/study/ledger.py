"""A study in the MLflow store: one parent run, with a child for each cell."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from decomp.case import Case
from decomp.errors import InputError
from decomp.results.storage import load_result, write_json
from decomp.results.tracking import Tracker
from decomp.study.grid import Cell, digest
from decomp.study.worker import Finished

FIGURES = (
    *("objective", "lower_bound", "gap", "power_capacity", "energy_capacity", "seconds", "build_seconds"),
    *("master_seconds", "subproblems_seconds", "iterations", "subproblems_solved", "peak_memory_mb"),
)


class Ledger:
    def __init__(self, name: str, *, create: bool) -> None:
        self.tracker = Tracker()
        self.client = self.tracker.client
        parents = list(self._search("decomp.study", digest(name)))
        if not parents and not create:
            raise InputError(f"the MLflow store holds no study `{name}`; run it first, or set MLFLOW_TRACKING_URI")
        self.parent = parents[0].info.run_id if parents else self.tracker.start(name, {"decomp.study": digest(name)})
        self._earlier: dict[str, list[Any]] = {}
        for run in self._search("mlflow.parentRunId", self.parent):
            self._earlier.setdefault(run.data.tags.get("decomp.cell", ""), []).append(run)

    def _search(self, tag: str, value: str) -> Iterator[Any]:
        token = None
        while True:
            page = self.client.search_runs([self.tracker.experiment], f"tags.`{tag}` = '{value}'", page_token=token)
            yield from page
            if not (token := page.token):
                return

    def begin(self, cells: list[Cell]) -> None:
        """Record which cells the study has now. Runs of cells that it has dropped stay, but are not reported."""
        self.client.update_run(self.parent, status="RUNNING")
        content = {"format_version": 1, "cells": [{"key": cell.key, "labels": cell.labels} for cell in cells]}
        self.client.log_text(self.parent, json.dumps(content), "study.json")

    def is_done(self, cell: Cell, inputs: str) -> bool:
        runs = self._earlier.get(cell.key, [])
        return any(run.info.status == "FINISHED" and run.data.tags.get("decomp.inputs") == inputs for run in runs)

    def record(self, cell: Cell, inputs: str, case: Case | None, finished: Finished) -> str:
        """Log a cell in place of its earlier runs, which MLflow keeps among its deleted ones. Returns its status."""
        for run in self._earlier.pop(cell.key, []):
            self.client.delete_run(run.info.run_id)
        tags = {"decomp.cell": cell.key, "decomp.inputs": inputs}
        if finished.error is not None:
            self.tracker.log_failure(cell.title, finished.error, tags, self.parent)
            return f"failed: {finished.error}"
        run_id = self.tracker.start(cell.title, tags, self.parent)
        with self.tracker.failing(run_id), tempfile.TemporaryDirectory() as folder:
            for name, content in finished.files.items():
                (Path(folder) / Path(name).name).write_bytes(content)
            result = load_result(folder)
            result.run_id, result.case = run_id, case
            write_json(result.to_dict(), Path(folder) / "result.json")
            self.tracker.finish(run_id, result, folder)
        return f"{result.status} in {result.seconds:.1f} s"

    def table(self) -> tuple[pd.DataFrame, list[str]]:
        """One row for each cell, from the store alone, and the names of its label columns."""
        with tempfile.TemporaryDirectory() as folder:
            cells = json.loads(Path(self.client.download_artifacts(self.parent, "study.json", folder)).read_text())
        runs = {run.data.tags.get("decomp.cell"): run for run in self._search("mlflow.parentRunId", self.parent)}
        rows = []
        for cell in cells["cells"]:
            labels = {k: v if isinstance(v, int | float | str) else json.dumps(v) for k, v in cell["labels"].items()}
            row = labels | {"status": "not run", "run_id": None, "input_hash": None, "error": None}
            row |= dict.fromkeys(FIGURES, float("nan"))
            run = runs.get(cell["key"])
            if run and (run.info.status == "FINISHED" or "error" in run.data.tags):
                row |= {
                    "status": run.data.tags["status"],
                    "run_id": run.info.run_id,
                    "error": run.data.tags.get("error"),
                }
                row |= {"input_hash": run.data.params.get("input_hash")}
                row |= {key: value for key, value in run.data.metrics.items() if key in FIGURES}
            rows.append(row)
        return pd.DataFrame(rows), list(labels)

    def gap_curve(self, run_id: str) -> pd.DataFrame:
        curves = {
            key: {point.step: point.value for point in self.client.get_metric_history(run_id, f"curve.{key}")}
            for key in ("seconds", "gap")
        }
        return pd.DataFrame(curves, dtype=float).sort_index().dropna()
