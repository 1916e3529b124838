"""Which depots to open before demand is known. Congestion costs a square, and too few depots are infeasible."""

from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

import decomp

OPENING, CAPACITY = (400, 300, 500, 250), (60, 45, 80, 30)
HAULAGE = ((4, 6, 9), (5, 4, 7), (6, 3, 4), (8, 8, 3))
"""By depot and town."""
CONGESTION = 0.05
DEMANDS = ((20, 30, 25), (35, 40, 20), (30, 45, 40))
"""By scenario and town."""


def build(demands: Sequence[Sequence[float]] = DEMANDS) -> Any:
    depots, towns = range(len(OPENING)), range(len(demands[0]))
    model = pyo.ConcreteModel()
    model.is_open = pyo.Var(depots, within=pyo.Binary)

    def operate(day: Any, scenario: int) -> None:
        day.shipped = pyo.Var(depots, towns, bounds=(0, None))
        day.handled = pyo.Var(depots, bounds=(0, None))
        day.served = pyo.Constraint(towns, rule=lambda _, t: sum(day.shipped[:, t]) == demands[scenario][t])
        day.counted = pyo.Constraint(depots, rule=lambda _, d: sum(day.shipped[d, :]) == day.handled[d])
        day.capacity = pyo.Constraint(depots, rule=lambda _, d: day.handled[d] <= CAPACITY[d] * model.is_open[d])
        haulage = sum(HAULAGE[d][t] * day.shipped[d, t] for d in depots for t in towns)
        day.cost = pyo.Expression(expr=haulage + CONGESTION * sum(day.handled[d] ** 2 for d in depots))

    model.day = pyo.Block(range(len(demands)), rule=operate)
    expected = sum(day.cost for day in model.day.values()) / len(demands)
    model.cost = pyo.Objective(expr=sum(OPENING[d] * model.is_open[d] for d in depots) + expected)
    return model


if __name__ == "__main__":
    network = build()
    print(decomp.benders(network, first_stage=[network.is_open]))
    network.is_open.display()
