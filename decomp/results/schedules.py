"""A plan as tables, with one row for each scenario and step."""

import numpy as np
import pandas as pd

from decomp.case import Case
from decomp.results.plan import Plan


def schedules(case: Case, plan: Plan) -> dict[str, pd.DataFrame]:
    """Users' names follow a prefix, so they neither clash with a column nor start a spreadsheet formula."""
    config = case.config
    dispatch = {"load": case.load}
    dispatch |= {f"unit.{unit.name}": plan.output[:, index] for index, unit in enumerate(case.generators)}
    if case.renewables:
        firm = case.must_take
        available, least = (np.sum(list(powers.values()), axis=0) for powers in (case.renewables, firm))
        share = np.divide(plan.renewables - least, available - least, out=0 * available, where=available > least)
        for name, power in case.renewables.items():
            dispatch[f"renewable.{name}"] = firm[name] + share * (power - firm[name])
        dispatch["curtailed"] = available - plan.renewables
    if config.grid:
        dispatch |= {"import": plan.imported, "price": case.series["grid.price"]}
        if config.grid.export:
            dispatch |= {"export": plan.exported, "export_price": case.series["grid.export.price"]}
        if config.grid.schedule:
            mean = np.broadcast_to(case.load.mean(axis=1, keepdims=True), case.load.shape)
            dispatch["schedule"] = case.series.get("grid.schedule.power", mean)
    dispatch |= {"charge": plan.charge, "discharge": plan.discharge, "stored": plan.stored}
    if config.switchable_loads:
        dispatch["switched_off"] = config.switchable_loads.power * (~plan.loads_on).sum(axis=1)
    if config.unserved_energy_cost is not None:
        dispatch["unserved"] = plan.unserved
    if config.surplus_energy_cost is not None:
        dispatch["surplus"] = plan.surplus

    tables: dict[str, dict[str, np.ndarray]] = {
        "dispatch": dispatch,
        "commitment": {f"unit.{u.name}": plan.is_on[:, i].astype(np.int8) for i, u in enumerate(case.generators)},
        "switchable_loads": {
            f"load.{i + 1}": plan.loads_on[:, i].astype(np.int8) for i in range(plan.loads_on.shape[1])
        },
    }
    return {name: _table(case, columns) for name, columns in tables.items() if columns}


def _table(case: Case, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([range(case.scenarios), range(case.steps)], names=["scenario", "step"])
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index=index)
    if case.times is not None:
        table.insert(0, "time", case.times[case.positions.ravel()])
    return table
