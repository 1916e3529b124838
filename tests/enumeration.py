"""The optimum of a tiny linear case, by trying every commitment. Shares no code with the package."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog


def startup_costs(unit, on, hours):
    """What a unit's starts cost, or None if its minimum times forbid the pattern."""
    history = unit.get("initial_hours")
    status, lasted, is_bound, total = (history > 0, abs(history), True, 0) if history else (on[0], 0, False, 0)
    for now in on:
        if now != status:
            if is_bound and lasted < unit.get("min_up_hours" if status else "min_down_hours", 0) - 1e-9:
                return None
            if now:
                tiers = unit.get("startup_cost", 0)
                tiers = tiers if isinstance(tiers, list) else [{"off_hours": 0, "cost": tiers}]
                total += [0, *(tier["cost"] for tier in tiers if lasted >= tier["off_hours"])][-1]
            status, lasted, is_bound = now, 0, True
        lasted += hours
    return total


def load_may_follow(loads, on, hours):
    run, per_day = math.ceil(loads.get("min_run_hours", 0) / hours), round(24 / hours)
    days = [on[at : at + per_day] for at in range(0, len(on), per_day)]
    return all(sum(day) >= len(day) * loads.get("min_on_hours", 0) / 24 for day in days) and all(
        all(on[t : t + run]) for t in range(1, len(on)) if on[t] and not on[t - 1]
    )


def dispatch_cost(config, units_on, loads_off):
    steps, hours, battery = len(config["load"]), config["step_minutes"] / 60, config["battery"]
    costs, bounds, rows = [], [], []

    def variable(cost=0.0, low=0.0, high=None):
        costs.append(cost)
        bounds.append((low, high))
        return np.eye(1, 120, len(costs) - 1)[0]

    def at_most(expression, limit):
        if limit is not None:
            rows.append((expression, limit))

    def equal(expression, value):
        at_most(expression, value)
        at_most(-expression, -value)

    days = steps * hours / 24
    power = variable(days * battery["power_cost"], battery.get("min_power", 0), battery.get("max_power"))
    energy = variable(days * battery["energy_cost"], battery.get("min_energy", 0), battery.get("max_energy"))
    level = first = battery["start"] * energy if "start" in battery else variable()
    outputs = []
    for unit, on in zip(config["generators"], units_on, strict=True):
        output = [variable(hours * unit["cost_linear"], unit["min_power"] * u, unit["max_power"] * u) for u in on]
        outputs.append(output)
        was_on, before = None, None
        if "initial_hours" in unit:
            was_on = unit["initial_hours"] > 0
            before = variable(0, unit["initial_power"], unit["initial_power"]) if "initial_power" in unit else None
        for is_on, now in zip(on, output, strict=True):
            if is_on and was_on is not None and not was_on:
                at_most(now, unit.get("startup_ramp"))
            if was_on and before is not None and not is_on:
                at_most(before, unit.get("shutdown_ramp"))
            if was_on and before is not None and is_on:
                at_most((now - before) / hours, unit.get("ramp_up"))
                at_most((before - now) / hours, unit.get("ramp_down"))
            was_on, before = is_on, now
    for t, load in enumerate(config["load"]):
        charge, discharge = variable(), variable()
        level = level + hours * charge * battery.get("charge_efficiency", 1)
        level = level - hours * discharge / battery.get("discharge_efficiency", 1)
        at_most(charge + discharge - power, 0)
        at_most(level - battery.get("max_soc", 1) * energy, 0)
        at_most(battery.get("min_soc", 0) * energy - level, 0)
        generated = sum((output[t] for output in outputs), 0 * power)
        supply, demand = generated + discharge - charge, load - loads_off[t]
        if demand < 0:
            return np.inf
        if grid := config.get("grid"):
            supply += variable(hours * np.broadcast_to(grid["price"], steps)[t], 0, grid.get("import_limit"))
        if "renewables" in config:
            supply += variable(0, 0, config["renewables"]["pv"][t])
        if "unserved_energy_cost" in config:
            supply += variable(hours * config["unserved_energy_cost"], 0, demand)
        if "surplus_energy_cost" in config:
            supply -= variable(hours * config["surplus_energy_cost"])
        equal(supply, demand)
        if "reserve" in config:
            running = sum(unit["max_power"] * on[t] for unit, on in zip(config["generators"], units_on, strict=True))
            at_most(generated, running - config["reserve"]["fraction_of_load"] * load)
    (at_most if "start" in battery else equal)(first - level, 0)
    matrix = np.array([row for row, _ in rows])[:, : len(costs)]
    answer = linprog(costs, matrix, [limit for _, limit in rows], bounds=bounds, options={"presolve": False})
    return answer.fun if answer.status == 0 else {2: np.inf, 3: -np.inf}[answer.status]


def optimum(config):
    """+∞ if the case is infeasible, −∞ if it is unbounded."""
    steps, hours, units = len(config["load"]), config["step_minutes"] / 60, config["generators"]
    loads = config.get("switchable_loads", {"count": 0, "power": 0, "penalty": 0})
    patterns = list(itertools.product([False, True], repeat=steps))
    unit_choices = [[on for on in patterns if startup_costs(unit, on, hours) is not None] for unit in units]
    allowed = [on for on in patterns if load_may_follow(loads, on, hours)]
    best = np.inf
    for loads_on in itertools.combinations_with_replacement(allowed, loads["count"]):
        off = [sum(not on[t] for on in loads_on) for t in range(steps)]
        for units_on in itertools.product(*unit_choices):
            fixed = hours * loads["penalty"] * sum(off) + sum(
                startup_costs(unit, on, hours) + hours * unit.get("cost_no_load", 0) * sum(on)
                for unit, on in zip(units, units_on, strict=True)
            )
            best = min(best, fixed + dispatch_cost(config, units_on, [loads["power"] * n for n in off]))
    return best
