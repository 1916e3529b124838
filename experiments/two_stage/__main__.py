"""Run the benchmark, and write its table and its performance profile."""

from pathlib import Path
from typing import Annotated

import pandas as pd
import typer

from decomp.results.report.plots.style import styled
from decomp.study.charts import performance_profile
from decomp.study.statistics import Axes
from experiments import DATA, require_data
from experiments.racing import Timed, alone, require_agreement
from experiments.two_stage import contenders
from experiments.two_stage.instances import INSTANCES, Instance

OUR_LIMIT, LEAST_LIMIT = 300.0, 10.0
SCIP_PATIENCE = 1.5
"""In multiples of our seconds. The question is only which is faster."""


def race(instance: Instance, folder: Path, seed: int, patience: float) -> dict[str, Timed]:
    runs = {"bess-decomp": (first := alone(contenders.ours, instance, folder, seed, limit=OUR_LIMIT))}
    if instance.patience and first.status != "failed":
        for name, contender, times in (
            ("HiGHS alone", contenders.highs_alone, instance.patience),
            ("SCIP's Benders", contenders.scip_benders, SCIP_PATIENCE),
        ):
            limit = max(patience * times * first.seconds, LEAST_LIMIT)
            runs[name] = alone(contender, instance, folder, seed, limit=limit)
    require_agreement(f"{instance.name}, seed {seed}", runs, instance.gap)
    return runs


def table(cells: pd.DataFrame) -> pd.DataFrame:
    """Median seconds. "Over" marks a median that rests on a run that was stopped."""

    def median(runs: pd.DataFrame) -> str:
        if (runs["status"] == "failed").any():
            return "failed"
        finished = runs["seconds"].where(runs["status"] == "optimal", float("inf"))
        return "over " * bool(finished.median() != runs["seconds"].median()) + f"{runs['seconds'].median():.3g}"

    shown = cells.groupby(["case", "contender"], sort=False)[["status", "seconds"]].apply(median).unstack(sort=False)
    ours = cells[cells["contender"] == "bess-decomp"].groupby("case")
    seconds = cells.pivot(index=["case", "seed"], columns="contender", values="seconds")
    if "HiGHS alone" in seconds:
        shown["Ratio"] = (seconds["HiGHS alone"] / seconds["bess-decomp"]).groupby("case").median().round(1)
    shown = shown.assign(Method=ours["method"].first(), MB=ours["memory_mb"].max().round())
    return shown.astype(object).fillna("")


def main(
    folder: Annotated[Path, typer.Argument(help="The folder with the SMPS files.")] = DATA / "smps",
    out: Annotated[Path, typer.Option(help="Where the table and the profile go.")] = Path("out/two-stage"),
    only: Annotated[
        list[str] | None, typer.Option(help="Run only this instance, with every sample. Repeatable.")
    ] = None,
    samples: Annotated[int, typer.Option(help="Samples of each instance, or seeds of the solver.")] = 3,
    patience: Annotated[float, typer.Option(help="Multiplies the time that the others are given.")] = 1.0,
) -> None:
    """Solve each instance by bess-decomp's defaults, by HiGHS alone and by SCIP's Benders, one after another."""
    require_data(folder)
    out.mkdir(parents=True, exist_ok=True)
    rows, chosen = [], [instance for instance in INSTANCES if not only or instance.name in only]
    for seed in range(1, samples + 1):
        for instance in (instance for instance in chosen if seed == 1 or instance.is_repeated or only):
            for name, run in race(instance, folder, seed, patience).items():
                print(f"{instance.name}, seed {seed}, {name}: {run.status} in {run.seconds:.2f} s", flush=True)
                rows.append({"case": instance.name, "seed": seed, "contender": name, **vars(run)})
            pd.DataFrame(rows).to_csv(out / "cells.csv", index=False)
    if not rows:
        raise typer.BadParameter(f"the instances are: {'; '.join(instance.name for instance in INSTANCES)}")
    cells = pd.DataFrame(rows)
    (out / "table.md").write_text((text := table(cells).to_markdown()) + "\n", encoding="utf-8")
    print(text)
    with styled():
        profile = performance_profile(
            cells.rename(columns={"contender": "solver"}), Axes(["case"], ["solver"], ["seed"])
        )
        profile.savefig(out / "profile.png", dpi=110)
    if (cells[cells["contender"] == "bess-decomp"]["status"] == "failed").any():
        raise typer.Exit(1)


if __name__ == "__main__":
    typer.run(main)
