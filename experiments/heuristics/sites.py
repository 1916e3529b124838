"""Random sites, as configs. Their load and sun are stretches of the made-up shop's year."""

from typing import Any

import numpy as np
import pandas as pd

from experiments import CASES

Config = dict[str, Any]
SHOP = pd.read_csv(CASES.parents[1] / "configs" / "shop-year.csv")


def _stretch(dice: np.random.Generator, days: int) -> tuple[Config, list[float]]:
    """A load with a battery to size, and the sun beside it."""
    first = 24 * int(dice.integers(0, 366 - days))
    hours = SHOP[first : first + 24 * days]
    battery = {"power_cost": dice.uniform(0.05, 0.15), "energy_cost": dice.uniform(0.04, 0.1)}
    battery |= {"charge_efficiency": 0.93, "discharge_efficiency": 0.93}
    config = {"start": hours["time"].iloc[0], "load": hours["load_kw"].tolist(), "battery": battery}
    return config, hours["sun"].tolist()


def _island(dice: np.random.Generator, days: int, units: int) -> Config:
    config, sun = _stretch(dice, days)
    peak = max(config["load"])
    config["generators"] = [
        {
            "name": f"G{number}",
            "max_power": size,
            "min_power": size * dice.uniform(0.25, 0.5),
            "cost_linear": dice.uniform(0.18, 0.32),
            "cost_quadratic": dice.choice([0.0, 0.02 / size]).item(),
            "cost_no_load": size * dice.uniform(0.01, 0.04),
            "startup_cost": size * dice.uniform(0.02, 0.15),
            "min_up_hours": int(dice.integers(1, 5)),
            "min_down_hours": int(dice.integers(1, 4)),
        }
        for number, size in enumerate((1.3 * peak * dice.dirichlet(np.full(units, 6.0))).tolist())
    ]
    config["renewables"] = {"pv": (dice.uniform(0.3, 1.2) * peak * np.array(sun)).tolist()}
    return config | {"unserved_energy_cost": 4, "surplus_energy_cost": 0.5}


def fleet(dice: np.random.Generator, units: int, scenarios: int) -> Config:
    draw = {"count": scenarios, "noise": {"load": 0.05, "renewables": 0.2}}
    return _island(dice, 1, units) | {"scenarios": {"commitment": "shared", "draw": draw}}


def separate_days(dice: np.random.Generator, days: int) -> Config:
    return _island(dice, days, 3) | {"scenarios": {"hours": 24}}


def unbroken_island(dice: np.random.Generator, days: int) -> Config:
    return _island(dice, days, 3)


def dear_export(dice: np.random.Generator, days: int) -> Config:
    """Export pays more than import costs on one evening in ten."""
    config, sun = _stretch(dice, days)
    is_dear = np.outer(dice.random(days) < 0.1, np.isin(np.arange(24), [18, 19])).ravel()
    price = {"default": 0.17, "rates": [{"price": 0.3, "hours": "15-22"}]}
    config["grid"] = {"price": price, "export": {"price": np.where(is_dear, 0.6, 0.04).tolist(), "limit": 80}}
    return config | {"sized_renewables": {"pv": {"profile": sun, "capacity_cost": 0.4, "max_capacity": 200}}}


def switchable_loads(dice: np.random.Generator, days: int) -> Config:
    config, _ = _stretch(dice, days)
    config["grid"] = {"price": dice.uniform(0.08, 0.4, 24 * days).tolist(), "import_limit": 0.9 * max(config["load"])}
    return config | {
        "switchable_loads": {"count": 3, "power": 5, "penalty": 1.2, "min_on_hours": 20, "min_run_hours": 3}
    }
