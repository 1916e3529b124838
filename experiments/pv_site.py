"""A year with sized PV and demand charges: here, in PyPSA, and here with an outage. Needs the `benchmark` extra."""

import logging
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import decomp
from experiments import CASES, DATA, require_data

OUTAGE = {"outage.hours": 24, "outage.load_share": 0.5}


def _peak_megabytes() -> float:
    import resource  # Linux counts it in kilobytes

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def _ours(config: Path, keys: dict[str, Any]) -> dict[str, Any]:
    result = decomp.solve(decomp.load_case(config, keys))
    assert result.status == "optimal"
    return {"seconds": result.seconds, "MB": _peak_megabytes(), "cost": result.objective}


def _pypsa(config: Path, keys: dict[str, Any]) -> dict[str, Any]:
    from experiments.versus_pypsa import in_pypsa

    logging.disable(logging.WARNING)
    case, began = decomp.load_case(config, keys), time.perf_counter()
    cost = in_pypsa(case)
    return {"seconds": time.perf_counter() - began, "MB": _peak_megabytes(), "cost": cost}


def main(
    config: Annotated[Path, typer.Argument()] = CASES / "pv-site.yaml",
    minutes: Annotated[int, typer.Option(help="The length of a step.")] = 60,
    repeats: int = 3,
) -> None:
    """Print the median seconds to build and solve, each run in a new process. The analyses are left out."""
    if config.parent == CASES:
        require_data(DATA / "ouessant")
    keys = {"solver.name": "highs", "solver.workers": 2, "step_minutes": minutes, "grid.demand_minutes": minutes}
    keys |= {"analysis.saving": False, "analysis.marginal_prices": False}
    rows = []
    for _ in range(repeats):
        for name, run, more in (("bess-decomp", _ours, {}), ("PyPSA", _pypsa, {}), ("With the outage", _ours, OUTAGE)):
            with ProcessPoolExecutor(1) as process:
                rows.append({"work": name} | process.submit(run, config, keys | more).result())
            print(rows[-1], flush=True)
    table = pd.DataFrame(rows).groupby("work", sort=False).median()
    if abs(table["cost"]["bess-decomp"] / table["cost"]["PyPSA"] - 1) > 1e-4:
        raise decomp.AuditError("the two models disagree")
    print(table.assign(ratio=table["seconds"] / table["seconds"].iloc[0]).to_markdown(floatfmt=",.2f"))


if __name__ == "__main__":
    typer.run(main)
