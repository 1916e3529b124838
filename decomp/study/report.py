"""A study's tables and plots, from the runs in the MLflow store."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from decomp.results.folder import replacing
from decomp.results.report.plots.style import styled
from decomp.study import charts, statistics
from decomp.study.charts import save_for_paper
from decomp.study.runs import StudyRuns
from decomp.study.tables import latex, readable


@dataclass(frozen=True)
class StudyReport:
    run_id: str
    cells: pd.DataFrame
    """One row for each cell: its labels, status and figures."""
    summary: pd.DataFrame
    contradictions: list[str]
    """Empty unless one run's bound lies above another's plan."""
    files: list[Path] = field(default_factory=list)


def build_report(runs: StudyRuns, inputs: Mapping[str, str], folder: Path | None) -> StudyReport:
    cells, labels = runs.table(inputs)
    axes = statistics.Axes.of(labels)
    summary, contradictions = statistics.summary(cells, axes), statistics.contradictions(cells, labels)
    if cells["sense"].isna().all():  # a battery's runs have neither
        cells = cells.drop(columns=["upper_bound", "sense"])
    if folder is None:
        return StudyReport(runs.parent, cells, summary, contradictions)

    texts, caveat = {"cells.csv": _csv(cells)}, ""
    if contradictions:  # a table must not reach a paper without a word of it
        texts["contradictions.txt"] = "\n".join(contradictions) + "\n"
        caveat = "Some of these runs contradict each other. See contradictions.txt.\n\n"
    for name, table in (("summary", summary), ("overall", statistics.overall(cells, axes))):
        shown = readable(table)
        texts[f"{name}.csv"] = _csv(table)
        texts[f"{name}.md"] = caveat + shown.to_markdown(index=False, disable_numparse=True) + "\n"
        texts[f"{name}.tex"] = caveat + latex(readable(table, is_brief=True), axes.problem + axes.contender)
    texts["environment.md"] = _environment(cells)
    figures = {}
    with styled():
        if cells["seconds"].notna().any():
            figures["profile.png"] = charts.performance_profile(cells, axes)
            figures["gap-over-time.png"] = charts.gap_over_time(cells, axes, runs.gap_curve)
            unordered = ("case", "variant", "method", "solver", *axes.replicate)
            for key in (name for name in labels if name not in unordered):
                safe = re.sub(r"[^\w.]", "_", key)
                figures[f"scaling-{safe}.png"] = charts.scaling(cells, axes, key)
                if cells["power_capacity"].notna().any():
                    figures[f"sizes-{safe}.png"] = charts.sizes(cells, axes, key)
    with replacing(folder, ["contradictions.txt"]) as new:
        for name, text in texts.items():
            (new / name).write_text(text, encoding="utf-8")
        for name, figure in figures.items():
            figure.savefig(new / name, dpi=110)
            save_for_paper(figure, (new / name).with_suffix(".pdf"))
    names = [*texts, *figures, *(f"{name.removesuffix('.png')}.pdf" for name in figures)]
    return StudyReport(runs.parent, cells, summary, contradictions, [folder / name for name in names])


def _environment(cells: pd.DataFrame) -> str:
    used = cells.fillna({"machine": "not recorded"}).groupby(["machine", "versions"]).size()
    lines = [f"- {count:,} of the runs: {machine}; {versions}" for (machine, versions), count in used.items()]
    caution = ["", "The runs differ in their machines or versions, so their times may not be comparable."]
    return "\n".join(["# Machines and versions", "", *lines, *(caution if len(lines) > 1 else [])]) + "\n"


def _csv(table: pd.DataFrame) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    safe = table.map(lambda cell: f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell)
    return safe.to_csv(index=False)
