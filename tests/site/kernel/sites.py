"""Seeded sites without on/off decisions, with negative prices, ties, zero sizes and empty merit orders."""

import numpy as np

from tests.random_cases import Dice
from tests.random_markets import FIRST_SEED, with_markets

STARTS = ("2023-12-30 18:00", "2024-02-20 00:00", "2025-06-22 00:00", "2025-03-12 00:00")


def linear_site(seed):
    """In kW and a currency in which a kWh costs some tenths. The longest are cut into several periods."""
    dice = Dice([seed, 23])
    hours, steps = dice.pick((1, 1), (1, 3), (0.25, 24), (0.5, 48), (1, 24), (1, 72), (3, 160), (6, 200), (6, 280))
    count = dice.pick(1, 1, 1, 2, 5, 30) if steps < 100 else dice.pick(1, 1, 1, 2)
    length = steps * count
    config = {"step_minutes": 60 * hours, "start": dice.pick(*STARTS), "load": _series(dice, 10, 100, length)}
    config |= dice.some(0.06, load=_series(dice, -20, 60, length))
    if count > 1:
        config["scenarios"] = {"hours": steps * hours} | dice.some(weights=dice.series(0.2, 3, count), kind="outcomes")
    has_one_bill = count == 1 or "kind" in config["scenarios"]
    config |= dice.some(0.95, battery=_battery(dice)) | _renewables(dice, length, hours)
    config |= dice.some(0.9, grid=_grid(dice, length, hours, has_one_bill))
    config |= dice.some(
        0.3 if config.get("grid", {"import_limit": 0}).get("import_limit", 99) > 90 else 0.85,
        unserved_energy_cost=dice.pick(0.3, 2, 10, 1000),
    )
    config |= dice.some(
        0.8 if min(config["load"]) < 0 or "must_take" in config else 0.15, surplus_energy_cost=dice.pick(0, 0.05, 1)
    )
    if "grid" in config:
        outage = {"hours": hours * min(dice.pick(1, 3, 8), steps), "load_share": dice.pick(0.2, 0.5, 1)}
        may_grow = "battery" in config and not {"max_power", "max_energy"} & config["battery"].keys()
        config |= dice.some(0.45 if may_grow else 0.06, outage=outage)
    return with_markets(config, seed, for_kernel=True) if seed >= FIRST_SEED else config


def _series(dice, low, high, length):
    """Of any values, or of a few that tie."""
    values = dice.series(low, high, length)
    levels = [round(low), *dice.series(low, high, 2)]
    return dice.pick(values, values, [dice.pick(*levels) for _ in values])


def _battery(dice):
    battery = {"power_cost": dice.pick(0, *dice.series(0.01, 0.5, 5)), "energy_cost": dice.number(0.01, 0.3)}
    battery |= dice.some(0.8, charge_efficiency=dice.pick(0.8, 0.95), discharge_efficiency=dice.pick(0.9, 0.95))
    battery |= dice.some(0.5, max_power=dice.pick(0, 15, 60, 300), max_energy=dice.pick(0, 40, 200, 2000, 2000))
    battery |= dice.some(0.3, min_soc=0.15, max_soc=0.9, start=dice.pick(0.1, 0.15, 0.5, 0.9))
    battery |= dice.some(
        0.2, wear_cost=0.02, self_discharge=dice.pick(1e-4, 0.01), max_daily_cycles=dice.pick(0, 0.3, 1)
    )
    battery |= dice.some(0.2, charge_from="renewables", may_export=False)
    battery |= dice.some(0.12, min_hours=2, max_hours=dice.pick(2, 4))
    if battery.get("max_power", 1) and battery.get("max_energy", 1):
        battery |= dice.some(0.15, existing={"power": 8, "energy": 25})
    return battery


def _renewables(dice, length, hours):
    def sun(most):
        shape = np.maximum(np.sin(np.arange(length) * hours / 24 * 2 * np.pi + dice.number(0, 6)), 0)
        return (shape * dice.series(0.2 * most, most, length)).round(3).tolist()

    def plant():
        return {"profile": sun(1), "capacity_cost": dice.number(0.05, 1)} | dice.some(
            0.6, max_capacity=dice.pick(0, 90, 400)
        )

    config = dice.some(0.5, renewables={"roof": sun(dice.pick(40, 200))})
    if config:
        share = dice.pick(0.2, 1)
        config |= dice.some(0.15, must_take={"roof": [share * power for power in config["renewables"]["roof"]]})
    return config | dice.some(0.5, sized_renewables={"pv": plant()} | dice.some(0.3, wind=plant()))


def _grid(dice, length, hours, has_one_bill):
    price = _series(dice, dice.pick(0.05, 0.05, 0, -0.15), 0.5, length)
    grid = {"price": dice.pick(price, price, price, [0.2] * length)} | dice.some(
        0.3, import_limit=dice.pick(0, 80, 95, 150, 150, 1e9 if min(price) > 0 else 500)
    )
    margin = dice.pick(0, 0.03, 0.2)
    export = {"price": [round(own - margin, 4) for own in grid["price"]]}
    if has_one_bill and dice.pick(0, 0, 0, 1):
        ends = sorted(dice.series(3_000, 40_000, 2))
        tiers = [{"price": 0.1, "up_to": ends[0]}, {"price": 0.18, "up_to": ends[1]}, {"price": 0.3}]
        grid["price"] = {"rates": [{"price": 0.35, "hours": "12:00-18:00"}, {"tiers": tiers}]}
        export = {"price": dice.pick(0, 0.05)}
    grid |= dice.some(0.5, export=export | dice.some(0.6, limit=dice.pick(0, 30, 200)))
    if "export" in grid and grid["export"].get("limit"):
        grid |= dice.some(0.15, simultaneous="allow")
        if "simultaneous" in grid:
            grid["export"]["price"] = _series(dice, 0, 0.4, length)
    charges = [_demand_charge(dice) for _ in range(dice.pick(0, 0, 1, 1, 2, 3))]
    grid |= {"demand_charges": charges} | dice.some(0.1, fixed_charge=40)
    if charges and hours <= 1:
        grid |= dice.some(0.2, demand_minutes=120 * hours)
    return grid | dice.some(0.1 * has_one_bill, minimum_charge=100)


def _demand_charge(dice):
    tiers = [{"price": 4, "up_to": dice.number(30, 80)}, {"price": 20}]
    charge = dice.pick({"price": dice.number(1, 30)}, {"price": dice.number(1, 30)}, {"tiers": tiers})
    return charge | dice.some(0.3, hours=dice.pick("06:00-18:00", "12:00-24:00"), ratchet={"share": 0.9, "months": 2})
