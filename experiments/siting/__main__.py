"""Run the benchmark, and print a line for each contender."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

import decomp
from experiments.racing import Timed, alone, require_agreement
from experiments.siting.in_pypsa import solve_in_pypsa
from experiments.siting.made_up import write_case

OUR_LIMIT = 1200.0
TEXTBOOK = {"cuts": "multi", "stabilisation": "none"} | dict.fromkeys(
    ("lp_phase", "polish", "reuse_duals", "mean_copy", "price_idle_parts", "implied_rows"), False
)


class Rival(StrEnum):
    PLAIN = "plain"
    MONOLITH = "monolith"
    PYPSA = "pypsa"


PATIENCE = {Rival.PLAIN: 5.2, Rival.MONOLITH: 10.2, Rival.PYPSA: 10.2}
"""A rival is stopped after so many times our seconds."""
SETTINGS: dict[Rival | None, dict[str, Any]] = {
    Rival.PLAIN: {"solver.method": "benders", "solver.benders": TEXTBOOK},
    Rival.MONOLITH: {"solver.method": "monolithic"},
}


def _solve(config: Path, days: int, rival: Rival | None, limit: float) -> Timed:
    count = decomp.load_case(config).scenarios
    keys = {"solver.name": "highs", "solver.workers": 2, "solver.time_limit": limit, "analysis.saving": False}
    keys["scenarios.pick"] = ((np.arange(days) + 0.5) * count / days).astype(int).tolist()
    case = decomp.load_case(config, keys | SETTINGS.get(rival, {}))
    return solve_in_pypsa(case, limit) if rival is Rival.PYPSA else Timed.of(decomp.solve(case))


def main(
    source: Annotated[Path, typer.Argument(help="A config with days as scenarios, or a MATPOWER file.")],
    days: Annotated[int, typer.Option(help="How many of its days to take, evenly spread.")] = 52,
    rivals: Annotated[list[Rival] | None, typer.Option("--against", help="Also time this. Repeatable.")] = None,
    out: Annotated[Path, typer.Option(help="Where the case for a MATPOWER file is written.")] = Path("out/siting"),
) -> None:
    """Time the default method on a siting case. A MATPOWER file gets a made-up year of load, wind and sun."""
    config = write_case(source, out) if source.suffix == ".m" else source
    runs = {"bess-decomp": (first := alone(_solve, config, days, None, limit=OUR_LIMIT))}
    print(f"bess-decomp: {first}", flush=True)
    for rival in rivals or ():
        runs[rival] = alone(_solve, config, days, rival, limit=PATIENCE[rival] * first.seconds)
        print(f"{rival}: {runs[rival]}, {runs[rival].seconds / first.seconds:.1f} times our seconds", flush=True)
    require_agreement(config.name, runs, decomp.load_case(config).config.solver.gap)


if __name__ == "__main__":
    typer.run(main)
