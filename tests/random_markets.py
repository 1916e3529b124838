"""Seeded additions to a random site: yearly bills, services, what can be built, targets and flexible loads."""

from tests.random_cases import Dice

FIRST_SEED = 20_000
"""Sites with lower seeds have none of this."""


def with_markets(config, seed, *, for_kernel=False):
    dice, length = Dice([seed, 27]), len(config["load"])
    if grid := config.get("grid"):
        _bill(dice, grid, config["start"])
    if battery := config.get("battery"):
        battery |= dice.some(0.25, module={"power": dice.pick(5, 12), "energy": dice.pick(12, 20)})
        battery |= dice.some(0.25, fixed_cost=dice.pick(0.5, 3, 30))
    if for_kernel:
        config |= dice.some(0.5, generators=[_linear_unit(dice, name) for name in "AB"[: dice.pick(1, 2)]])
    else:
        _beyond_the_kernel(dice, config, length)
    return config | dice.some(0.3, targets={"renewable_share": dice.pick(0, 0.05, 0.1, 0.3, 0.6)})


def _bill(dice, grid, start):
    if not isinstance(grid["price"], dict) and dice.pick(0, 0, 1):
        grid["net_metering"] = dice.some(non_bypassable=0.03, surplus_share=dice.pick(0.3, 1))
        grid.get("export", {}).pop("price", None)
    yearly = dice.some(0.25, peak={"price": dice.number(20, 400), "per": "year"})
    yearly |= dice.some(0.2, coincident={"price": dice.number(1, 30), "per": dice.pick("month", "year"), "at": start})
    grid["demand_charges"] = [*grid.get("demand_charges", []), *yearly.values()]


def _linear_unit(dice, name):
    unit = {"name": name, "max_power": dice.pick(20, 150), "cost_linear": dice.pick(0.2, dice.number(0.1, 0.6))}
    return unit | dice.some(0.6, capacity_cost=dice.number(0, 1))


def _beyond_the_kernel(dice, config, length):
    hours = config["step_minutes"] / 60
    config["generators"] += [_linear_unit(dice, "diesel")] * dice.pick(0, 0, 1)
    for unit in config["generators"]:
        if not unit.keys() & {"must_run", "capacity_cost"}:
            unit |= dice.pick({}, {}, {"capacity_cost": dice.number(0, 1)}, {"build_cost": dice.number(0, 60)})
    vans = {"name": "vans", "max_power": 20, "energy": dice.number(0, 100), "hours": dice.pick("0-24", "18-6", "20-4")}
    config |= dice.some(0.3, flexible_loads=[vans])
    if "battery" not in config:
        return

    def service():
        terms = {"direction": dice.pick("up", "down"), "hours": dice.pick(0, 0.5, 2), "block_hours": 2 * hours}
        return {"price": dice.series(-0.005, 0.03, length)} | dice.some(**terms)

    if "reserve_hours" not in config["battery"]:
        config |= dice.some(0.35, services={"fcr": service()} | dice.some(0.3, slow=service()))
    if "outage" not in config and dice.pick(0, 0, 0, 1):
        other = {"power_cost": dice.number(0.1, 1), "energy_cost": dice.number(0.01, 0.3), "charge_efficiency": 0.8}
        first = config.pop("battery")
        config["batteries"] = {"first": {"max_power": 90, "max_energy": 400} | first, "second": other}
