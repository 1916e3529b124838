"""Alhaider and Fan's tables and figures, with published and computed values side by side."""

from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
import typer

import decomp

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


def computed(name: str, out: Path, track: bool) -> tuple[float, ...]:
    if name == "rule of thumb":
        return rule_of_thumb(decomp.load_case(CONFIGS / "community-1.yaml"))
    # Cost is flat near the optimum, so sizes need a tighter gap than costs do.
    results = decomp.compare(decomp.load_case(CONFIGS / f"{name}.yaml", {"solver.gap": 1e-5}))
    if any(result.status != "optimal" for result in results):
        raise decomp.SolverError(f"{name} did not close: {[result.status for result in results]}")
    if track:
        decomp.track(*results)
    whole = results[0]
    whole.save(out / name)
    assert whole.power_capacity is not None and whole.energy_capacity is not None
    return whole.power_capacity, whole.energy_capacity, whole.dispatch["import"].min(), whole.dispatch["import"].max()


def main(
    out: Annotated[Path, typer.Option(help="Where the table and each case's figures go.")] = Path("out/paper"),
    track: Annotated[bool, typer.Option(help="Log the runs to MLflow.")] = True,
) -> None:
    """Solve the paper's cases by both methods."""
    rows = {}
    for name, published in PUBLISHED.items():
        rows[name] = {
            f"{quantity} {source}": value
            for quantity, *values in zip(QUANTITIES, published, computed(name, out, track), strict=False)
            for source, value in zip(("published", "computed"), values, strict=True)
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")
    table.to_csv(out / "table.csv")
    print(table.to_string(float_format="{:.2f}".format, na_rep=""))


if __name__ == "__main__":
    typer.run(main)
