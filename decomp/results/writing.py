"""Write a result to a folder."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from decomp.results import stages
from decomp.results.folder import replacing
from decomp.results.record import Record
from decomp.results.report import comparison
from decomp.site.case.resolving import resolved_config

SCHEDULES = ("dispatch", "commitment", "switchable_loads", "controller_dispatch", "flows", "buses", "prices")
CONFIG, COMPARISON, WORKBOOK = "config.resolved.yaml", "compare.json", "report.xlsx"


def save(result: Record, folder: Path, *, with_workbook: bool = True) -> None:
    with replacing(folder, _earlier_files(folder, result)) as new:
        _write(result, new)
        if with_workbook and result.is_battery and result.objective is not None:
            from decomp.results.workbook import write_workbook

            write_workbook(result, new / WORKBOOK)


def save_compared(results: Sequence[Record], content: Mapping[str, Any], folder: Path) -> None:
    """Each result in a folder named after its method, with the joint page and `content` as compare.json."""
    stale = [f"{own.method}/{name}" for own in results for name in _earlier_files(folder / own.method, own)]
    with replacing(folder, [*_earlier_files(folder, None), *stale]) as new:
        folders = [new / result.method for result in results]
        for result, own in zip(results, folders, strict=True):
            own.mkdir(exist_ok=True)
            _write(result, own)
        write_json(content, new / COMPARISON)
        save_comparison(results, folders, new / "report.html", content["run_id"])


def file_names() -> list[str]:
    """All that a result or a comparison may have."""
    from decomp.results.report.plots import PLOTS

    drawn = [*(f"{table}.csv" for table in (*SCHEDULES, "history")), *(f"{plot}.png" for plot in PLOTS)]
    return ["result.json", COMPARISON, "report.html", WORKBOOK, CONFIG, *stages.FILES, *drawn]


def _earlier_files(folder: Path, result: Record | None) -> list[str]:
    """Those of an earlier result, which must not pass for this one's. Without one, such files are the user's."""
    try:
        earlier = (folder / "result.json").read_bytes() if (folder / "result.json").is_file() else None
    except OSError:  # if that matters, the writing will say so
        earlier = b""
    if earlier is None:
        return [COMPARISON]
    # A result that was opened from disk cannot write its config again.
    is_reopened = result and result.is_battery and not result.case and result.input_hash
    keeps_config = result and is_reopened and result.input_hash.encode() in earlier
    return [name for name in file_names() if not (keeps_config and name == CONFIG)]


def _write(result: Record, folder: Path) -> None:
    from decomp.results.report import pages, plots

    write_json(result.to_dict(), folder / "result.json")
    result.history.to_csv(folder / "history.csv", index=False)
    for name, table in result.schedules.items():
        if f"{name}.csv" not in stages.FILES:
            table.to_csv(folder / f"{name}.csv")
    stages.write_stages(result, folder)
    if result.case:
        text = yaml.safe_dump(resolved_config(result.case), sort_keys=False, allow_unicode=True)
        # The tariff is written out, so a later run cannot tell what its record left out.
        remarks = [" ".join(line.split()) for line in result.warnings if line.startswith("grid.urdb")]
        text = "".join(f"# {remark}\n" for remark in remarks) + text
        (folder / CONFIG).write_text(text, encoding="utf-8")
    drawn = plots.images(result)
    for name, image in drawn.items():
        (folder / f"{name}.png").write_bytes(image)
    (folder / "report.html").write_text(pages.report_page(result, drawn), encoding="utf-8")


def save_comparison(results: Sequence[Record], folders: Sequence[Path], page: Path, run_id: str | None) -> None:
    """Write the one page of a comparison, whose results have been saved to `folders`."""
    from decomp.results.report import pages, plots

    folder = folders[results.index(comparison.answer(results))]
    images = {name: file.read_bytes() for name in plots.PLOTS if (file := folder / f"{name}.png").exists()}
    with plots.styled():
        if figure := plots.search.bounds_side_by_side(results):
            images["bounds"] = plots.png(figure)
    page.write_text(pages.comparison_page(results, images, run_id), encoding="utf-8")


def write_json(content: Any, path: Path) -> None:
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")
