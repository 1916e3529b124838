"""A siting case in PyPSA, which states Kirchhoff's law on cycles too. Needs the `benchmark` extra."""

import logging
import time
from typing import Any

import numpy as np
import pandas as pd

import decomp
from decomp.site.case.siting import battery_sites
from experiments.racing import Timed

NO_LIMIT = 1e9


def solve_in_pypsa(case: decomp.Case, limit: float) -> Timed:
    import pypsa  # noqa: F401  # before the clock starts

    logging.disable(logging.WARNING)
    began = time.perf_counter()
    model = _with_batteries(_grid(case), case)
    options = {"threads": 2, "output_flag": False, "mip_rel_gap": case.config.solver.gap, "time_limit": limit}
    _, condition = model.solve(solver_name="highs", io_api="direct", **options)
    found, constant = model.solver_model.getInfo(), 24 * case.days * sum(unit.cost_no_load for unit in case.generators)
    seconds = time.perf_counter() - began
    return Timed(condition, seconds, found.objective_function_value + constant, gap=found.mip_gap)


def _grid(case: decomp.Case) -> Any:
    """The days follow each other as snapshots. Generators have linear costs, and no on/off decisions."""
    import pypsa

    lines = case.network
    assert lines and not (case.has_commitment or lines.shift.any() or case.profiles)
    network = pypsa.Network(snapshots=range(case.load.size))
    network.snapshot_weightings = network.snapshot_weightings.astype(float) * case.step_hours / case.scenarios
    network.add("Bus", list(lines.buses))
    for number, name in enumerate(lines.lines):
        ends = dict(zip(("bus0", "bus1"), (lines.buses[end] for end in lines.ends[number]), strict=True))
        most = min(lines.most[number], NO_LIMIT)
        if np.isnan(reactance := lines.reactance[number]):
            network.add("Link", name, p_nom=most, p_min_pu=max(lines.least[number], -NO_LIMIT) / most, **ends)
        else:
            network.add("Line", name, s_nom=most, x=reactance, **ends)

    def varying(name: str, bus: str, power: np.ndarray, cost: float | None) -> None:
        if power.max() > 0 and cost is not None:
            share = power.ravel() / power.max()
            network.add("Generator", name, bus=bus, p_nom=power.max(), p_max_pu=share, marginal_cost=cost)

    for bus, load in case.loads.items():
        network.add("Load", f"load {bus}", bus=bus, p_set=load.ravel().copy())
        varying(f"unserved {bus}", bus, load, case.config.unserved_energy_cost)
    for name, power in case.renewables.items():
        varying(name, case.bus_of(name), power, 0.0)
    for unit in (unit for unit in case.generators if unit.max_power):
        assert not (unit.cost_quadratic or unit.cost_curve)
        limits = {"p_nom": unit.max_power, "p_min_pu": unit.min_power / unit.max_power}
        network.add("Generator", unit.name, bus=unit.bus, marginal_cost=unit.cost_linear, **limits)
    return network


def _with_batteries(network: Any, case: decomp.Case) -> Any:
    """PyPSA's stores cannot begin anew each day, so a battery is two generators and rows of our own."""
    battery, sites = case.battery, pd.Index(list(battery_sites(case)), name="site")
    assert battery.start == "cyclic" and (battery.min_soc, battery.max_soc) == (0, 1)
    for way, sign in (("charge", -1), ("discharge", 1)):
        network.add("Generator", [f"{way} {bus}" for bus in sites], bus=list(sites), p_nom=battery.max_power, sign=sign)
    model = network.optimize.create_model(include_objective_constant=False)
    charge, discharge = (
        model["Generator-p"].sel(name=[f"{way} {bus}" for bus in sites]).rename(name="site").assign_coords(site=sites)
        for way in ("charge", "discharge")
    )
    power, energy = (model.add_variables(lower=0, coords=[sites], name=name) for name in ("power", "energy"))
    built = model.add_variables(binary=True, coords=[sites], name="built")
    stored = model.add_variables(lower=0, coords=[network.snapshots, sites], name="stored")
    earlier = np.roll(np.arange(case.load.size).reshape(case.load.shape), 1, axis=1).ravel()
    before = stored.isel(snapshot=earlier).assign_coords(snapshot=network.snapshots)
    gain, loss = case.step_hours * battery.charge_efficiency, case.step_hours / battery.discharge_efficiency
    model.add_constraints(stored - before - gain * charge + loss * discharge == 0)
    model.add_constraints(charge + discharge - power <= 0)
    model.add_constraints(stored - energy <= 0)
    model.add_constraints(power - battery.max_power * built <= 0)
    model.add_constraints(energy - battery.max_energy * built <= 0)
    model.add_constraints(built.sum() <= (battery.max_sites or len(sites)))
    power_cost, energy_cost = battery.daily_costs
    model.objective += case.days * (power_cost * power + energy_cost * energy + battery.fixed_cost * built).sum()
    return model
