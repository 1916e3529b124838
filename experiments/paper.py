"""Alhaider and Fan's tables and figures, with published and computed values side by side."""

from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

import decomp
from decomp.results.tracking.store import open_store

CONFIGS = Path(__file__).parents[1] / "configs"

# C_b and E_b; for the community also the least and the most import.
PUBLISHED = {
    "utility-base": (39.11, 265.13),
    "utility-constrained-5": (27.161, 190.13),
    "utility-constrained-10": (16.447, 115.13),
    "utility-constrained-14": (7.876, 55.13),
    "utility-penalty-5": (24.161, 169.13),
    "utility-penalty-10": (9.161, 64.13),
    "utility-penalty-14": (3.11, 19.13),
    "community-1": (76.239, 450.295, 275.79, 293.74),
    "community-10": (87.010, 500.51, 286.56, 288.6),
    "community-100": (88.526, 506.034, 287.98, 288.1),
    "rule of thumb": (88, 510),
}
QUANTITIES = ("C_b", "E_b", "least import", "most import")


def rule_of_thumb(case: decomp.Case) -> tuple[float, float]:
    """The largest distance of load from its mean, and the energy above the mean."""
    excess = case.load - case.load.mean()
    return float(abs(excess).max()), float(np.maximum(excess, 0).sum() * case.step_hours)


def computed(run_id: str, folder: Path) -> tuple[float, ...]:
    """Fetch a run's figures into `folder`."""
    folder.mkdir(exist_ok=True)
    result = decomp.load_result(open_store()[0].download_artifacts(run_id, "", str(folder)))
    if result.status != "optimal" or result.power_capacity is None or result.energy_capacity is None:
        raise decomp.SolverError(f"{result.name} did not close: {result.status}")
    return result.power_capacity, result.energy_capacity, *result.dispatch["import"].agg(["min", "max"])


def main(
    out: Annotated[Path, typer.Option(help="Where the table and each case's figures go.")] = Path("out/paper"),
    only: Annotated[list[str] | None, typer.Option(help="Run only this case. Repeatable.")] = None,
) -> None:
    """Solve the paper's cases by both methods."""
    chosen = {"name": "part of the paper", "cases": [f"../configs/{name}.yaml" for name in only]} if only else {}
    study = decomp.run_study(Path(__file__).with_suffix(".yaml"), chosen, out=out, say=print)
    if problems := [*study.contradictions, *study.cells["error"].dropna()]:
        raise decomp.AuditError("\n".join(problems))
    whole = study.cells[study.cells["method"] == "monolithic"]
    found = {cell.case: computed(cell.run_id, out / cell.case) for cell in whole.itertuples()}
    found["rule of thumb"] = rule_of_thumb(decomp.load_case(CONFIGS / "community-1.yaml"))
    rows = {
        name: {
            f"{quantity} {source}": value
            for quantity, *values in zip(QUANTITIES, PUBLISHED[name], figures, strict=False)
            for source, value in zip(("published", "computed"), values, strict=True)
        }
        for name, figures in found.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")
    table.to_csv(out / "table.csv")
    print(table.to_string(float_format="{:.2f}".format, na_rep=""))


if __name__ == "__main__":
    typer.run(main)
