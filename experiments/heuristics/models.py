"""Random two-stage models from the literature, each returned with its first stage."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

Model = tuple[Any, Any]


def _with_objective(model: Any, first_cost: Any) -> Model:
    expected = sum(scenario.cost for scenario in model.scenario.values()) / len(model.scenario)
    model.cost = pyo.Objective(expr=first_cost + expected)
    return model, model.x


def _dot(factors: np.ndarray, variables: Any) -> Any:
    return pyo.quicksum(factor * variable for factor, variable in zip(factors.ravel().tolist(), variables, strict=True))


def facility_location(dice: np.random.Generator, sites: int, towns: int, scenarios: int, *, is_binary: bool) -> Model:
    """Open whole facilities, or choose their capacities, and then ship to random demands."""
    distance = np.linalg.norm(dice.random((sites, 1, 2)) - dice.random((towns, 2)), axis=2)
    demand = dice.uniform(5, 35, towns) * dice.lognormal(0, 0.3, (scenarios, towns))
    capacity = dice.uniform(2, 4, sites) * 20 * towns / sites
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(sites), within=pyo.Binary if is_binary else pyo.UnitInterval)

    def operate(own: Any, s: int) -> None:
        own.sent, own.short = (
            pyo.Var(range(sites), range(towns), bounds=(0, None)),
            pyo.Var(range(towns), bounds=(0, None)),
        )
        own.served = pyo.Constraint(range(towns), rule=lambda _, j: sum(own.sent[:, j]) + own.short[j] >= demand[s, j])
        own.limit = pyo.Constraint(range(sites), rule=lambda _, i: sum(own.sent[i, :]) <= capacity[i] * model.x[i])
        own.cost = pyo.Expression(expr=_dot(10 * distance, own.sent.values()) + 30 * sum(own.short.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    return _with_objective(model, _dot(dice.uniform(15, 25, sites) * capacity**0.5, model.x.values()))


def assembly(dice: np.random.Generator, parts: int, products: int, scenarios: int, *, has_setups: bool) -> Model:
    """Stock parts, and then assemble products to random orders, perhaps with a cost for setting each one up."""
    needs, prices = dice.integers(0, 4, (parts, products)), dice.uniform(1, 3, parts)
    worth = (prices @ needs) * dice.uniform(1.3, 2.2, products)
    orders = dice.gamma(4, 5, (scenarios, products))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(parts), bounds=(0, 120 * products))

    def operate(own: Any, s: int) -> None:
        own.made = pyo.Var(range(products), bounds=lambda _, j: (0, orders[s, j]))
        own.stock = pyo.Constraint(range(parts), rule=lambda _, i: _dot(needs[i], own.made.values()) <= model.x[i])
        own.cost = pyo.Expression(expr=-_dot(worth, own.made.values()))
        if has_setups:
            own.runs = pyo.Var(range(products), within=pyo.Binary)
            own.setup = pyo.Constraint(range(products), rule=lambda _, j: own.made[j] <= orders[s, j] * own.runs[j])
            own.cost += _dot(3 * worth, own.runs.values())

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    return _with_objective(model, _dot(prices, model.x.values()))


def job_assignment(dice: np.random.Generator, machines: int, jobs: int, scenarios: int) -> Model:
    """Lease machines, and then give each job of random length to one of them whole, or to a contractor."""
    length = dice.uniform(2, 10, (machines, jobs)) * dice.lognormal(0, 0.3, (scenarios, 1, jobs))
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(machines), within=pyo.Binary)
    shift, price = 12 * jobs / machines, dice.uniform(1, 12, (machines, jobs))

    def operate(own: Any, s: int) -> None:
        own.given = pyo.Var(range(machines), range(jobs), within=pyo.Binary)
        own.once = pyo.Constraint(range(jobs), rule=lambda _, j: sum(own.given[:, j]) <= 1)
        own.shift = pyo.Constraint(
            range(machines), rule=lambda _, i: _dot(length[s, i], list(own.given[i, :])) <= shift * model.x[i]
        )
        own.cost = pyo.Expression(expr=25 * jobs + _dot(price - 25, own.given.values()))

    model.scenario = pyo.Block(range(scenarios), rule=operate)
    return _with_objective(model, _dot(dice.uniform(20, 40, machines), model.x.values()))
