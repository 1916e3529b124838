"""A plan as tables, with one row for each scenario and step."""

import numpy as np
import pandas as pd

from decomp.site.case import Case
from decomp.site.case.schema import of_battery
from decomp.site.declarations import Declarations, Declaring
from decomp.site.plan import Layer, Plan

TABLE_ORDER = ("units", "renewables", "grid", "battery", "switchable", "balance")
"""The order of the components' columns. Those of other components follow."""
SUMMED = ("charge", "discharge", "stored", "unserved", "surplus", "curtailed")
"""What each bus of a network has its own of. Each named battery has its own of the first three."""


def schedules(site: Declaring, plan: Plan) -> dict[str, pd.DataFrame]:
    """Users' names follow a prefix, so they neither clash with a column nor start a spreadsheet formula."""
    tables: dict[str, dict[str, np.ndarray]] = {"dispatch": {"load": site.case.load}}
    for declared in _in_order(site):
        for columns in declared.columns:
            tables["dispatch"] |= columns(plan)
        for group in declared.statuses:
            tables.setdefault(group.table, {}).update({n: plan.statuses[n].astype(np.int8) for n in group.names})
    if site.case.network:
        tables |= _by_place(tables["dispatch"], site.case)
    elif named := site.case.config.batteries:
        dispatch = tables["dispatch"]
        dispatch |= {kind: np.sum([dispatch[of_battery(kind, own)] for own in named], axis=0) for kind in SUMMED[:3]}
    return {name: _table(site.case, columns) for name, columns in tables.items() if columns}


def layers(site: Declaring, plan: Plan) -> tuple[Layer, ...]:
    """How the dispatch plot draws each flow."""
    found: dict[str, Layer] = {}
    for name, flow in (pair for declared in _in_order(site) for pair in declared.flows.items()):
        kind, columns = name.partition(".")[0], tuple(flow.columns(plan))
        if (site.case.network or site.case.config.batteries) and kind in (*SUMMED, "renewables"):
            name, columns = (
                kind,
                (kind,) if kind in SUMMED else (found[kind].columns if kind in found else ()) + columns,
            )
        found[name] = Layer(_label(name), columns, flow.sign, flow.colour)
    return tuple(found.values())


def _by_place(columns: dict[str, np.ndarray], case: Case) -> dict[str, dict[str, np.ndarray]]:
    """On a network, `dispatch` has the totals, `buses` their parts that are not zero, and `flows` the lines."""
    totals: dict[str, np.ndarray] = {}
    loads = {f"load.{bus}": load for bus, load in case.loads.items() if load.any()}
    tables = {"dispatch": totals, "buses": loads, "flows": {}}
    for name, values in columns.items():
        if (kind := name.partition(".")[0]) not in SUMMED:
            tables["flows" if kind == "flow" else "dispatch"][name] = values
            continue
        totals[kind] = totals.get(kind, 0.0) + values
        if abs(values).max() > 1e-9 * case.typical_power:
            tables["buses"][name] = values
    totals |= {kind: np.zeros(1) for kind in SUMMED[:3] if kind not in totals}
    return tables


def _in_order(site: Declaring) -> list[Declarations]:
    return [site.declared[name] for name in dict.fromkeys([*TABLE_ORDER, *site.declared]) if name in site.declared]


def _label(name: str) -> str:
    """`switched_off` is "Switched off", and `unit.G_1` is "Unit G_1"."""
    kind, _, own_name = name.partition(".")
    return f"{kind.replace('_', ' ').capitalize()} {own_name}".strip()


def steps_index(case: Case) -> pd.MultiIndex:
    return pd.MultiIndex.from_product([range(case.scenarios), range(case.steps)], names=["scenario", "step"])


def _table(case: Case, columns: dict[str, np.ndarray]) -> pd.DataFrame:
    flat = {name: np.broadcast_to(values, case.load.shape).ravel().copy() for name, values in columns.items()}
    table = pd.DataFrame(flat, index=steps_index(case))
    if case.times is not None:
        table.insert(0, "time", case.times[case.positions.ravel()])
    return table
