"""Audit the grid connection."""

import numpy as np

from decomp.site.audit.bill import charges
from decomp.site.audit.inspection import Inspection


def check(inspection: Inspection) -> None:
    case, grid = inspection.case, inspection.case.config.grid
    if grid is None:
        return
    imported, exported = inspection.supply("import", grid.bus), inspection.demand("export", grid.bus)
    inspection.within("import limit", 0.0, imported, grid.import_limit)
    inspection.within("export limit", 0.0, exported, grid.export.limit if grid.export else 0.0)
    if grid.export and grid.simultaneous != "allow":
        both_ways = np.minimum(imported, exported)
        if grid.simultaneous is None and grid.penalises_deviation:
            both_ways *= case.series["grid.export.price"] > case.series["grid.price"]
        inspection.at_most("importing while exporting", both_ways, 0.0)

    for term, amounts in charges(case, imported, exported).items():
        inspection.charge_once(term, amounts.sum(axis=1))
    if grid.schedule:
        target = case.series.get("grid.schedule.power", case.load.mean(axis=1, keepdims=True))
        inspection.charge("schedule_deviation", grid.schedule.penalty * (imported - target) ** 2)
