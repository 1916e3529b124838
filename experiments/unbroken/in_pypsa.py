"""An island with gensets, renewables and a battery, in PyPSA. Needs the `benchmark` extra."""

import logging
import time

import decomp


def solve_in_pypsa(case: decomp.Case, limit: float) -> tuple[float, float]:
    """The seconds to build and solve, and the gap that is left.

    HiGHS has no MIQP, so each unit's fuel cost is the straight line through its cost at its least and most output.
    """
    import pypsa

    logging.disable(logging.WARNING)
    began, battery = time.perf_counter(), case.battery
    network = pypsa.Network(snapshots=range(case.steps))
    network.add("Bus", ["site", "cells"])
    network.add("Load", "load", bus="site", p_set=case.load[0].copy())
    network.add("Generator", "unserved", bus="site", p_nom=1e4, marginal_cost=case.config.unserved_energy_cost)
    for name, power in case.renewables.items():
        network.add("Generator", name, bus="site", p_nom=power.max(), p_max_pu=power[0] / power.max())
    for unit in case.generators:
        network.add(
            "Generator",
            unit.name,
            bus="site",
            committable=True,
            p_nom=unit.max_power,
            p_min_pu=unit.min_power / unit.max_power,
            marginal_cost=unit.cost_linear + unit.cost_quadratic * (unit.min_power + unit.max_power),
            stand_by_cost=unit.cost_no_load - unit.cost_quadratic * unit.min_power * unit.max_power,
            start_up_cost=unit.startup_cost,
            min_up_time=case.steps_in(unit.min_up_hours),
            min_down_time=case.steps_in(unit.min_down_hours),
            up_time_before=48,
        )
    power_cost, energy_cost = (case.days * cost for cost in battery.daily_costs)
    network.add("Store", "energy", bus="cells", e_nom_extendable=True, e_cyclic=True, capital_cost=energy_cost)
    extendable = {"p_nom_extendable": True, "capital_cost": power_cost}
    network.add("Link", "charge", bus0="site", bus1="cells", efficiency=battery.charge_efficiency, **extendable)
    network.add("Link", "discharge", bus0="cells", bus1="site", efficiency=battery.discharge_efficiency, p_nom=1e4)

    model = network.optimize.create_model(include_objective_constant=False)
    flow, rating = model["Link-p"], model["Link-p_nom"].sel(name="charge", drop=True)
    charge, discharge = (flow.sel(name=name, drop=True) for name in ("charge", "discharge"))
    model.add_constraints(charge + battery.discharge_efficiency * discharge <= rating, name="inverter")
    options = {"threads": 2, "output_flag": False, "mip_rel_gap": case.config.solver.gap, "time_limit": limit}
    model.solve(solver_name="highs", io_api="direct", **options)
    return time.perf_counter() - began, float(model.solver_model.getInfo().mip_gap)
