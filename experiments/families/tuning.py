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


def capacity_expansion(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """Whole plants and corridors between regions, for a load curve, after Louveaux and Smeers."""
    regions, kinds, blocks, fixed, dice = 6, 4, 6, np.random.default_rng(5), np.random.default_rng(seed)
    hours, shape = np.array([1, 4, 10, 25, 35, 25.0]), np.array([1.5, 1.3, 1.15, 1, 0.85, 0.65])
    load = fixed.uniform(200, 900, (regions, 1)) * shape * dice.lognormal(0, 0.15, (scenarios, regions, 1))
    available = dice.uniform(0.8, 1, (scenarios, regions, kinds, 1)) * np.ones(blocks)
    available[:, :, 0] = dice.beta(2, 3, (scenarios, regions, blocks))
    size, fuel = (
        np.array([100, 400, 250, 100.0]),
        np.array([0, 10, 45, 110.0]) * fixed.uniform(0.8, 1.2, (regions, kinds)),
    )
    model = pyo.ConcreteModel()
    model.plants = pyo.Var(range(regions), range(kinds), within=pyo.NonNegativeIntegers, bounds=(0, 12))
    model.corridor = amounts(regions)

    def operate(own: Any, s: int) -> None:
        own.made, own.short = amounts(regions, kinds, blocks), amounts(regions, blocks)
        own.sent, own.rows = pyo.Var(range(regions), range(blocks)), pyo.ConstraintList()
        for r, b in own.short:
            net = own.sent[(r - 1) % regions, b] - own.sent[r, b]
            own.rows.add(sum(own.made[r, k, b] for k in range(kinds)) + net + own.short[r, b] == load[s, r, b])
            own.rows.add(own.sent[r, b] <= model.corridor[r])
            own.rows.add(-own.sent[r, b] <= model.corridor[r])
            for k in range(kinds):
                own.rows.add(own.made[r, k, b] <= available[s, r, k, b] * size[k] * model.plants[r, k])
        running = dot(fuel[:, :, None] * hours, own.made.values())
        own.cost = pyo.Expression(expr=running + dot(2000 * np.tile(hours, regions), own.short.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    price = size * np.array([1500, 4200, 1600, 700]) * fixed.uniform(0.9, 1.1, (regions, kinds))
    building = dot(price, model.plants.values()) + 350 * sum(model.corridor.values())
    return finished(model, [model.plants, model.corridor], building, kind, ("made", 0.2))


def supply_chain(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """Plants and warehouses for several products, as in the model of Santoso, Ahmed, Goetschalckx and Shapiro."""
    plants, stores, towns, goods, fixed, dice = 6, 10, 15, 3, np.random.default_rng(6), np.random.default_rng(seed)
    inbound, outbound = 6 * distances(fixed, plants, stores), 12 * distances(fixed, stores, towns)
    demand = fixed.uniform(5, 25, (towns, goods)) * dice.lognormal(0, 0.35, (scenarios, towns, goods))
    output = fixed.uniform(200, 400, plants) * dice.uniform(0.7, 1, (scenarios, plants))
    room = fixed.uniform(150, 350, stores)
    model = pyo.ConcreteModel()
    model.plant, model.store = pyo.Var(range(plants), within=pyo.Binary), pyo.Var(range(stores), within=pyo.Binary)

    def operate(own: Any, s: int) -> None:
        own.stocked, own.sold = amounts(plants, stores, goods), amounts(stores, towns, goods)
        own.short, own.rows = amounts(towns, goods), pyo.ConstraintList()
        for p in range(plants):
            own.rows.add(
                sum(own.stocked[p, w, k] for w in range(stores) for k in range(goods)) <= output[s, p] * model.plant[p]
            )
        for w in range(stores):
            own.rows.add(sum(own.sold[w, j, k] for j, k in own.short) <= room[w] * model.store[w])
            for k in range(goods):
                own.rows.add(
                    sum(own.stocked[p, w, k] for p in range(plants)) == sum(own.sold[w, j, k] for j in range(towns))
                )
        for j, k in own.short:
            own.rows.add(sum(own.sold[w, j, k] for w in range(stores)) + own.short[j, k] >= demand[s, j, k])
        haulage = dot(np.repeat(inbound, goods), own.stocked.values()) + dot(
            np.repeat(outbound, goods), own.sold.values()
        )
        own.cost = pyo.Expression(expr=haulage + 40 * sum(own.short.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    opening = dot(fixed.uniform(600, 1100, plants), model.plant.values())
    opening += dot(fixed.uniform(200, 450, stores), model.store.values())
    return finished(model, [model.plant, model.store], opening, kind, ("short", 0.5))


def staffing(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """Shifts for groups of workers with several skills, who are then assigned, as in Bodur and Luedtke's model."""
    skills, shifts, hours, fixed, dice = 4, 5, 16, np.random.default_rng(7), np.random.default_rng(seed)
    groups = [(0,), (1,), (2,), (3,), (0, 1), (1, 2), (2, 3)]
    covers = [range(start, start + 8) for start in range(0, 2 * shifts, 2)]
    shape = 0.6 + np.sin(np.pi * (np.arange(hours) + 0.5) / hours)
    busy = dice.gamma(12, 1 / 12, (scenarios, skills, 1))
    work = dice.poisson(5 * fixed.uniform(4, 9, (skills, 1)) * shape * busy) / 5
    model = pyo.ConcreteModel()
    model.staff = pyo.Var(range(len(groups)), range(shifts), within=pyo.NonNegativeIntegers)

    def operate(own: Any, s: int) -> None:
        own.given = pyo.Var([(g, k) for g, able in enumerate(groups) for k in able], range(hours), bounds=(0, None))
        own.short, own.rows = amounts(skills, hours), pyo.ConstraintList()
        for t in range(hours):
            for g, able in enumerate(groups):
                present = sum(model.staff[g, n] for n, cover in enumerate(covers) if t in cover)
                own.rows.add(sum(own.given[g, k, t] for k in able) <= present)
            for k in range(skills):
                done = sum(own.given[g, k, t] for g, able in enumerate(groups) if k in able)
                own.rows.add(done + own.short[k, t] >= work[s, k, t])
        own.cost = pyo.Expression(expr=dot(np.repeat([3.0, 3.5, 4, 4.5], hours), own.short.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    wages = dot(np.repeat([8 + 0.8 * (len(able) - 1) for able in groups], shifts), model.staff.values())
    return finished(model, [model.staff], wages, kind, ("short", 0.3))


def interdiction(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """Lengthen a few arcs against a smuggler's shortest path, as in Israeli and Wood's model with random lengths.

    A node's `potential` is its distance from the entry, and the cost is how far the exit's falls short of a target.
    """
    side, fixed, dice = 7, np.random.default_rng(8), np.random.default_rng(seed)
    cells = [(x, y) for x in range(side) for y in range(side)]
    arcs = [((x, y), (x + 1, y + step)) for x, y in cells for step in (-1, 0, 1) if (x + 1, y + step) in cells]
    length = fixed.uniform(1, 10, len(arcs)) * dice.lognormal(0, 0.4, (scenarios, len(arcs)))
    delay, target = fixed.uniform(5, 10, len(arcs)), 40.0
    model = pyo.ConcreteModel()
    model.is_watched = pyo.Var(range(len(arcs)), within=pyo.Binary)
    model.budget = pyo.Constraint(expr=sum(model.is_watched.values()) <= 6)

    def operate(own: Any, s: int) -> None:
        own.potential = pyo.Var(cells, bounds=lambda _, x, y: (0, None if x else 0))
        own.short, own.rows = amounts(1), pyo.ConstraintList()
        for a, (start, end) in enumerate(arcs):
            own.rows.add(own.potential[end] - own.potential[start] <= length[s, a] + delay[a] * model.is_watched[a])
        for y in range(side):
            own.rows.add(own.potential[side - 1, y] + own.short[0] >= target)
        own.cost = pyo.Expression(expr=own.short[0])

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    return finished(model, [model.is_watched], 0.0, kind, ("short", 0.05))
