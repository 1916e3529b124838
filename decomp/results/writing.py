"""Write a result to a folder."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from decomp.case import Case
from decomp.record import Record
from decomp.report import comparison
from decomp.results import stages

SCHEDULES = ("dispatch", "commitment", "switchable_loads", "controller_dispatch")


def save(result: Record, folder: Path) -> None:
    from decomp.report.pages import report_page
    from decomp.report.plots import PLOTS, images

    folder.mkdir(parents=True, exist_ok=True)
    if (folder / "result.json").exists():  # an earlier result's files must not pass for this one's
        for name in (*(f"{table}.csv" for table in SCHEDULES), *(f"{plot}.png" for plot in PLOTS), *stages.FILES):
            (folder / name).unlink(missing_ok=True)
        if not result.is_battery:
            (folder / "config.resolved.yaml").unlink(missing_ok=True)
    write_json(result.to_dict(), folder / "result.json")
    result.history.to_csv(folder / "history.csv", index=False)
    for name, table in result.schedules.items():
        if name != "second_stage":
            table.to_csv(folder / f"{name}.csv")
    stages.write_stages(result, folder)
    config = resolved_config(result.case) if result.case else None
    if config:
        text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
        # The tariff is written out, so a later run cannot tell what its record left out.
        remarks = [" ".join(line.split()) for line in result.warnings if line.startswith("grid.urdb")]
        text = "".join(f"# {remark}\n" for remark in remarks) + text
        (folder / "config.resolved.yaml").write_text(text, encoding="utf-8")
    drawn = images(result)
    for name, image in drawn.items():
        (folder / f"{name}.png").write_bytes(image)
    (folder / "report.html").write_text(report_page(result, drawn), encoding="utf-8")


def save_comparison(results: Sequence[Record], folders: Sequence[Path], page: Path, run_id: str | None) -> None:
    """Write the one page of a comparison, whose results have been saved to `folders`."""
    from decomp.report.pages import comparison_page
    from decomp.report.plots import PLOTS
    from decomp.report.plots.search import bounds_side_by_side
    from decomp.report.plots.style import png, styled

    folder = folders[results.index(comparison.answer(results))]
    images = {name: file.read_bytes() for name in PLOTS if (file := folder / f"{name}.png").exists()}
    with styled():
        if figure := bounds_side_by_side(results):
            images["bounds"] = png(figure)
    page.write_text(comparison_page(results, images, run_id), encoding="utf-8")


def write_json(content: Any, path: Path) -> None:
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def resolved_config(case: Case) -> dict[str, Any]:
    """The config with its defaults filled in and its paths absolute, so that it runs from anywhere."""

    def resolve(node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        return {
            key: str((case.path.parent / value).resolve())
            if key == "file" and isinstance(value, str)
            else value
            if key == "where"
            else resolve(value)
            for key, value in node.items()
        }

    config = case.config.model_copy(update={"name": case.name, "step_minutes": case.step_minutes})
    unstated = None if config.solver.states_gap else {"solver": {"gap"}}  # stating it would change how far a run goes
    return resolve(config.model_dump(mode="json", exclude_none=True, exclude=unstated))
