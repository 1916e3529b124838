"""Seeded random configs that mix the features."""

import numpy as np


class Dice:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def number(self, low, high):
        return round(float(self.rng.uniform(low, high)), 3)

    def series(self, low, high, length):
        return self.rng.uniform(low, high, length).round(2).tolist()

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def some(self, chance=0.5, **options):
        return {key: value for key, value in options.items() if self.rng.random() < chance}


def random_unit(dice, name, step_hours, quadratic):
    most = dice.number(30, 90)
    least = dice.pick(0, dice.number(0.1, 0.6) * most, dice.number(0.1, 0.6) * most)
    tiers = [{"off_hours": k * step_hours, "cost": dice.number(0, 150)} for k in dice.pick((0, 2), (1, 2, 4), (2, 3.5))]
    unit = {"name": name, "max_power": most, "min_power": least, "cost_linear": dice.number(2, 12)}
    unit |= dice.some(
        cost_quadratic=dice.number(0.005, 0.1) * quadratic,
        cost_no_load=dice.number(0, 150),
        startup_cost=dice.pick(dice.number(0, 100), tiers, tiers),
        min_up_hours=dice.pick(1, 2, 2.5, 3, 30) * step_hours,
        min_down_hours=dice.pick(1, 2, 2.5, 3, 30) * step_hours,
        ramp_up=dice.number(5, 40) / step_hours,
        ramp_down=dice.number(5, 40) / step_hours,
        startup_ramp=dice.number(0.8 * least, most),
        shutdown_ramp=dice.number(0.8 * least, most),
        initial_hours=dice.pick(-5, -2, -1, -0.5, 0.5, 1, 2, 5) * step_hours,
    )
    if unit.get("initial_hours", 0) > 0:
        unit |= dice.some(initial_power=least + dice.number(0, 0.99) * (most - least))
    return unit


def random_config(seed, *, tiny=False, sharing=0):
    """A tiny case has one scenario, linear costs and at most eight on/off decisions.

    With `sharing`, so many scenarios share a commitment.
    """
    dice = Dice(seed)
    step_hours = dice.pick(0.25, 1, 1, 4, 8)
    units, loads, steps = dice.pick((1, 0, 7), (2, 0, 4), (1, 1, 4), (0, 2, 4))
    scenarios = 1
    if not tiny:
        units, loads = dice.pick(0, 1, 2, 3), dice.pick(0, 0, 1, 3)
        steps, scenarios = dice.pick(1, 4, 6, 8), dice.pick(1, 2, 3, 4)
    if sharing:
        units, steps, scenarios = max(units, 2), dice.pick(4, 5), sharing
    length = steps * scenarios
    grid = {"price": dice.pick(dice.number(3, 15), dice.series(-2, 25, length))}
    grid |= dice.some(0.7, import_limit=dice.number(10, 90))
    if not tiny:
        grid |= dice.some(0.3, schedule={"power": dice.pick("mean", 30), "penalty": dice.number(0.01, 2)})
    battery = {"power_cost": dice.number(0.5, 40), "energy_cost": dice.number(0.5, 15)}
    battery |= dice.some(
        charge_efficiency=dice.number(0.8, 1),
        discharge_efficiency=dice.number(0.8, 1),
        min_soc=0.1,
        max_soc=0.9,
        start=dice.pick(0, 0.1, 0.5),
    )
    battery |= dice.some(0.6, max_power=dice.number(10, 80)) | dice.some(0.2, min_power=5, min_energy=8, max_energy=60)
    config = {
        "step_minutes": 60 * step_hours,
        "load": dice.series(10, 100, length),
        "battery": battery,
        "generators": [random_unit(dice, f"G{number}", step_hours, not tiny) for number in range(units)],
        "scenarios": {
            "hours": steps * step_hours,
            "commitment": "shared" if sharing else dice.pick("shared", "per_scenario"),
            "weights": [1, *(dice.pick(0, *dice.series(0.2, 3, 5)) for _ in range(scenarios - 1))],
        },
    }
    config |= dice.some(0.8, grid=grid) | dice.some(0.6, unserved_energy_cost=dice.number(30, 300))
    config |= dice.some(0.4, surplus_energy_cost=dice.number(3, 50), renewables={"pv": dice.series(0, 60, length)})
    if units:
        config |= dice.some(0.3, reserve={"fraction_of_load": dice.number(0.02, 0.2)})
    if loads:
        config["switchable_loads"] = {
            "count": loads,
            "power": dice.number(3, 15),
            "penalty": dice.number(0, 120),
        }
        config["switchable_loads"] |= dice.some(
            min_on_hours=dice.pick(6, 12, 17), min_run_hours=dice.pick(2, 3) * step_hours
        )
    return config if tiny else with_extras(Dice([seed, 1]), config, length)


def with_extras(dice, config, length):
    """Money as planners state it, and what PGLib-UC needs."""
    battery, grid = config["battery"], config.get("grid")
    battery |= dice.some(0.2, wear_cost=dice.number(0, 3), min_hours=dice.pick(0.5, 2), max_hours=4)
    if "max_power" in battery:
        battery |= dice.some(0.2, simultaneous="forbid")
    if grid:
        export = {"price": dice.series(-1, 15, length)} | dice.some(0.8, limit=dice.number(5, 40))
        grid |= dice.some(0.3, export=export)
        if "import_limit" in grid and "limit" in export:
            grid |= dice.some(0.3, simultaneous="forbid")
        if "import_limit" in grid and config["scenarios"]["commitment"] == "per_scenario":
            grid |= dice.some(
                0.3, demand_charges=[{"price": dice.number(50, 2000), "hours": dice.pick("0-24", "22-2")}]
            )
            config["start"] = "2025-01-31 21:00"
    for unit in config["generators"]:
        powers = np.linspace(unit["min_power"], unit["max_power"], 4).tolist()
        curve = [{"power": power, "cost": 20 + 0.03 * power**2} for power in powers]
        unit |= dice.some(0.25, cost_curve=curve, ramps_from_minimum=True)
        if unit.get("initial_hours", 1) > 0:
            unit |= dice.some(0.1, must_run=True)
    if "reserve" in config:
        config["reserve"] |= dice.some(0.6, within_ramps=True, power=dice.series(0, 5, length))
    if "renewables" in config:
        config |= dice.some(0.3, must_take={"pv": [power / 3 for power in config["renewables"]["pv"]]})
    return config
