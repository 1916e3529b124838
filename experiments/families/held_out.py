"""The families that the benchmark reports. `kind` is `plain`, `cvar` or `squares`."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from experiments.families.common import Model, amounts, distances, dot, finished


def assemble_to_order(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """Parts are stocked before the orders for products are known: Harrison and Van Mieghem's newsvendor network."""
    parts, products, fixed, dice = 40, 120, np.random.default_rng(11), np.random.default_rng(seed)
    needs = (fixed.random((parts, products)) < 0.12) * fixed.integers(1, 4, (parts, products))
    price = fixed.uniform(1, 10, parts)
    margin = price @ needs * fixed.uniform(1.5, 3, products)
    demand = fixed.uniform(10, 60, products) * dice.lognormal(0, 0.5, (scenarios, products))
    model = pyo.ConcreteModel()
    model.stock = amounts(parts)

    def operate(own: Any, s: int) -> None:
        own.made, own.lost, own.rows = amounts(products), amounts(products), pyo.ConstraintList()
        for j in range(products):
            own.rows.add(own.made[j] + own.lost[j] == demand[s, j])
        for i in range(parts):
            own.rows.add(sum(int(needs[i, j]) * own.made[j] for j in needs[i].nonzero()[0].tolist()) <= model.stock[i])
        own.cost = pyo.Expression(expr=dot(margin, own.lost.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    return finished(model, [model.stock], dot(price, model.stock.values()), kind, ("lost", 1.0))


def process_flexibility(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """Which plants to equip for which products, after Jordan and Graves."""
    plants, products, fixed, dice = 6, 9, np.random.default_rng(12), np.random.default_rng(seed)
    capacity, making = fixed.uniform(120, 180, plants), fixed.uniform(1, 4, (plants, products))
    demand = fixed.uniform(60, 130, products) * dice.normal(1, 0.4, (scenarios, products)).clip(0.2, 1.8)
    model = pyo.ConcreteModel()
    model.can_make = pyo.Var(range(plants), range(products), within=pyo.Binary)

    def operate(own: Any, s: int) -> None:
        own.made, own.lost, own.rows = amounts(plants, products), amounts(products), pyo.ConstraintList()
        for i, j in own.made:
            own.rows.add(own.made[i, j] <= capacity[i] * model.can_make[i, j])
        for i in range(plants):
            own.rows.add(sum(own.made[i, :]) <= capacity[i])
        for j in range(products):
            own.rows.add(sum(own.made[:, j]) + own.lost[j] == demand[s, j])
        own.cost = pyo.Expression(expr=dot(making, own.made.values()) + 12 * sum(own.lost.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    equipping = dot(fixed.uniform(40, 160, (plants, products)), model.can_make.values())
    return finished(model, [model.can_make], equipping, kind, ("lost", 0.05))


def relief_stocks(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """Depots are filled before a storm, which spoils those near it, as in Rawls and Turnquist's model."""
    depots, towns, goods, fixed, dice = 12, 20, 2, np.random.default_rng(13), np.random.default_rng(seed)
    places, storms = fixed.random((towns, 2)), dice.random((scenarios, 1, 2))
    harm = np.exp(-((np.linalg.norm(places - storms, axis=2) / 0.25) ** 2)) * dice.uniform(0.3, 1, (scenarios, 1))
    demand = harm[:, :, None] * fixed.uniform(100, 500, (towns, goods))
    haulage = 8 * np.linalg.norm(places[:depots, None] - places, axis=2)
    model = pyo.ConcreteModel()
    model.is_open, model.stock = pyo.Var(range(depots), within=pyo.Binary), amounts(depots, goods)
    model.room = pyo.Constraint(range(depots), rule=lambda _, i: sum(model.stock[i, :]) <= 900 * model.is_open[i])

    def operate(own: Any, s: int) -> None:
        own.sent, own.short, own.rows = amounts(depots, towns, goods), amounts(towns, goods), pyo.ConstraintList()
        for i, k in model.stock:
            own.rows.add(sum(own.sent[i, j, k] for j in range(towns)) <= (1 - harm[s, i]) * model.stock[i, k])
        for j, k in own.short:
            own.rows.add(sum(own.sent[i, j, k] for i in range(depots)) + own.short[j, k] >= demand[s, j, k])
        own.cost = pyo.Expression(expr=dot(np.repeat(haulage, goods), own.sent.values()) + 40 * sum(own.short.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    opening = dot(fixed.uniform(800, 1600, depots), model.is_open.values()) + 4 * sum(model.stock.values())
    return finished(model, [model.is_open, model.stock], opening, kind, ("short", 0.1))


def operating_rooms(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """Operations of random length are given to rooms, after Denton, Miller, Balasubramanian and Huschka."""
    operations, rooms, fixed, dice = 14, 5, np.random.default_rng(14), np.random.default_rng(seed)
    hours = fixed.uniform(1, 3.5, operations) * dice.lognormal(0, 0.35, (scenarios, operations))
    model = pyo.ConcreteModel()
    model.is_open = pyo.Var(range(rooms), within=pyo.Binary)
    model.is_in, model.rows = pyo.Var(range(operations), range(rooms), within=pyo.Binary), pyo.ConstraintList()
    for i in range(operations):
        model.rows.add(sum(model.is_in[i, r] for r in range(min(i + 1, rooms))) == 1)
    for i, r in model.is_in:
        model.rows.add(model.is_in[i, r] <= model.is_open[r])

    def operate(own: Any, s: int) -> None:
        own.overtime = amounts(rooms)
        own.day = pyo.Constraint(
            range(rooms), rule=lambda _, r: dot(hours[s], model.is_in[:, r]) <= 8 * model.is_open[r] + own.overtime[r]
        )
        own.cost = pyo.Expression(expr=2 * sum(own.overtime.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    return finished(model, [model.is_open, model.is_in], 8 * sum(model.is_open.values()), kind, ("overtime", 0.3))


def vehicle_sharing(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """Cars are placed in zones, and then rented or moved through a day, as in the model of Lu, Chen and Shen."""
    zones, periods, fixed, dice = 6, 8, np.random.default_rng(15), np.random.default_rng(seed)
    moving = 2 + 8 * distances(fixed, zones, zones)
    trips = dice.poisson(fixed.gamma(2, 2, (zones, zones, periods)) * dice.gamma(10, 0.1, (scenarios, 1, 1, 1)))
    model = pyo.ConcreteModel()
    model.cars = pyo.Var(range(zones), within=pyo.NonNegativeIntegers)

    def operate(own: Any, s: int) -> None:
        own.rented, own.moved, own.lost = (amounts(zones, zones, periods) for _ in range(3))
        own.rows = pyo.ConstraintList()
        for i, j, t in own.rented:
            own.rows.add(own.rented[i, j, t] + own.lost[i, j, t] == int(trips[s, i, j, t]))
        for i, t in np.ndindex(zones, periods):
            came = sum(own.rented[j, i, t - 1] + own.moved[j, i, t - 1] for j in range(zones)) if t else model.cars[i]
            own.rows.add(sum(own.rented[i, j, t] + own.moved[i, j, t] for j in range(zones)) == came)
        empty = dot(np.repeat(moving * (1 - np.eye(zones)), periods), own.moved.values())
        own.cost = pyo.Expression(expr=empty + 9 * sum(own.lost.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    return finished(model, [model.cars], dot(fixed.uniform(20, 30, zones), model.cars.values()), kind, ("lost", 0.5))


def transmission_expansion(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """New lines under the DC power flow, in the disjunctive form of Bahiense, Oliveira, Pereira and Granville."""
    buses, fixed, dice = 24, np.random.default_rng(16), np.random.default_rng(seed)
    built = [(i, (i + 1) % buses) for i in range(buses)] + [(i, (i + 7) % buses) for i in range(0, buses, 4)]
    offered = [tuple(fixed.choice(buses, 2, replace=False).tolist()) for _ in range(16)]
    lines, fuel = built + offered, fixed.uniform(10, 90, buses)
    limit, most = fixed.uniform(40, 90, len(lines)), fixed.uniform(150, 350, buses) * (np.arange(buses) % 3 == 0)
    load = fixed.uniform(20, 80, buses) * dice.lognormal(0, 0.2, (scenarios, buses))
    output = most * dice.uniform(0.6, 1, (scenarios, buses))
    model = pyo.ConcreteModel()
    model.is_built = pyo.Var(range(len(built), len(lines)), within=pyo.Binary)

    def operate(own: Any, s: int) -> None:
        own.made, own.short = pyo.Var(range(buses), bounds=lambda _, b: (0, output[s, b])), amounts(buses)
        own.angle, own.rows = pyo.Var(range(buses), bounds=(-0.5, 0.5)), pyo.ConstraintList()
        own.flow = pyo.Var(range(len(lines)), bounds=lambda _, k: (-limit[k], limit[k]))
        for k, (i, j) in enumerate(lines):
            miss = own.flow[k] - 500 * (own.angle[i] - own.angle[j])
            if k < len(built):
                own.rows.add(miss == 0)
                continue
            for sign in (1, -1):
                own.rows.add(sign * miss <= 500 * (1 - model.is_built[k]))
                own.rows.add(sign * own.flow[k] <= limit[k] * model.is_built[k])
        for b in range(buses):
            inflow = sum(((j == b) - (i == b)) * own.flow[k] for k, (i, j) in enumerate(lines) if b in (i, j))
            own.rows.add(own.made[b] + own.short[b] + inflow == load[s, b])
        own.cost = pyo.Expression(expr=dot(fuel, own.made.values()) + 400 * sum(own.short.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    building = dot(fixed.uniform(500, 1500, len(offered)), model.is_built.values())
    return finished(model, [model.is_built], building, kind, ("made", 0.05))


def power_purchase(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """A works buys forward, or at random prices in the pool, after Carrión, Philpott, Conejo and Arroyo."""
    hours, contracts, fixed, dice = 96, 12, np.random.default_rng(17), np.random.default_rng(seed)
    shape = 1 + 0.35 * np.sin(2 * np.pi * np.arange(hours) / 24)
    price = 50 * shape * np.exp(dice.normal(0, 0.04, (scenarios, hours)).cumsum(axis=1))
    load = 100 * shape * dice.lognormal(0, 0.1, (scenarios, hours))
    covers = (np.arange(hours) - fixed.integers(0, 24, (contracts, 1))) % 24 < fixed.integers(4, 17, (contracts, 1))
    model = pyo.ConcreteModel()
    model.is_signed, model.power = pyo.Var(range(contracts), within=pyo.Binary), amounts(contracts)
    model.least = pyo.Constraint(range(contracts), rule=lambda _, c: model.power[c] >= 15 * model.is_signed[c])
    model.most = pyo.Constraint(range(contracts), rule=lambda _, c: model.power[c] <= 50 * model.is_signed[c])

    def operate(own: Any, s: int) -> None:
        own.bought, own.made = amounts(hours), pyo.Var(range(hours), bounds=(0, 40))
        own.rows = pyo.ConstraintList()
        for t in range(hours):
            forward = sum(model.power[c] for c in covers[:, t].nonzero()[0].tolist())
            own.rows.add(own.bought[t] + own.made[t] + forward >= load[s, t])
            own.rows.add((-10, own.made[t] - own.made[(t - 1) % hours], 10))
        own.cost = pyo.Expression(expr=dot(price[s], own.bought.values()) + 58 * sum(own.made.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    signing = dot(50 * (covers @ shape) * fixed.uniform(0.88, 1.02, contracts), model.power.values())
    return finished(model, [model.is_signed, model.power], signing, kind, ("made", 0.2))


def project_crashing(scenarios: int = 100, seed: int = 0, kind: str = "plain") -> Model:
    """Activities are shortened before their lengths are known, against the project's lateness, after Wollmer."""
    events, fixed, dice = 60, np.random.default_rng(18), np.random.default_rng(seed)
    arcs = sorted(
        {(max(0, j - int(back)), j) for j in range(1, events) for back in fixed.integers(1, 9, 2)}
        | {(i, min(events - 1, i + int(fixed.integers(1, 9)))) for i in range(events - 1)}
    )
    usual = fixed.uniform(4, 20, len(arcs))
    length = usual * dice.triangular(0.7, 1, 2, (scenarios, len(arcs)))
    model = pyo.ConcreteModel()
    model.saved = pyo.Var(range(len(arcs)), bounds=lambda _, a: (0, 0.5 * usual[a]))

    def operate(own: Any, s: int) -> None:
        own.reached, own.late, own.rows = amounts(events), amounts(1), pyo.ConstraintList()
        for a, (i, j) in enumerate(arcs):
            own.rows.add(own.reached[j] - own.reached[i] >= length[s, a] - model.saved[a])
        own.rows.add(own.late[0] >= own.reached[events - 1] - 200)
        own.cost = pyo.Expression(expr=10 * own.late[0])

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    return finished(
        model, [model.saved], dot(fixed.uniform(1, 8, len(arcs)), model.saved.values()), kind, ("late", 0.1)
    )
