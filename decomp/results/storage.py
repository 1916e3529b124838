"""Write a result to a folder, and read it back."""

import io
import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from decomp.case import Case, limits
from decomp.case.document import read_bytes
from decomp.errors import InputError
from decomp.results import comparison, stages
from decomp.results.result import FORMAT_VERSION, Result

SCHEDULES = ("dispatch", "commitment", "switchable_loads", "controller_dispatch")


def save(result: Result, folder: Path) -> None:
    from decomp.results.plots import PLOTS, figures
    from decomp.results.report import report_page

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
        (folder / "config.resolved.yaml").write_text(text, encoding="utf-8")
    images = {}
    for name, figure in figures(result).items():
        figure.savefig(folder / f"{name}.png", dpi=110)
        images[name] = (folder / f"{name}.png").read_bytes()
    (folder / "report.html").write_text(report_page(result, images), encoding="utf-8")


def save_comparison(results: Sequence[Result], folders: Sequence[Path], page: Path, run_id: str | None) -> None:
    """Write the one page of a comparison, whose results have been saved to `folders`."""
    from decomp.results.plots import PLOTS
    from decomp.results.plots.search import bounds_side_by_side
    from decomp.results.plots.style import styled
    from decomp.results.report import comparison_page

    folder = folders[results.index(comparison.answer(results))]
    images = {name: file.read_bytes() for name in PLOTS if (file := folder / f"{name}.png").exists()}
    with styled():
        figure = bounds_side_by_side(results)
    if figure:
        figure.savefig(image := io.BytesIO(), format="png", dpi=110)
        images["bounds"] = image.getvalue()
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


def load_result(path: str | PathLike[str]) -> Result:
    """Open a saved result, given its folder or its `result.json`."""
    path = Path(path) / "result.json" if Path(path).is_dir() else Path(path)
    text = read_bytes(path, limits.JSON_BYTES)
    try:
        content = json.loads(text)
        version = content.pop("format_version")
        result = Result(**content) if version == FORMAT_VERSION else None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: is not a result of `decomp run`; name the folder given to --out") from None
    if result is None:
        raise InputError(f"{path}: has format version {version}; upgrade bess-decomp to open it")
    if path.name == "result.json":
        for name in SCHEDULES:
            if (file := path.with_name(f"{name}.csv")).exists():
                result.schedules[name] = pd.read_csv(file, index_col=["scenario", "step"])
        result.schedules |= stages.read_second_stage(path.parent)
        if (file := path.with_name("history.csv")).exists():
            result.history = pd.read_csv(file)
    return result
