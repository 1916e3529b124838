"""What all families share: random distances, and the objective with or without CVaR and squares."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from decomp.core.arrays import Floats

Model = tuple[Any, list[Any]]
LEVEL, WEIGHT = 0.9, 0.5
"""Of the CVaR."""


def distances(dice: np.random.Generator, one: int, other: int) -> Floats:
    return np.linalg.norm(dice.random((one, 1, 2)) - dice.random((other, 2)), axis=2)


def dot(factors: Floats, variables: Iterable[Any]) -> Any:
    return pyo.quicksum(factor * own for factor, own in zip(np.ravel(factors).tolist(), variables, strict=True))


def amounts(*counts: int) -> Any:
    return pyo.Var(*map(range, counts), bounds=(0, None))


def finished(model: Any, first_stage: list[Any], first_cost: Any, kind: str, squared: tuple[str, float]) -> Model:
    """Each block of `model.scenario` has a `cost`. `squared` names the variable that gets squares, and their factor."""
    scenarios = list(model.scenario.values())
    expected = sum(own.cost for own in scenarios) / len(scenarios)
    if kind == "squares":
        name, factor = squared
        expected += factor / len(scenarios) * sum(y**2 for own in scenarios for y in own.component(name).values())
    if kind == "cvar":
        model.threshold = pyo.Var()
        for own in scenarios:
            own.excess = pyo.Var(bounds=(0, None))
            own.tail = pyo.Constraint(expr=own.excess >= own.cost - model.threshold)
        tail = model.threshold + sum(own.excess for own in scenarios) / len(scenarios) / (1 - LEVEL)
        expected, first_stage = (1 - WEIGHT) * expected + WEIGHT * tail, [*first_stage, model.threshold]
    model.cost = pyo.Objective(expr=first_cost + expected)
    return model, first_stage
