"""A study in the MLflow store: one parent run, with a child for each cell."""

import json
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from decomp.core.errors import InputError
from decomp.results.result import load_result
from decomp.results.tracking.errors import StoreError
from decomp.results.tracking.runs import Tracker
from decomp.results.writing import write_json
from decomp.site.case import Case
from decomp.study.grid import Cell, digest
from decomp.study.worker import Finished

FIGURES = (
    *("objective", "lower_bound", "gap", "power_capacity", "energy_capacity", "seconds", "build_seconds"),
    *("master_seconds", "subproblems_seconds", "iterations", "subproblems_solved", "peak_memory_mb", "upper_bound"),
    *("cuts", "cpu_seconds"),
)


class StudyRuns:
    def __init__(self, name: str, *, create: bool) -> None:
        self.tracker = Tracker()
        self.client = self.tracker.client
        parents = list(self._search("decomp.study", digest(name)))
        if not parents and not create:
            raise InputError(f"the MLflow store holds no study `{name}`; run it first, or set MLFLOW_TRACKING_URI")
        self.parent = parents[0].info.run_id if parents else self.tracker.start(name, {"decomp.study": digest(name)})
        self._name, self._earlier = name, self._runs_by_cell()

    def _runs_by_cell(self) -> dict[str, list[Any]]:
        """Newest first. A cell has several runs once those that were superseded have been restored."""
        runs: dict[str, list[Any]] = {}
        for run in self._search("mlflow.parentRunId", self.parent):
            runs.setdefault(run.data.tags.get("decomp.cell", ""), []).append(run)
        return runs

    def _search(self, tag: str, value: str) -> Iterator[Any]:
        token = None
        while True:
            page = self.client.search_runs(
                [self.tracker.experiment], f"tags.`{tag}` = '{value}'", order_by=["start_time DESC"], page_token=token
            )
            yield from page
            if not (token := page.token):
                return

    def begin(self, cells: list[Cell], inputs: Mapping[str, str]) -> None:
        """Record the study's cells and their inputs. Runs of cells that it has dropped stay, but are not reported."""
        self.client.update_run(self.parent, status="RUNNING")
        listed = [{"key": cell.key, "labels": cell.labels, "inputs": inputs[cell.key]} for cell in cells]
        self.client.log_text(self.parent, json.dumps({"format_version": 1, "cells": listed}), "study.json")
        self.tracker.log_plugins(self.parent)

    def is_done(self, cell: Cell, inputs: str) -> bool:
        return _finished(self._earlier.get(cell.key, []), inputs) is not None

    def record(self, cell: Cell, inputs: str, case: Case | None, finished: Finished) -> str:
        """Log a cell in place of its earlier runs, which MLflow keeps among its deleted ones. Returns its status."""
        for run in self._earlier.pop(cell.key, []):
            self.client.delete_run(run.info.run_id)
        tags = {"decomp.cell": cell.key, "decomp.inputs": inputs}
        if finished.error is not None:
            self.tracker.log_failure(cell.title, finished.error, tags, self.parent)
            return f"failed: {finished.error}"
        with tempfile.TemporaryDirectory() as folder:
            for name, content in finished.files.items():
                (Path(folder) / Path(name).name).write_bytes(content)
            result = load_result(folder)
            run_id = self.tracker.start(cell.title, tags, self.parent, result.seconds)
            with self.tracker.failing(run_id):
                result.run_id, result.case = run_id, case
                write_json(result.to_dict(), Path(folder) / "result.json")
                self.tracker.finish(run_id, result, folder, _parameters(cell))
        return f"{result.status} in {result.seconds:.1f} s"

    def _cells(self) -> list[dict[str, Any]]:
        if "study.json" not in {file.path for file in self.client.list_artifacts(self.parent)}:
            place = self.client.get_run(self.parent).info.artifact_uri
            raise StoreError(
                f"the study `{self._name}` has no study.json in {place}; "
                "bring back the store's artifacts, or run the study again, which skips its finished cells"
            )
        with tempfile.TemporaryDirectory() as folder:
            file = Path(self.client.download_artifacts(self.parent, "study.json", folder))
            return json.loads(file.read_text())["cells"]

    def table(self, inputs: Mapping[str, str]) -> tuple[pd.DataFrame, list[str]]:
        """One row for each cell of the study as it last ran, and the names of its label columns.

        `inputs` are the cells' present ones, by key. A cell without a finished run of them shows its last outcome.
        """
        runs, rows = self._runs_by_cell(), []
        for cell in self._cells():
            labels = {k: v if isinstance(v, int | float | str) else json.dumps(v) for k, v in cell["labels"].items()}
            row = labels | {"status": "not run", "run_id": None, "input_hash": None, "error": None}
            row |= dict.fromkeys(FIGURES, float("nan")) | dict.fromkeys(
                ("sense", "asked_method", "machine", "versions")
            )
            own = runs.get(cell["key"], [])
            if run := _finished(own, inputs.get(cell["key"])) or _last_outcome(own, cell.get("inputs")):
                tags, parameters, metrics = run.data.tags, run.data.params, run.data.metrics
                row |= {"status": tags["status"], "run_id": run.info.run_id, "error": tags.get("error")}
                row |= {key: parameters.get(key) for key in ("input_hash", "sense")}
                row["asked_method"] = parameters.get("solver.method")
                row |= {"machine": _listed(parameters, "machine."), "versions": _listed(parameters, "version.")}
                row |= {key: value for key, value in metrics.items() if key in FIGURES or key.startswith("capacity.")}
            rows.append(row)
        return pd.DataFrame(rows), list(labels)

    def outdated(self, cells: list[Cell], inputs: Mapping[str, str]) -> list[Cell]:
        """The cells that have finished, but never with their present inputs."""
        return [
            cell
            for cell in cells
            if any(run.info.status == "FINISHED" for run in self._earlier.get(cell.key, []))
            and not self.is_done(cell, inputs[cell.key])
        ]

    def gap_curve(self, run_id: str) -> pd.DataFrame:
        curves = {
            key: {point.step: point.value for point in self.client.get_metric_history(run_id, f"curve.{key}")}
            for key in ("seconds", "gap")
        }
        return pd.DataFrame(curves, dtype=float).sort_index().dropna()


def _parameters(cell: Cell) -> dict[str, Any]:
    """Its place in the study, where the result does not tell that already."""
    names = {"variant": "variant", "seed": "study.seed", "repeat": "study.repeat"}
    labels = {key: value for key, value in cell.labels.items() if key not in ("case", "method", "solver")}
    return {names.get(key, f"grid.{key}"): value for key, value in labels.items()}


def _listed(parameters: Mapping[str, str], prefix: str) -> str | None:
    own = sorted((key.removeprefix(prefix), value) for key, value in parameters.items() if key.startswith(prefix))
    return ", ".join(f"{key} {value}" for key, value in own) or None


def _inputs_of(run: Any) -> str:
    return run.data.tags.get("decomp.inputs", "")


def _finished(runs: list[Any], inputs: str | None) -> Any:
    return next((run for run in runs if run.info.status == "FINISHED" and _inputs_of(run) == inputs), None)


def _last_outcome(runs: list[Any], inputs: str | None) -> Any:
    """The finished or failed run of the inputs that the study recorded, if there is one."""
    if inputs is None and runs:  # version 0.1.0 recorded none
        inputs = _inputs_of(runs[0])
    failures = (run for run in runs if "error" in run.data.tags and _inputs_of(run) == inputs)
    return _finished(runs, inputs) or next(failures, None)
