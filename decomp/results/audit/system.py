"""Audit the balance, the grid, the renewables and the switchable loads."""

import numpy as np

from decomp.results.audit.inspection import Inspection, ended_early


def check_system(inspection: Inspection) -> None:
    case, plan, config = inspection.case, inspection.plan, inspection.case.config
    switched_off = (config.switchable_loads.power if config.switchable_loads else 0.0) * (~plan.loads_on).sum(axis=1)
    supply = plan.output.sum(axis=1) + plan.discharge - plan.charge + plan.imported - plan.exported + plan.renewables
    demand = case.load - switched_off
    inspection.within("balance", demand, supply + plan.unserved - plan.surplus, demand)
    inspection.within("import limit", 0.0, plan.imported, config.grid.import_limit if config.grid else 0.0)
    export = config.grid and config.grid.export
    inspection.within("export limit", 0.0, plan.exported, export.limit if export else 0.0)
    if config.grid and config.grid.simultaneous == "forbid":
        inspection.at_most("importing while exporting", np.minimum(plan.imported, plan.exported), 0.0)
    least, most = (sum(powers.values(), np.zeros(1)) for powers in (case.must_take, case.renewables))
    inspection.within("renewables", least, plan.renewables, most)
    inspection.within("unserved power", 0.0, plan.unserved, 0.0 if config.unserved_energy_cost is None else None)
    inspection.within("surplus power", 0.0, plan.surplus, 0.0 if config.surplus_energy_cost is None else None)
    inspection.at_most("shedding limit", plan.unserved + switched_off, np.maximum(case.load, 0))
    if case.shared_commitment:
        inspection.never("shared commitment", plan.is_on != plan.is_on[0], "units")
        inspection.never("shared commitment", plan.loads_on != plan.loads_on[0], "switchable loads")
    _check_time_rules(inspection)


def _check_time_rules(inspection: Inspection) -> None:
    case, is_on, loads = inspection.case, inspection.plan.loads_on, inspection.case.config.switchable_loads
    if loads is None:
        return
    inspection.never("minimum run", ended_early(is_on, case.step_hours, None, True, loads.min_run_hours))
    day = np.floor(np.arange(case.steps) * case.step_hours / 24 + 1e-9)
    short = np.zeros_like(is_on)
    for today in (day == number for number in np.unique(day)):
        short[..., today] = is_on[..., today].mean(axis=-1, keepdims=True) < loads.min_on_hours / 24 - 1e-9
    inspection.never("minimum hours on", short)
