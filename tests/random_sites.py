"""Seeded small configs over all features, with extreme penalties and units, at the ends of months and years."""

from tests.random_cases import Dice, random_unit
from tests.random_markets import FIRST_SEED, with_markets

# Each key's dimension, as powers of (power, money).
DIMENSIONS = {
    (1, 0): "load pv power energy import_limit limit min_power max_power min_energy max_energy ramp_up ramp_down "
    "startup_ramp shutdown_ramp initial_power min_capacity max_capacity up_to",
    (-1, 1): "price default power_cost energy_cost wear_cost cost_linear unserved_energy_cost surplus_energy_cost "
    "capacity_cost capital.power capital.energy non_bypassable",
    (0, 1): "cost cost_no_load startup_cost switchable_loads.penalty fixed_charge minimum_charge.day "
    "minimum_charge.month minimum_charge.year build_cost fixed_cost",
    (-2, 1): "cost_quadratic schedule.penalty",
}
DIMENSION = {key: dimension for dimension, keys in DIMENSIONS.items() for key in keys.split()}
STARTS = ("2023-12-31 18:00", "2024-02-28 22:00", "2024-02-29 21:00", "2025-06-30 23:00", "2025-03-12 00:00")


def rescaled(node, power, money, path=("", "")):
    """The same config in other units. Its optimum is `money` times as large."""
    if isinstance(node, dict):
        return {key: rescaled(value, power, money, (path[1], key)) for key, value in node.items()}
    if isinstance(node, list):
        return [rescaled(value, power, money, path) for value in node]
    dimension = DIMENSION.get(".".join(path), DIMENSION.get(path[1]))
    if dimension is None or isinstance(node, str) or path[0] == "noise":
        return node
    return node * power ** dimension[0] * money ** dimension[1]


def random_units(seed):
    """Factors on power and on money."""
    dice = Dice([seed, 3])
    return dice.pick(1, 1, 1, 1e-6, 1e-3, 1e3, 1e6), dice.pick(1, 1, 1, 1e-6, 1e-2, 1e2)


def random_site(seed):
    """In kW and a currency in which a kWh costs some tenths."""
    dice = Dice([seed, 2])
    hours, steps = dice.pick(0.25, 0.5, 1, 1, 1.5, 4, 6), dice.pick(1, 2, 4, 6, 6, 8)
    count, commitment = dice.pick(1, 1, 1, 1, 2, 3, 9), dice.pick("shared", "per_scenario")
    steps = min(steps, 4) if count > 3 else steps
    length = steps * count
    config = {"step_minutes": 60 * hours, "start": dice.pick(*STARTS), "load": dice.series(10, 100, length)}
    config |= dice.some(0.05, load=dice.series(-20, 60, length))
    if count > 1:
        weights = [1, *(dice.pick(0, 1e-3, *dice.series(0.2, 3, 6)) for _ in range(count - 1))]
        config["scenarios"] = {"hours": steps * hours, "commitment": commitment} | dice.some(weights=weights)
    config |= dice.some(0.9, battery=_battery(dice))
    config |= dice.some(0.75, grid=_grid(dice, length, hours, count, commitment))
    config |= dice.some(0.7, unserved_energy_cost=_penalty(dice)) | dice.some(0.4, surplus_energy_cost=_penalty(dice))
    config |= _renewables(dice, length)
    units = dice.pick(0, 0, 1, 2) if "grid" in config else dice.pick(1, 2, 3)
    config["generators"] = [_unit(dice, f"G{number}", hours) for number in range(min(units, 2 if count > 3 else 3))]
    if units:
        reserve = {"fraction_of_load": dice.number(0.02, 0.2)}
        config |= dice.some(0.2, reserve=reserve | dice.some(0.4, within_ramps=True, power=dice.series(0, 5, length)))
    loads = {"count": dice.pick(1, 3), "power": dice.number(1, 9), "penalty": dice.pick(0, 0.3, 2, _penalty(dice))}
    loads |= dice.some(min_on_hours=dice.pick(6, 12, 17), min_run_hours=dice.pick(2, 3) * hours)
    config |= dice.some(0.15, switchable_loads=loads)
    if "grid" in config and "battery" in config:
        outage = {"hours": min(dice.pick(1, 2, 3), steps) * hours, "load_share": dice.pick(0.2, 0.5, 1)}
        config |= dice.some(0.12, outage=outage)
    if count == 1 and not _is_monthly(config.get("grid", {})):
        noise = {"load": 0.2} | dice.some(price=0.3, renewables=0.3)
        draw = {"count": dice.pick(2, 5, 10), "seed": seed, "noise": noise}
        config |= dice.some(0.15, scenarios={"draw": draw, "commitment": "shared" if steps > 4 else commitment})
    return with_markets(config, seed) if seed >= FIRST_SEED else config


