"""Run the cells of a study that are not done yet, and report."""

import tempfile
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from decomp.case import Case
from decomp.case.document import Overrides
from decomp.errors import InputError
from decomp.study.grid import Cell, digest, read_study
from decomp.study.ledger import Ledger
from decomp.study.report import StudyReport, build_report
from decomp.study.worker import Finished, run_cell


def run_study(
    path: str | PathLike[str],
    overrides: Overrides = (),
    *,
    out: str | PathLike[str] | None = None,
    report_only: bool = False,
    say: Callable[[str], None] = lambda _: None,
) -> StudyReport:
    """Run a study, skipping its finished cells, and write its tables and plots to MLflow and to `out`."""
    name, cells = read_study(Path(path), overrides)
    if report_only:
        return build_report(Ledger(name, create=False), Path(out) if out else None)
    inputs = {cell.key: _inputs(cell) for cell in cells}
    if all(isinstance(found, InputError) for found in inputs.values()):
        raise InputError(f"{path}: no cell can run: {next(iter(inputs.values()))}")

    ledger = Ledger(name, create=True)
    with ledger.tracker.failing(ledger.parent), tempfile.TemporaryDirectory() as scratch:
        ledger.begin(cells)
        for number, cell in enumerate(cells, start=1):
            found = inputs[cell.key]
            if isinstance(found, InputError):
                outcome = ledger.record(cell, "", None, Finished(error=str(found)))
            elif ledger.is_done(cell, found):
                outcome = "done before"
            else:
                case = cell.load()
                outcome = ledger.record(cell, found, case, run_cell(cell, case.config.solver.time_limit))
            say(f"[{number}/{len(cells)}] {cell.title}: {outcome}")
        report = build_report(ledger, Path(out or scratch))
        for file in report.files:
            ledger.client.log_artifact(ledger.parent, str(file))
    ledger.client.set_terminated(ledger.parent, "FAILED" if report.contradictions else "FINISHED")
    return report


def _inputs(cell: Cell) -> str | InputError:
    try:
        return inputs_of(cell.load())
    except InputError as error:
        return error


def inputs_of(case: Case) -> str:
    """A hash of all that decides a cell's result: the problem and the solver settings."""
    return digest([case.fingerprint(), case.config.solver.model_dump(mode="json", exclude_defaults=True)])
