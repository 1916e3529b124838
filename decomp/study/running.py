"""Run the cells of a study that are not done yet, and report."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from decomp.core.document import Overrides, parse_overrides
from decomp.core.errors import InputError
from decomp.engine import registry
from decomp.engine.settings import SolverSettings
from decomp.results.tracking.errors import StoreError
from decomp.site.case import Case
from decomp.sources.loading import AnyCase
from decomp.study.grid import Cell, digest, interleaved, read_study
from decomp.study.report import StudyReport, build_report
from decomp.study.runs import StudyRuns
from decomp.study.scheduling import finished_cells
from decomp.study.worker import Finished


class Inputs(NamedTuple):
    hash: str
    """Of all that decides a cell's result."""
    settings: SolverSettings


def run_study(
    path: str | PathLike[str],
    overrides: Overrides = (),
    *,
    out: str | PathLike[str] | None = None,
    report_only: bool = False,
    say: Callable[[str], None] = lambda _: None,
    plugins: Iterable[str | PathLike[str]] = (),
) -> StudyReport:
    """Run a study, as `decomp study` does, and log it to MLflow.

    A study is a grid of runs, called cells. Each runs in a fresh process, and those that have finished before are
    skipped. Register any methods and cut rules that the study names before you call this.

    Args:
        path: The study's YAML file.
        overrides: Keys to set, in the form that `load_case` takes. A key of the study, such as `seeds`, changes the
            study. Any other key is set in every case.
        out: A folder in which to write the tables and plots, besides logging them.
        report_only: Whether to solve nothing, and only make the report again from MLflow.
        say: A function that is called with each line of progress, such as `print`.
        plugins: Python files to run first, as `--plugin` does.

    Returns:
        An object with five attributes. `cells` is a DataFrame with one row for each cell, and `summary` is one that
            sums up the seeds and repeats. `files` lists the paths written to `out`, and `run_id` is the id of the
            parent run. `contradictions` lists the cases in which one run found a better solution than another's
            bound allows. Neither a contradiction nor a failed cell raises an exception, so check that list and the
            column `status` of `cells`.

    Raises:
        InputError: The study's file is wrong, no cell can run, or `report_only` finds no such study.
        DecompError: The MLflow store cannot be reached or written.
    """
    for plugin in dict.fromkeys(map(Path, plugins)):
        registry.load_plugin(plugin)
    overrides = parse_overrides(overrides)
    name, cells, cluster = read_study(Path(path), overrides)
    for key, value in overrides.items():
        if any(cell.overrides.get(key, value) != value for cell in cells):
            say(f"--set {key} does not apply where the study's own axes or variants set that key; set those instead")
    inputs = {cell.key: _inputs(cell) for cell in cells}
    hashes = {key: found.hash if isinstance(found, Inputs) else "" for key, found in inputs.items()}
    if report_only:
        runs = StudyRuns(name, create=False)
        for cell in runs.outdated([cell for cell in cells if hashes[cell.key]], hashes):
            say(f"{cell.title}: its data or settings have changed since it ran; run the study to bring it up to date")
        return build_report(runs, hashes, Path(out) if out else None)
    if all(isinstance(found, InputError) for found in inputs.values()):
        raise InputError(f"{path}: no cell can run: {next(iter(inputs.values()))}")

    runs = StudyRuns(name, create=True)
    try:
        with runs.tracker.failing(runs.parent), tempfile.TemporaryDirectory() as scratch:
            runs.begin(cells, hashes)
            for number, (cell, outcome) in enumerate(_outcomes(runs, interleaved(cells), inputs, cluster), start=1):
                say(f"[{number}/{len(cells)}] {cell.title}: {outcome}")
            report = build_report(runs, hashes, Path(out or scratch))
            for file in report.files:
                runs.client.log_artifact(runs.parent, str(file))
        runs.client.set_terminated(runs.parent, "FAILED" if report.contradictions else "FINISHED")
    except StoreError as error:
        raise StoreError(f"{error}. Run again on this store, the study skips the cells that it has logged.") from error
    return report if out else replace(report, files=[])


def _outcomes(
    runs: StudyRuns, cells: list[Cell], inputs: dict[str, Inputs | InputError], cluster: str | None
) -> Iterator[tuple[Cell, str]]:
    """Bring every cell to an end. Only this process writes to the store."""
    jobs, hashes = [], {}
    for cell in cells:
        if isinstance(found := inputs[cell.key], InputError):
            yield cell, runs.record(cell, "", None, Finished(error=str(found)))
        elif runs.is_done(cell, found.hash):
            yield cell, "done before"
        else:
            jobs.append((cell, found.settings))
            hashes[cell.key] = found.hash
    for cell, finished in finished_cells(jobs, cluster):
        case = _load(cell)
        if not isinstance(case, InputError) and _hash(case) == hashes[cell.key]:
            yield cell, runs.record(cell, hashes[cell.key], case if isinstance(case, Case) else None, finished)
        else:  # its figures would be filed under inputs that they may not belong to
            changed = Finished(error="its case was changed while the study ran; run the study again")
            yield cell, runs.record(cell, hashes[cell.key], None, changed)


def _load(cell: Cell) -> AnyCase | InputError:
    try:
        return cell.load()
    except InputError as error:
        return error


def _hash(case: AnyCase) -> str:
    asked = case.config.model_dump(mode="json", include={"solver", "analysis"}, exclude_defaults=True)
    parts = [case.identity(), asked]
    return digest([*parts, *map(registry.fingerprint, case.config.solver.own_code)])


def _inputs(cell: Cell) -> Inputs | InputError:
    case = _load(cell)
    return case if isinstance(case, InputError) else Inputs(_hash(case), case.config.solver)
