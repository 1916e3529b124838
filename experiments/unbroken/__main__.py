"""Run the benchmark, one solve at a time and each in a new process, and print its table."""

from concurrent.futures import ProcessPoolExecutor
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import decomp
from experiments import CASES, DATA, require_data
from experiments.unbroken.in_pypsa import solve_in_pypsa

PATIENCE = 10.5
"""The monolith and PyPSA are stopped after so many times our seconds."""
LOADS = {"count": 5, "power": 3, "penalty": 1, "min_on_hours": 19, "min_run_hours": 6}
"""The paper's five switchable loads, under its time rules."""
Row = dict[str, Any]


class Part(StrEnum):
    YEAR = "year"
    DAYS = "days"
    QUARTER = "quarter"
    MONTH = "month"
    LOADS = "loads"
    CLOSER = "closer"


def _case(config: Path, keys: dict[str, Any], settings: list[str]) -> decomp.Case:
    given = [f"{key}={value}" for key, value in ({"solver.name": "highs", "solver.workers": 2} | keys).items()]
    case = decomp.load_case(config, given + settings)
    assert isinstance(case, decomp.Case)
    return case


def _ours(config: Path, keys: dict[str, Any], settings: list[str]) -> Row:
    result = decomp.solve(_case(config, keys, settings))
    shown = ("method", "status", "seconds", "gap", "objective", "power_capacity", "energy_capacity", "peak_memory_mb")
    return {key: getattr(result, key) for key in shown} | result.timings


def _pypsa(config: Path, keys: dict[str, Any], settings: list[str]) -> Row:
    case = _case(config, keys, settings)
    seconds, gap = solve_in_pypsa(case, keys["solver.time_limit"])
    status = "optimal" if gap <= case.config.solver.gap else "time_limit"
    return {"method": "PyPSA", "status": status, "seconds": seconds, "gap": gap}


def main(
    island: Annotated[Path, typer.Argument(help="The config of an island's unbroken year.")] = CASES / "island.yaml",
    site: Annotated[Path, typer.Argument(help="The config of a grid-tied site's year.")] = CASES / "site-year.yaml",
    only: Annotated[list[Part] | None, typer.Option(help="Run only this part. Repeatable.")] = None,
    settings: Annotated[list[str] | None, typer.Option("--set", help="Override a key in every case.")] = None,
) -> None:
    """Time the island's year, its parts and its separate days, and the site with switchable loads."""
    rows: list[Row] = []

    def run(name: str, keys: dict[str, Any], config: Path = island, contender: Any = _ours) -> Row:
        with ProcessPoolExecutor(1) as process:
            row = process.submit(contender, config, {"solver.gap": 0.002} | keys, settings or []).result()
        rows.append({"work": name} | row)
        print(rows[-1], flush=True)
        return rows[-1]

    def first_days(days: int) -> dict[str, Any]:
        return {"scenarios.hours": 24 * days, "scenarios.first": 1}

    parts = only or list(Part)
    if island.parent == CASES:
        require_data(DATA / "ouessant")
    if site.parent == CASES and Part.LOADS in parts:
        require_data(DATA / "site-year.csv")
    if Part.YEAR in parts:
        run("The unbroken year", {})
    if Part.DAYS in parts:
        run("365 separate days", {"scenarios.hours": 24})
    if Part.QUARTER in parts:
        run("The first 91 days", first_days(91))
    if Part.MONTH in parts:
        limit = {"solver.time_limit": PATIENCE * run("The first 28 days", first_days(28))["seconds"]}
        run("The first 28 days", first_days(28) | limit | {"solver.method": "monolithic"})
        run("The first 28 days", first_days(28) | limit, contender=_pypsa)
    if Part.LOADS in parts:
        run("The site with switchable loads", {"switchable_loads": LOADS, "solver.gap": 0.001}, site)
    if Part.CLOSER in parts:
        run("The unbroken year, to 0.1%", {"solver.gap": 0.001})
    print(pd.DataFrame(rows).to_markdown(index=False))


if __name__ == "__main__":
    typer.run(main)
