"""Write results as MLflow runs."""

import re
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from decomp.core.errors import InputError
from decomp.engine import registry
from decomp.results.record import bounds_agree
from decomp.results.report import comparison
from decomp.results.result import Result
from decomp.results.tracking.errors import ExplainedClient, StoreError
from decomp.results.tracking.store import open_store
from decomp.results.writing import save, save_comparison

RUN_FORMAT_VERSION = 1
_FIGURES = (
    "power_capacity",
    "energy_capacity",
    "objective",
    "lower_bound",
    "upper_bound",
    "gap",
    "seconds",
    "cpu_seconds",
    "iterations",
    "saving",
    "unserved_energy",
    "cycles_a_year",
    "cuts",
    "subproblems_solved",
    "peak_memory_mb",
)
CURVES = ("bound", "objective", "gap", "seconds")


def track(*results: Result) -> str:
    """Log results to MLflow, with their figures, reports and plots, and set the `run_id` of each.

    The store is `mlflow.db` in the working directory, unless `MLFLOW_TRACKING_URI` is set.

    Args:
        results: One result, which becomes a run. Or several, as in `track(*compare(case))`, which become the
            children of a run that compares them. A `Solution` cannot be logged.

    Returns:
        The id of the run, or of the parent run.

    Raises:
        InputError: No result was given, or something that is not a `Result`.
        DecompError: The store cannot be reached or written.
    """
    if not results or not all(isinstance(result, Result) for result in results):
        raise InputError(
            "decomp.track takes one or more Results, as in track(*results); for a Pyomo model, "
            "decomp.compare_model gives them"
        )
    return Tracker().log_all(results)


class Tracker:
    def __init__(self) -> None:
        client, self.experiment = open_store()
        self.client = ExplainedClient(client)
        self._ends: dict[str, int] = {}
        """For each open run of a solve: when it is to end, so that it lasts as long as the solve did."""

    def start(self, name: str, tags: Mapping[str, str], parent: str | None = None, seconds_ago: float = 0.0) -> str:
        tags = {"decomp.format_version": str(RUN_FORMAT_VERSION), **tags}
        if parent:
            tags["mlflow.parentRunId"] = parent
        now = int(time.time() * 1000)
        run_id = self.client.create_run(self.experiment, now - round(seconds_ago * 1000), tags, name).info.run_id
        self._ends[run_id] = now
        return run_id

    def log_plugins(self, run_id: str) -> None:
        for number, (file, text) in enumerate(registry.PLUGIN_TEXTS.items()):
            is_repeat = file.name in [other.name for other in registry.PLUGIN_TEXTS][:number]
            self.client.log_text(run_id, text, f"plugins/{f'{number}-' if is_repeat else ''}{file.name}")

    def write(
        self,
        run_id: str,
        parameters: Mapping[str, Any],
        metrics: Mapping[str, Any],
        history: pd.DataFrame | None = None,
    ) -> None:
        """A figure that does not exist is left out, because MLflow would store infinity as 1.8e308."""
        from mlflow.entities import Metric, Param

        now = self._ends.get(run_id, int(time.time() * 1000))
        points = [Metric(_metric_key(key), float(value), now, 0) for key, value in metrics.items() if value is not None]
        if history is not None and not history.empty:
            began = now - int(history["seconds"].iloc[-1] * 1000)
            for step, line in enumerate(history.to_dict("records")):
                at = began + int(line["seconds"] * 1000)
                points += [Metric(f"curve.{key}", line[key], at, step) for key in CURVES if pd.notna(line[key])]
        given = [Param(key, str(value)[:6000]) for key, value in parameters.items()]
        self.client.log_batch(run_id, metrics=points, params=given)

    def log_all(self, results: Sequence[Result]) -> str:
        return self.log(results[0]) if len(results) == 1 else self.log_comparison(results)

    def log_failure(
        self, name: str, error: str, tags: Mapping[str, str] | None = None, parent: str | None = None
    ) -> str:
        run_id = self.start(name, {"status": "failed", "error": error[-4000:], **(tags or {})}, parent)
        self.client.set_terminated(run_id, "FAILED")
        return run_id

    def log(self, result: Result) -> str:
        with tempfile.TemporaryDirectory() as folder:
            return self._log_through(Path(folder), result)

    def _log_through(self, folder: Path, result: Result, parent: str | None = None) -> str:
        result.run_id = self.start(f"{result.name} {result.method}", {}, parent, result.seconds)
        with self.failing(result.run_id):
            save(result, folder, with_workbook=False)
            if not parent:
                self.log_plugins(result.run_id)
            self.finish(result.run_id, result, str(folder))
        return result.run_id

    def finish(self, run_id: str, result: Result, folder: str, labels: Mapping[str, Any] | None = None) -> None:
        """Fill a started run from a result and the folder that it was saved to, and close it."""
        self.client.set_tag(run_id, "status", result.status)
        self.client.set_tag(run_id, "mlflow.note.content", "\n\n".join(result.notes + result.warnings)[:5000])
        for key, reason in _flat("why_null", result.economics.get("why_null", {})):
            self.client.set_tag(run_id, key, reason)
        self.write(
            run_id,
            parameters_of(result) | {_metric_key(key): own for key, own in (labels or {}).items()},
            metrics_of(result),
            result.history,
        )
        self.client.log_artifacts(run_id, folder)
        status = "KILLED" if result.status == "interrupted" else "FINISHED"
        self.client.set_terminated(run_id, status, self._ends.pop(run_id))

    @contextmanager
    def failing(self, run_id: str) -> Iterator[None]:
        """Close the run if the block ends in an exception."""
        try:
            yield
        except BaseException as failure:
            with suppress(StoreError):  # the first failure is the one to report
                self.client.set_terminated(run_id, "KILLED" if isinstance(failure, KeyboardInterrupt) else "FAILED")
            raise

    def log_comparison(self, results: Sequence[Result]) -> str:
        agree, speed_up = bounds_agree(list(results)), comparison.speed_up(results)
        tags = {"bounds_agree": "unknown" if agree is None else str(agree).lower()}
        if speed_up.kind:
            tags["speed_up_kind"] = speed_up.kind
        parent = self.start(f"{results[0].name} compare", tags, None, sum(result.seconds for result in results))
        with self.failing(parent), tempfile.TemporaryDirectory() as scratch:
            metrics = {f"{r.method}.{key}": getattr(r, key) for r in results for key in ("objective", "seconds")}
            parameters = {"case": results[0].name, "input_hash": results[0].input_hash}
            self.write(parent, parameters, metrics | {"bounds_agree": agree, "speed_up": speed_up.ratio})
            self.log_plugins(parent)
            folders = [Path(scratch, str(number)) for number in range(len(results))]
            for result, folder in zip(results, folders, strict=True):
                self._log_through(folder, result, parent)
            if comparison.is_one_case(results):
                page = Path(scratch, "report.html")
                save_comparison(results, folders, page, parent)
                self.client.log_artifact(parent, str(page))
        interrupted = any(result.status == "interrupted" for result in results)
        status = "FAILED" if agree is False else "KILLED" if interrupted else "FINISHED"
        self.client.set_terminated(parent, status, self._ends.pop(parent))
        return parent


