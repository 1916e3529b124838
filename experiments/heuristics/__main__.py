"""Solve each family with all heuristics, and then without one at a time: `python -m experiments.heuristics`.

Each run has a process and one worker of its own, and is timed in processor seconds.
"""

import json
import multiprocessing
import re
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import typer

import decomp
from experiments.heuristics import models, sites
from experiments.heuristics.switches import SWITCHES

TIME_LIMIT = 30.0

_facilities = partial(models.facility_location, is_binary=True)
# Each family's generator, method and gap.
FAMILIES: dict[str, tuple[Callable[[np.random.Generator], Any], str, float]] = {
    "fleet, many": (partial(sites.fleet, units=5, scenarios=50), "benders", 4e-3),
    "fleet, few": (partial(sites.fleet, units=4, scenarios=6), "benders", 1e-3),
    "facilities, many": (partial(_facilities, sites=12, towns=20, scenarios=60), "benders", 1e-4),
    "facilities, few": (partial(_facilities, sites=18, towns=25, scenarios=6), "benders", 1e-4),
    "capacities": (partial(_facilities, sites=10, towns=15, scenarios=200, is_binary=False), "benders", 1e-4),
    "assembly": (partial(models.assembly, parts=5, products=6, scenarios=1000, has_setups=False), "benders", 1e-4),
    "jobs": (partial(models.job_assignment, machines=7, jobs=14, scenarios=24), "benders", 1e-4),
    "set-ups": (partial(models.assembly, parts=3, products=5, scenarios=16, has_setups=True), "lagrangian", 1e-2),
    "days": (partial(sites.separate_days, days=8), "lagrangian", 1e-2),
    "island": (partial(sites.unbroken_island, days=5), "lagrangian", 1e-2),
    "export": (partial(sites.dear_export, days=90), "lagrangian", 1e-3),
    "loads": (partial(sites.switchable_loads, days=28), "lagrangian", 1e-4),
}


def solver_of(family: str, seed: int, folder: Path) -> Callable[[], Any]:
    make, method, gap = FAMILIES[family]
    made, limits = make(np.random.default_rng(seed)), {"gap": gap, "time_limit": TIME_LIMIT, "workers": 1}
    if isinstance(made, tuple):
        return partial(getattr(decomp, method), *made, solver="highs", **limits)
    made["solver"] = {"method": method, "name": "highs", **limits}
    made["analysis"] = {"saving": False, "marginal_prices": False}
    (folder / "case.yaml").write_text(json.dumps(made))
    return partial(decomp.solve, decomp.load_case(folder / "case.yaml"))


def run(family: str, seed: int, without: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        solve = solver_of(family, seed, Path(folder))
    if without:
        target, value, _ = SWITCHES[without]
        patch(f"decomp.engine.{target}", value).start()
    began = time.process_time()
    found = solve()
    seconds = time.process_time() - began
    return {"family": family, "seed": seed, "without": without, "seconds": seconds, "status": found.status}


def table(runs: pd.DataFrame) -> pd.DataFrame:
    """How many times as long each family takes without a heuristic: the geometric mean over the seeds."""
    logarithms = runs.assign(seconds=np.log(runs["seconds"])).pivot(
        index=["family", "seed"], columns="without", values="seconds"
    )
    ratios = logarithms.drop(columns="").sub(logarithms[""], axis=0).groupby("family").mean().T
    return np.exp(ratios.assign(all=ratios.mean(axis=1)))


def main(
    seeds: Annotated[list[int], typer.Argument()], out: Path = Path("out/heuristics.jsonl"), only: str = ""
) -> None:
    """Add the runs for these seeds to `out`, and print the table of all that it holds. `only` matches heuristics."""
    import_module("decomp.api")  # once, and not in each run
    out.parent.mkdir(parents=True, exist_ok=True)
    with multiprocessing.get_context("fork").Pool(1, maxtasksperchild=1) as pool:
        for seed in seeds:
            for family in FAMILIES:
                names = [
                    name for name, switch in SWITCHES.items() if family in switch.families and re.search(only, name)
                ]
                for without in ["", *names] if names else ():
                    with out.open("a") as file:
                        print(json.dumps(pool.apply(run, (family, seed, without))), file=file)
    runs = pd.read_json(out, lines=True).drop_duplicates(["family", "seed", "without"], keep="last")
    print(table(runs).to_markdown(floatfmt=".2f").replace("nan", "   "))


if __name__ == "__main__":
    typer.run(main)
