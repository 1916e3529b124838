"""A chronological year here and in PyPSA, turn and turn about on the same HiGHS. Needs the `benchmark` extra."""

import logging
import statistics
import time
from pathlib import Path
from typing import Annotated

import pypsa  # noqa: F401  # before the clock starts
import typer

import decomp
from experiments import CASES, DATA, require_data
from experiments.in_pypsa import network_of

SITE_YEAR = CASES / "site-year.yaml"


def in_pypsa(case: decomp.Case) -> float:
    """The optimum of a case with a grid, renewables and a battery."""
    assert not case.has_commitment
    network = network_of(case)
    status = network.optimize.solve_model(solver_name="highs", io_api="direct", threads=2, output_flag=False)
    if status != ("ok", "optimal"):
        raise decomp.SolverError(f"PyPSA ended with {status}")
    return float(network.objective)


def main(config: Annotated[Path, typer.Argument()] = SITE_YEAR, repeats: int = 3) -> None:
    """Print the seconds that each takes to build and solve, imports and file reading left out."""
    if config == SITE_YEAR:
        require_data(DATA / "site-year.csv")
    logging.disable(logging.WARNING)
    case = decomp.load_case(config, {"solver.name": "highs", "solver.workers": 2})
    ours, theirs = [], []
    for _ in range(repeats):
        began = time.perf_counter()
        reference = in_pypsa(case)
        theirs.append(time.perf_counter() - began)
        result = decomp.solve(case)
        ours.append(result.seconds)
        print(
            f"PyPSA {reference:.2f} in {theirs[-1]:.2f} s; {result.method} {result.objective:.2f} in {ours[-1]:.2f} s"
        )
        if result.objective is None or abs(result.objective - reference) > case.config.solver.gap * abs(reference):
            raise decomp.AuditError("the two models disagree")
    decomp.track(result)
    print(f"Median time over PyPSA's: {statistics.median(ours) / statistics.median(theirs):.2f}")


if __name__ == "__main__":
    typer.run(main)
