"""Time each piece of work in a new process, with the contenders taking turns, and print the medians."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import decomp
from experiments import CASES, DATA, require_data

ROOT = CASES.parents[1]
SITES = [CASES / "pv-site.yaml", CASES / "site-year.yaml", ROOT / "configs" / "shop.yaml"]
COMMON = ("solver.name=highs", "solver.workers=2", "analysis.saving=false", "analysis.marginal_prices=false")
LIFE = (
    "project={years: 25, discount_rate: 0.06, load_growth: 0.01, price_growth: 0.02}",
    "battery.capacity_fade=0.015",
)
RISK = ("scenarios.draw.noise={load: 0.05, renewables: 0.2}", "risk={level: 0.9, weight: 0.5}")
OUTAGE = ("outage.hours=24", "outage.load_share=0.5")
ON_THE_KERNEL = {
    "net metering": ("grid.net_metering={non_bypassable: 0.02, surplus_share: 0.25}", "grid.export={limit: 1000}"),
    "modules": ("battery.module={power: 50, energy: 110}",),
}
ON_THE_LP_SOLVER = {
    "a service": ("services.frequency={price: 0.008, hours: 0.5, block_hours: 4}",),
    "flexible loads": ("flexible_loads=[{name: vans, max_power: 220, energy: 900, hours: '17:00-06:00'}]",),
}


def finer(config: Path, minutes: int) -> tuple[str, ...]:
    """Each hour's readings are held for its shorter steps, and demand is metered on those."""
    keys = (f"step_minutes={minutes}", f"grid.demand_minutes={minutes}")
    undated = ("load", "renewables.pv", "grid.price") if config.stem == "site-year" else ()
    return (*keys, *(f"{series}.step_minutes=60" for series in undated))


def _python(checkout: Path, *arguments: object) -> str:
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    environment["PYTHONPATH"] = str(checkout.resolve())
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True).stdout


def _solve(contender: str, checkout: Path, config: Path, settings: tuple[str, ...]) -> dict[str, Any]:
    shown = _python(checkout, Path(__file__).with_name("one_run.py"), contender, config, *COMMON, *settings)
    return json.loads(shown.splitlines()[-1])


def _command(name: str, config: Path) -> dict[str, Any]:
    began = time.perf_counter()
    _python(ROOT, "-m", "decomp", name, config, *(["--no-track"] if name == "run" else []))
    return {"seconds": time.perf_counter() - began}


def main(
    configs: Annotated[list[Path] | None, typer.Argument(help="Default: three sites' years in hours.")] = None,
    other: Annotated[Path | None, typer.Option(help="A checkout to compare with, from `git worktree add`.")] = None,
    repeats: int = 3,
    finer_steps: Annotated[bool, typer.Option(help="Also run quarter hours, an outage rule and minutes.")] = True,
    outcomes: Annotated[
        list[int] | None, typer.Option(help="In place of finer steps: 25 years, under so many.")
    ] = None,
    markets: Annotated[bool, typer.Option(help="In place of finer steps: tariffs, services and vehicles.")] = False,
) -> None:
    if not configs:
        require_data(DATA / "ouessant", DATA / "site-year.csv")
    ours, others, rows = {"ours": ROOT}, {"other": other} if other else {}, []
    for config in [own.resolve() for own in configs or (SITES[:2] if outcomes else SITES)] * repeats:
        works = [("hours", tuple[str, ...](), ours | {"PyPSA": ROOT} | others)]
        if markets:
            works = [("hours", (), ours), *((work, keys, ours) for work, keys in ON_THE_KERNEL.items())]
            works += [(work, keys, ours | {"PyPSA": ROOT}) for work, keys in ON_THE_LP_SOLVER.items()]
        elif finer_steps and not outcomes:
            works += [("quarter hours", finer(config, 15), ours | others), ("minutes", finer(config, 1), ours)]
            works += [("quarter hours, outage", finer(config, 15) + OUTAGE, ours)]
        if outcomes:
            drawn = {count: (*RISK, f"scenarios.draw.count={count}") if count > 1 else () for count in outcomes}
            works += [(f"25 years, {count} outcomes", LIFE + keys, ours) for count, keys in drawn.items()]
        for work, settings, contenders in works:
            found = {name: _solve(name, checkout, config, settings) for name, checkout in contenders.items()}
            if any(abs(own["cost"] / found["ours"]["cost"] - 1) > 1.01e-4 for own in found.values()):
                raise decomp.AuditError(f"the costs of {config} disagree: {found}")
            rows += [{"site": config.stem, "work": work, "by": name} | own for name, own in found.items()]
        rows += [
            {"site": config.stem, "work": "command", "by": name} | _command(name, config)
            for name in (() if outcomes or markets else ("run", "check"))
        ]
    table = pd.DataFrame(rows).groupby(["site", "work", "by"], sort=False).median()
    table["ratio"] = table["seconds"] / table.groupby(["site", "work"])["seconds"].transform("first")
    print(table.reset_index().to_markdown(index=False, floatfmt=",.3f").replace("nan", "   "))


if __name__ == "__main__":
    typer.run(main)
