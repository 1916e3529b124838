"""The answer does not depend on how a case is written down, and odd cases end well."""

import copy

import numpy as np
import pytest

from tests.conftest import METHODS, methods_for
from tests.random_cases import random_config
from tests.random_sites import rescaled

SEEDS = [2, 3, 5, 12]


def with_scenarios(config, order, weights):
    steps = len(config["load"]) // len(config["scenarios"]["weights"])

    def visit(node):
        if isinstance(node, dict):
            return {
                key: visit(value) if key not in ("generators", "scenarios") else value for key, value in node.items()
            }
        is_series = isinstance(node, list) and isinstance(node[0], float)
        return np.reshape(node, (-1, steps))[order].ravel().tolist() if is_series else node

    return visit(config) | {"scenarios": config["scenarios"] | {"weights": weights}}


@pytest.mark.parametrize("seed", SEEDS)
def test_units_order_and_split_scenarios_change_nothing(solve, seed):
    config = copy.deepcopy(random_config(seed))
    config.get("grid", {}).pop("demand_charges", None)  # they tie a scenario to its date
    config |= {"unserved_energy_cost": 200, "surplus_energy_cost": 20}
    weights = config["scenarios"]["weights"]
    order = list(range(len(weights)))
    twins = [
        (rescaled(config, 1e3, 100), 100),
        (rescaled(config, 1e-3, 1e-6), 1e-6),
        (with_scenarios(config, order[::-1], weights[::-1]) | {"generators": config["generators"][::-1]}, 1),
        (with_scenarios(config, [0, *order], [0.5, 0.5, *weights[1:]]), 1),
    ]
    expected = solve(**config, solver={"gap": 1e-4}).objective
    assert expected is not None
    for method in methods_for(config):
        for twin, money in twins:
            assert solve(method, {"gap": 1e-4}, **twin).objective == pytest.approx(expected * money, rel=2e-4)


BATTERY = {"power_cost": 12, "energy_cost": 12}
UNIT = {"name": "G", "min_power": 4, "max_power": 10, "cost_linear": 2}
ODD = {
    "zero load": ({"load": [0, 0], "grid": {"price": 3}, "battery": BATTERY, "generators": [UNIT]}, 0),
    "nothing at all": ({"load": [0]}, 0),
    "zero objective": ({"load": [5, 5], "grid": {"price": [-1, 1]}}, 0),
    "negative objective": ({"load": [5, 5], "grid": {"price": [-6, -1]}, "battery": BATTERY}, -50),
    "free battery": ({"load": [5, 5], "grid": {"price": [1, 5]}, "battery": dict.fromkeys(BATTERY, 0)}, 10),
    "one step": ({"load": [5], "generators": [UNIT | {"cost_quadratic": 0.2}], "battery": BATTERY}, 15),
    "equal units": ({"load": [25, 8], "generators": [UNIT | {"name": n, "cost_no_load": 1} for n in "ABCD"]}, 70),
    "huge penalty, avoided": (
        {"load": [6, 14], "generators": [UNIT], "battery": BATTERY, "unserved_energy_cost": 1e9},
        48,
    ),
    "huge penalty, paid": ({"load": [11], "generators": [UNIT], "unserved_energy_cost": 1e9}, 1e9 + 20),
    "huge schedule penalty": (
        {"load": [6, 14], "grid": {"price": 1, "schedule": {"power": "mean", "penalty": 1e9}}, "battery": BATTERY},
        28,
    ),
}


@pytest.mark.parametrize("solver", ["highs", "auto"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ODD)
def test_odd_cases(solve, name, method, solver):
    config, expected = ODD[name]
    result = solve(method, {"name": solver, "gap": 1e-5}, **config)
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected, rel=2e-5, abs=1e-6))
    assert result.lower_bound <= expected + 1e-6 * (1 + abs(expected))
