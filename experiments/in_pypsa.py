"""A case as a PyPSA model, for the benchmarks. Needs the `benchmark` extra."""

import math
from typing import Any

import numpy as np

import decomp
from decomp.site.case.flexible import CLOSED, stays_of
from decomp.site.case.tariff.billing import peaks
from decomp.site.case.tariff.monthly import fixed_charges

NO_LIMIT = 1e9


def network_of(case: decomp.Case, most_power: float = NO_LIMIT) -> Any:
    """A network with its model built. `most_power` caps discharge and unserved power.

    HiGHS has no MIQP, so each unit's fuel cost is the straight line through its cost at its least and most output.
    """
    import pypsa

    assert case.step_minutes == 60 or not case.generators
    battery, grid = case.battery, case.config.grid
    network = pypsa.Network(snapshots=range(case.steps))
    network.snapshot_weightings = network.snapshot_weightings.astype(float) * case.step_hours
    network.add("Bus", ["site", "cells"])
    network.add("Load", "load", bus="site", p_set=case.load[0].copy())
    if grid:
        price = case.series["grid.price"][0].copy()
        network.add("Generator", "grid", bus="site", p_nom=grid.import_limit or NO_LIMIT, marginal_cost=price)
    if grid and grid.export:
        sold = {"p_min_pu": -1, "p_max_pu": 0, "marginal_cost": case.series["grid.export.price"][0].copy()}
        network.add("Generator", "export", bus="site", p_nom=grid.export.limit or NO_LIMIT, **sold)
    if (unserved := case.config.unserved_energy_cost) is not None:
        network.add("Generator", "unserved", bus="site", p_nom=most_power, marginal_cost=unserved)
    for name, power in case.renewables.items():
        network.add("Generator", name, bus="site", p_nom=power.max(), p_max_pu=power[0] / power.max())
    for name in case.config.sized_renewables:
        sized = {"p_nom_extendable": True, "capital_cost": case.days * case.sizes[name].daily_cost}
        sized["p_nom_max"] = case.sizes[name].most or math.inf
        network.add("Generator", name, bus="site", p_max_pu=case.profiles[name][0].copy(), **sized)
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
    for load in case.config.flexible_loads:
        is_open = stays_of(case, load).of_step[0] != CLOSED
        network.add("Generator", load.name, bus="site", p_nom=load.max_power, p_min_pu=-1.0 * is_open, p_max_pu=0)
    power_cost, energy_cost = (case.days * cost for cost in battery.daily_costs)
    network.add(
        "Store",
        "energy",
        bus="cells",
        e_nom_extendable=True,
        e_cyclic=True,
        e_min_pu=battery.min_soc,
        capital_cost=energy_cost,
    )
    extendable = {"p_nom_extendable": True, "capital_cost": power_cost}
    network.add("Link", "charge", bus0="site", bus1="cells", efficiency=battery.charge_efficiency, **extendable)
    network.add(
        "Link", "discharge", bus0="cells", bus1="site", efficiency=battery.discharge_efficiency, p_nom=most_power
    )

    model = network.optimize.create_model(include_objective_constant=False)
    flow, rating = model["Link-p"], model["Link-p_nom"].sel(name="charge", drop=True)
    charge, discharge = (flow.sel(name=name, drop=True) for name in ("charge", "discharge"))
    model.add_constraints(charge + battery.discharge_efficiency * discharge <= rating, name="inverter")
    for number, peak in enumerate(peaks(case)):
        assert peak.means.nnz == peak.means.shape[0], "demand must be billed on single steps"
        level = model.add_variables(lower=0, name=f"peak-{number}")
        imported = model["Generator-p"].sel(name="grid", drop=True).isel(snapshot=peak.means.indices)
        model.add_constraints(imported - level <= 0, name=f"below-peak-{number}")
        model.objective += peak.price * level
    _add_daily_energy(model, case)
    if case.config.services:
        _add_service(model, case, battery.discharge_efficiency * discharge - charge, rating)
    return network


def _add_daily_energy(model: Any, case: decomp.Case) -> None:
    for load in case.config.flexible_loads:
        of_step, energy = (own[0] for own in stays_of(case, load))
        steps = np.flatnonzero(of_step != CLOSED)
        power = model["Generator-p"].sel(name=load.name, drop=True).isel(snapshot=steps)
        stay = power.labels.copy(data=of_step[steps]).rename("stay")
        model.add_constraints(-case.step_hours * power.groupby(stay).sum() == energy, name=f"energy-{load.name}")


def _add_service(model: Any, case: decomp.Case, output: Any, rating: Any) -> None:
    """One that is held both ways, in blocks."""
    ((name, service),), battery, grid = case.config.services.items(), case.battery, case.config.grid
    assert grid and service.direction == "both" and service.block_hours
    stored, size = (model[key].sel(name="energy", drop=True) for key in ("Store-e", "Store-e_nom"))
    blocks = stored.labels.copy(data=np.arange(case.steps) // case.steps_in(service.block_hours))
    by_block = model.add_variables(lower=0, coords={"block": np.unique(blocks)}, name="sold")
    sold = by_block.isel(block=blocks).to_linexpr().drop_vars("block", errors="ignore")
    price = stored.labels.copy(data=case.series[f"services.{name}.price"][0].copy())
    model.objective += -(case.step_hours * price * sold).sum()
    flows = model["Generator-p"].sel(name=["grid", "export"] if grid.export else ["grid"]).sum("name")
    rows = [sold + output <= rating, sold - output <= rating]
    for level in (stored, stored.roll(snapshot=1)):
        rows.append(service.hours / battery.discharge_efficiency * sold - level + battery.min_soc * size <= 0)
        rows.append(service.hours * battery.charge_efficiency * sold + level - size <= 0)
    if (most_export := grid.export.limit if grid.export else 0) is not None:
        rows.append(sold - flows <= most_export)
    if grid.import_limit is not None:
        rows.append(sold + flows <= grid.import_limit)
    for number, row in enumerate(rows):
        model.add_constraints(row, name=f"service-{number}")


def optimum(case: decomp.Case) -> float:
    """Of a case without on/off decisions, on the same HiGHS as ours."""
    assert not case.has_commitment
    network = network_of(case)
    status = network.optimize.solve_model(solver_name="highs", io_api="direct", threads=2, output_flag=False)
    if status != ("ok", "optimal"):
        raise decomp.SolverError(f"PyPSA ended with {status}")
    return float(network.objective + fixed_charges(case).sum())