def parameters_of(result: Result) -> dict[str, Any]:
    parameters: dict[str, Any] = {
        "case": result.name,
        "method": result.method,
        "solver": result.solver,
        "linearised": result.linearised,
        "input_hash": result.input_hash,
    }
    if result.subproblem_solver:
        parameters["subproblem_solver"] = result.subproblem_solver
    parameters |= _flat("version", result.versions)
    parameters |= _flat("machine", result.machine)
    if case := result.case:
        parameters |= {"scenarios": case.scenarios, "steps": case.steps, "generators": len(case.generators)}
        settings = case.config.solver
        parameters |= _flat("solver", settings.model_dump(mode="json") | {"workers": settings.cores})
    if not result.is_battery:
        parameters["sense"] = result.sense
        parameters |= {key: result.problem[key] for key in ("scenarios", "sampled", "seed") if key in result.problem}
        parameters |= _flat("solver", result.settings)
    return parameters


def metrics_of(result: Result) -> dict[str, Any]:
    metrics = {key: getattr(result, key) for key in _FIGURES}
    metrics |= {f"{part}_seconds": seconds for part, seconds in result.timings.items()}
    metrics |= _flat("cost", result.costs)
    metrics |= _flat("capacity", result.capacities)
    metrics |= _flat("site", result.sites)
    for part in ("economics", "uncertainty", "controller", "simultaneous", "break_even", "outage"):
        metrics |= {
            key: value for key, value in _flat(part, getattr(result, part)) if not isinstance(value, str | list)
        }
    metrics |= {f"energy.{key}": value for key, value in result.energy.items() if isinstance(value, float)}
    for part, size in result.model_sizes.items():
        metrics |= _flat(part, size)
    return metrics


def _metric_key(key: str) -> str:
    """Users' names may hold what MLflow refuses."""
    return re.sub(r"[^\w\-. ]", "_", key)[:250]


def _flat(prefix: str, content: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in content.items():
        if isinstance(value, Mapping):
            yield from _flat(f"{prefix}.{key}", value)
        else:
            yield f"{prefix}.{key}", value
