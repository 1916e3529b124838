"""A chronological year here and in PyPSA, turn and turn about on the same HiGHS. Needs the `benchmark` extra."""

import logging
import statistics
import time
from pathlib import Path
from typing import Annotated

import pypsa
import typer

import decomp

SITE_YEAR = Path(__file__).parents[2] / "shared" / "cases" / "site-year.yaml"


def in_pypsa(case: decomp.Case) -> float:
    """The optimum of a case with a grid, renewables and a battery."""
    battery, grid = case.battery, case.config.grid
    assert grid is not None and case.step_minutes == 60 and not case.has_commitment
    network = pypsa.Network(snapshots=range(case.steps))
    network.add("Bus", ["site", "cells"])
    network.add("Load", "load", bus="site", p_set=case.load[0].copy())
    price = case.series["grid.price"][0].copy()
    network.add("Generator", "grid", bus="site", p_nom=grid.import_limit, marginal_cost=price)
    for name, power in case.renewables.items():
        network.add("Generator", name, bus="site", p_nom=power.max(), p_max_pu=power[0] / power.max())
    network.add(
        "Store",
        "energy",
        bus="cells",
        e_nom_extendable=True,
        e_cyclic=True,
        e_min_pu=battery.min_soc,
        capital_cost=case.days * battery.daily_costs[1],
    )
    extendable = {"p_nom_extendable": True, "capital_cost": case.days * battery.daily_costs[0]}
    network.add("Link", "charge", bus0="site", bus1="cells", efficiency=battery.charge_efficiency, **extendable)
    network.add("Link", "discharge", bus0="cells", bus1="site", efficiency=battery.discharge_efficiency, p_nom=1e9)

    model = network.optimize.create_model(include_objective_constant=False)
    flow, rating = model["Link-p"], model["Link-p_nom"].sel(name="charge", drop=True)
    charge, discharge = (flow.sel(name=name, drop=True) for name in ("charge", "discharge"))
    model.add_constraints(charge + battery.discharge_efficiency * discharge <= rating, name="inverter")
    status = network.optimize.solve_model(solver_name="highs", io_api="direct", threads=2, output_flag=False)
    if status != ("ok", "optimal"):
        raise decomp.SolverError(f"PyPSA ended with {status}")
    return float(network.objective)


def main(config: Annotated[Path, typer.Argument()] = SITE_YEAR, repeats: int = 3) -> None:
    """Print the seconds that each takes to build and solve, imports and file reading left out."""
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
