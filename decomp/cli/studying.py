"""`decomp study`."""

import json
from pathlib import Path

from decomp.cli.display import console, print_json, print_table, say
from decomp.core.errors import AuditError
from decomp.results.folder import require_writable
from decomp.study import run_study
from decomp.study.tables import readable


def study(
    path: Path, settings: list[str], as_json: bool, out: Path | None, report_only: bool, plugins: list[Path]
) -> int:
    if out:
        require_writable(out)
    screen = console(stderr=True)
    report = run_study(
        path,
        settings,
        out=out,
        report_only=report_only,
        plugins=plugins,
        say=lambda line: screen.print(line, soft_wrap=True),
    )
    if as_json:
        cells = json.loads(report.cells.to_json(orient="records", double_precision=15))
        print_json({"run_id": report.run_id, "cells": cells, "contradictions": report.contradictions})
    else:
        shown = readable(report.summary, is_brief=True)
        print_table(list(shown), shown.to_numpy().tolist())
        say(f"Tables and plots are in {f'{out} and ' if out else ''}MLflow run {report.run_id}.")
    if report.contradictions:
        raise AuditError("the study's runs contradict each other:\n" + "\n".join(report.contradictions))
    return int((report.cells["status"] == "failed").any())
