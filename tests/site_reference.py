"""A site's optimum, written from the equations alone, with every outage and every tier spelled out in full."""

import highspy
import numpy as np
import pandas as pd

BIG = 1e4


def tiered(model, quantity, tiers, scale=1.0):
    """The cost of a quantity: one binary for each tier, of which one holds it."""
    ends = [0.0, *(scale * tier["up_to"] for tier in tiers[:-1]), BIG]
    chosen, parts, cost, below = [model.addBinary() for _ in tiers], [], 0, 0.0
    for tier, is_chosen, low, high in zip(tiers, chosen, ends, ends[1:], strict=False):
        parts.append(part := model.addVariable(0))
        model.addConstr(part >= low * is_chosen)
        model.addConstr(part <= high * is_chosen)
        cost += (below - tier["price"] * low) * is_chosen + tier["price"] * part
        below += tier["price"] * (high - low)
    model.addConstr(sum(chosen) == 1)
    model.addConstr(sum(parts) == quantity)
    return cost


def optimum(config):
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 1e-9)
    battery, grid, load, hours = config["battery"], config["grid"], config["load"], config["step_minutes"] / 60
    steps, existing, days = range(len(load)), battery.get("existing", {}), len(load) * hours / 24
    power, energy = (model.addVariable(existing.get(name, 0), battery[f"max_{name}"]) for name in ("power", "energy"))
    cost = days * battery["power_cost"] * (power - existing.get("power", 0))
    cost += days * battery["energy_cost"] * (energy - existing.get("energy", 0))
    sun = list(config["renewables"]["roof"])
    for plant in config.get("sized_renewables", {}).values():
        size = model.addVariable(0, plant["max_capacity"])
        sun, cost = [sun[t] + plant["profile"][t] * size for t in steps], cost + days * plant["capacity_cost"] * size

    def operate(stored, t):
        charge, discharge, used, after = (model.addVariable(0) for _ in range(4))
        kept = (1 - battery.get("self_discharge", 0)) ** hours
        model.addConstr(after == kept * stored + hours * (0.9 * charge - discharge / 0.95))
        for row in (charge + discharge <= power, used <= sun[t], after <= 0.9 * energy, after >= 0.1 * energy):
            model.addConstr(row)
        return charge, discharge, used, after

    first = model.addVariable(0) if battery["start"] == "cyclic" else battery["start"] * energy
    before, imports, sold, drawn = [first], [], [], 0
    only_sun = battery.get("charge_from") == "renewables"
    for t in steps:
        charge, discharge, used, after = operate(before[-1], t)
        imported, exported = model.addVariable(0), model.addVariable(0, grid["export"]["limit"])
        model.addConstr(imported - exported + used + discharge - charge == load[t])
        model.addConstr(int(only_sun) * charge + int(not battery.get("may_export", True)) * exported <= used)
        before, imports, sold, drawn = [*before, after], [*imports, imported], [*sold, exported], drawn + discharge
    model.addConstr(before[-1] == first if battery["start"] == "cyclic" else before[-1] >= first)
    if "max_daily_cycles" in battery:
        model.addConstr(hours * drawn / 0.95 <= battery["max_daily_cycles"] * days * energy)
    length = int(np.ceil(config["outage"]["hours"] / hours)) if "outage" in config else 0
    for start in range(len(load) - length + 1) if length else ():
        stored = before[start]
        for t in range(start, start + length):
            charge, discharge, used, stored = operate(stored, t)
            model.addConstr(used + discharge - charge == config["outage"]["load_share"] * load[t])
            model.addConstr(int(only_sun) * charge <= used)

    clock, peaks = pd.date_range(config["start"], periods=len(load), freq=pd.Timedelta(hours=hours)), []
    (rate,), (demand,) = grid["price"]["rates"], grid["demand_charges"]
    for month in sorted(set(clock.month)):
        own = np.flatnonzero(clock.month == month)
        share, peak, billed = len(own) * hours / 24 / clock[own[0]].days_in_month, *model.addVariables(2, lb=0)
        for t in own:
            model.addConstr(peak >= imports[t])
        for floor in (peak, *(demand.get("ratchet", {}).get("share", 0) * earlier for earlier in peaks)):
            model.addConstr(billed >= floor)
        peaks.append(peak)
        bill = share * tiered(model, billed, demand.get("tiers") or [demand]) + share * grid.get("fixed_charge", 0)
        bill += tiered(model, hours * sum(imports[t] for t in own), rate.get("tiers") or [rate], share)
        bill -= hours * sum(grid["export"]["price"][t] * sold[t] for t in own)
        paid = model.addVariable(share * grid["minimum_charge"] if "minimum_charge" in grid else -BIG)
        model.addConstr(paid >= bill)
        cost += paid
    model.minimize(cost)
    return model.getObjectiveValue() if model.getModelStatus() == highspy.HighsModelStatus.kOptimal else None