def _penalty(dice):
    return dice.pick(0.1, 2, 50, 1e3, 1e4, 1e5, 1e6, 1e7)


def _is_monthly(grid):
    return isinstance(grid.get("price"), dict) or bool(grid.keys() & {"demand_charges", "minimum_charge"})


def _unit(dice, name, hours):
    unit = rescaled(random_unit(dice, name, hours, True), 1, 0.03)
    unit = unit if dice.pick(0, 1, 1) else {key: unit[key] for key in unit.keys() - {"cost_linear", "cost_quadratic"}}
    powers = [unit["min_power"] + share * (unit["max_power"] - unit["min_power"]) for share in (0, 0.5, 1)]
    unit |= dice.some(0.15, cost_curve=[{"power": power, "cost": 1 + power**2 / 900} for power in powers])
    unit |= dice.some(0.15, ramps_from_minimum=True)
    return dict(sorted(unit.items())) | dice.some(0.1 * (unit.get("initial_hours", 1) > 0), must_run=True)


def _battery(dice):
    daily = {"power_cost": dice.pick(0.01, *dice.series(0.05, 1, 4)), "energy_cost": dice.number(0.01, 0.5)}
    capital = {"power": dice.number(50, 900), "energy": dice.number(50, 600), "life_years": 12, "discount_rate": 0.06}
    battery = dice.pick(daily, daily, daily, {"capital": capital})
    battery |= dice.some(charge_efficiency=dice.number(0.8, 1), discharge_efficiency=dice.number(0.8, 1))
    battery |= dice.some(0.4, max_power=dice.pick(*dice.series(15, 80, 4), 1e7))
    battery |= dice.some(0.25, min_soc=0.1, max_soc=0.9, start=dice.pick(0.1, 0.5), max_energy=dice.number(40, 400))
    return battery | dice.some(
        0.12,
        min_power=5,
        min_energy=8,
        min_hours=dice.pick(0.5, 2),
        max_hours=4,
        wear_cost=dice.number(0, 0.05),
        simultaneous="forbid",
        existing=dice.pick({"power": 10}, {"power": 4, "energy": 15}),
        self_discharge=dice.pick(1e-5, 0.02),
        charge_from="renewables",
        may_export=False,
        max_daily_cycles=dice.pick(0.5, 2),
        reserve_hours=dice.pick(0, 1),
    )


def _renewables(dice, length):
    def sun(most):
        return [max(value, 0.0) for value in dice.series(-most / 2, most, length)]

    config = dice.some(0.4, renewables={"pv": sun(120)})
    if config:
        config |= dice.some(0.2, must_take={"pv": [power / 3 for power in config["renewables"]["pv"]]})
    plant = {"profile": sun(1), "capacity_cost": dice.number(0.1, 2)} | dice.some(0.7, max_capacity=150)
    return config | dice.some(0.25, sized_renewables={"roof": plant | dice.some(0.2, min_capacity=5)})


def _grid(dice, length, hours, count, commitment):
    grid = {"price": dice.pick(dice.number(0.1, 0.4), *(dice.series(-0.05, 0.6, length) for _ in range(2)))}
    grid |= dice.some(0.6, import_limit=dice.pick(*dice.series(20, 150, 5), 1e8))
    grid |= dice.some(0.15, schedule={"power": dice.pick("mean", 30), "penalty": dice.pick(1e-4, 0.01, 1, 1e3)})
    export = {"price": dice.pick(0.04, dice.series(-0.02, 0.5, length))} | dice.some(0.7, limit=dice.number(5, 90))
    grid |= dice.some(0.45, export=export) | dice.some(0.15, simultaneous=dice.pick("allow", "forbid"))
    grid |= dice.some(0.1, fixed_charge=dice.number(10, 500))
    if count == 1 or (commitment == "per_scenario" and "import_limit" in grid):
        charge = dice.pick({"price": dice.number(2, 60)}, {"tiers": _tiers(dice, 2, 60, dice.number(20, 70))})
        charge |= dice.some(0.3, hours="22-2", ratchet={"share": dice.number(0.5, 1), "months": 3})
        grid |= dice.some(0.3, demand_charges=[charge])
        grid |= dice.some(0.1 * (hours < 1), demand_minutes=60)
    if count == 1:
        rates = [{"hours": "20-23", "price": 0.31}] * dice.pick(0, 1)
        rates += [{"tiers": _tiers(dice, 0.05, 0.4, dice.pick(500, 2e4, 4e4))}]
        grid |= dice.some(0.2, price={"rates": rates})
        grid |= dice.some(0.12, minimum_charge=dice.pick({"month": 6000}, {"day": 100}, {"year": 1e3}, {"year": 9e4}))
    return grid


def _tiers(dice, cheapest, dearest, end):
    return [{"up_to": end, "price": dice.number(cheapest, dearest)}, {"price": dice.number(cheapest, dearest)}]
