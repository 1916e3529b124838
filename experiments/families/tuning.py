"""The families on which defaults may be tuned. `kind` is `plain`, `cvar` or `squares`."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from experiments.families.common import Model, amounts, distances, dot, finished


def facility_location(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """Capacitated, with one row for each facility, as in Louveaux's model."""
    sites, towns, fixed, dice = 20, 30, np.random.default_rng(1), np.random.default_rng(seed)
    haulage, capacity = 10 * distances(fixed, sites, towns), fixed.uniform(2, 5, sites) * 20 * towns / sites
    demand = fixed.uniform(5, 35, towns) * dice.lognormal(0, 0.3, (scenarios, towns))
    model = pyo.ConcreteModel()
    model.is_open = pyo.Var(range(sites), within=pyo.Binary)

    def operate(own: Any, s: int) -> None:
        own.sent, own.short = amounts(sites, towns), amounts(towns)
        own.served = pyo.Constraint(range(towns), rule=lambda _, j: sum(own.sent[:, j]) + own.short[j] >= demand[s, j])
        own.limit = pyo.Constraint(
            range(sites), rule=lambda _, i: sum(own.sent[i, :]) <= capacity[i] * model.is_open[i]
        )
        own.cost = pyo.Expression(expr=dot(haulage, own.sent.values()) + 30 * sum(own.short.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    opening = dot(fixed.uniform(15, 25, sites) * capacity**0.5, model.is_open.values())
    return finished(model, [model.is_open], opening, kind, ("short", 0.5))


def network_design(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """Multicommodity, with fixed charges and one capacity row for each arc, after Crainic and others."""
    nodes, goods, fixed, dice = 10, 8, np.random.default_rng(2), np.random.default_rng(seed)
    ring = {(i, (i + 1) % nodes) for i in range(nodes)}
    arcs = sorted(ring | {(i, j) for i, j in fixed.integers(0, nodes, (40, 2)).tolist() if i != j})
    ends = [fixed.choice(nodes, 2, replace=False).tolist() for _ in range(goods)]
    haulage, capacity = fixed.uniform(2, 10, len(arcs)), fixed.uniform(60, 160, len(arcs))
    demand = fixed.uniform(10, 30, goods) * dice.triangular(0.3, 1, 1.7, (scenarios, goods))
    model = pyo.ConcreteModel()
    model.is_built = pyo.Var(range(len(arcs)), within=pyo.Binary)

    def operate(own: Any, s: int) -> None:
        own.flow, own.short = amounts(len(arcs), goods), amounts(goods)

        def balance(_: Any, node: int, k: int) -> Any:
            net = sum(((i == node) - (j == node)) * own.flow[a, k] for a, (i, j) in enumerate(arcs) if node in (i, j))
            sign = (node == ends[k][0]) - (node == ends[k][1])
            return net == sign * (demand[s, k] - own.short[k])

        own.balance = pyo.Constraint(range(nodes), range(goods), rule=balance)
        own.limit = pyo.Constraint(
            range(len(arcs)), rule=lambda _, a: sum(own.flow[a, :]) <= capacity[a] * model.is_built[a]
        )
        own.cost = pyo.Expression(
            expr=dot(np.repeat(haulage, goods), own.flow.values()) + 100 * sum(own.short.values())
        )

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    building = dot(fixed.uniform(100, 400, len(arcs)), model.is_built.values())
    return finished(model, [model.is_built], building, kind, ("short", 1.0))


def lot_sizing(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """Set-ups are fixed in advance, and the lots follow the demand: Bookbinder and Tan's static-dynamic strategy."""
    items, weeks, fixed, dice = 3, 12, np.random.default_rng(3), np.random.default_rng(seed)
    demand = fixed.uniform(20, 100, (items, weeks)) * dice.gamma(8, 1 / 8, (scenarios, items, weeks))
    holding, capacity = fixed.uniform(1, 2, items), 130.0 * items
    model = pyo.ConcreteModel()
    model.is_set_up = pyo.Var(range(items), range(weeks), within=pyo.Binary)

    def operate(own: Any, s: int) -> None:
        own.made, own.stock, own.lost = amounts(items, weeks), amounts(items, weeks), amounts(items, weeks)

        def balance(_: Any, i: int, t: int) -> Any:
            return (own.stock[i, t - 1] if t else 0) + own.made[i, t] + own.lost[i, t] - own.stock[i, t] == demand[
                s, i, t
            ]

        own.balance = pyo.Constraint(range(items), range(weeks), rule=balance)
        own.set_up = pyo.Constraint(
            range(items), range(weeks), rule=lambda _, i, t: own.made[i, t] <= capacity * model.is_set_up[i, t]
        )
        own.line = pyo.Constraint(range(weeks), rule=lambda _, t: sum(own.made[:, t]) <= capacity)
        own.cost = pyo.Expression(expr=dot(np.repeat(holding, weeks), own.stock.values()) + 20 * sum(own.lost.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    setting_up = dot(np.repeat(fixed.uniform(150, 350, items), weeks), model.is_set_up.values())
    return finished(model, [model.is_set_up], setting_up, kind, ("lost", 0.2))


def storage_siting(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """Stores on a ring of buses with chords, under the DC power flow, as in the model of Pandžić and others."""
    buses, hours, fixed, dice = 12, 12, np.random.default_rng(4), np.random.default_rng(seed)
    lines = [(i, (i + 1) % buses) for i in range(buses)] + [(i, (i + 5) % buses) for i in range(0, buses, 3)]
    limit, fuel = fixed.uniform(15, 45, len(lines)), fixed.uniform(10, 120, buses)
    shape = 1 + 0.45 * np.sin(2 * np.pi * np.arange(hours) / hours)
    load = fixed.uniform(10, 50, (buses, 1)) * shape * dice.lognormal(0, 0.15, (scenarios, buses, 1))
    wind = 90 * (np.arange(buses) % 4 == 0)[:, None] * dice.beta(1.5, 2.5, (scenarios, buses, hours))
    model, grid = pyo.ConcreteModel(), (range(buses), range(hours))
    model.is_built, model.size = pyo.Var(range(buses), within=pyo.Binary), amounts(buses)
    model.only_if_built = pyo.Constraint(range(buses), rule=lambda _, b: model.size[b] <= 40 * model.is_built[b])
    model.few = pyo.Constraint(expr=sum(model.is_built.values()) <= 3)

    def operate(own: Any, s: int) -> None:
        own.made, own.angle = pyo.Var(*grid, bounds=(0, 35)), pyo.Var(*grid)
        own.wind = pyo.Var(*grid, bounds=lambda _, b, t: (0, wind[s, b, t]))
        own.flow = pyo.Var(range(len(lines)), range(hours), bounds=lambda _, k, t: (-limit[k], limit[k]))
        own.taken, own.given, own.stored, own.short = (amounts(buses, hours) for _ in range(4))
        own.rows = pyo.ConstraintList()
        for t in range(hours):
            own.rows.add(own.angle[0, t] == 0)
            for k, (i, j) in enumerate(lines):
                own.rows.add(own.flow[k, t] == 10 * (own.angle[i, t] - own.angle[j, t]))
            for b in range(buses):
                inflow = sum(((j == b) - (i == b)) * own.flow[k, t] for k, (i, j) in enumerate(lines) if b in (i, j))
                supply = own.made[b, t] + own.wind[b, t] + own.short[b, t] + own.given[b, t] - own.taken[b, t]
                own.rows.add(supply + inflow == load[s, b, t])
                gain = 0.9 * own.taken[b, t] - own.given[b, t]
                own.rows.add(own.stored[b, t] == own.stored[b, (t - 1) % hours] + gain)
                own.rows.add(own.taken[b, t] + own.given[b, t] <= model.size[b])
                own.rows.add(own.stored[b, t] <= 3 * model.size[b])
        own.cost = pyo.Expression(expr=dot(np.repeat(fuel, hours), own.made.values()) + 500 * sum(own.short.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    building = 500 * sum(model.is_built.values()) + 90 * sum(model.size.values())
    return finished(model, [model.is_built, model.size], building, kind, ("made", 0.3))
