"""What a plan comes to on a network: the batteries that are built, and how the lines are used."""

from typing import Any

import numpy as np

from decomp.core.arrays import Flags, Floats
from decomp.site.audit.inspection import TOLERANCE
from decomp.site.case import Case
from decomp.site.case.network import Network
from decomp.site.case.schema import BATTERY_SIZES
from decomp.site.case.siting import placed_batteries
from decomp.site.plan import Plan


def built_sites(case: Case, plan: Plan) -> dict[str, dict[str, float]]:
    """By bus."""
    sizes: dict[str, tuple[float, float]] = {}
    for placed in placed_batteries(case):
        power, energy = (plan.sizes[placed.named(name)] for name in BATTERY_SIZES)
        others = sizes.get(placed.battery.bus, (0.0, 0.0))
        sizes[placed.battery.bus] = others[0] + power, others[1] + energy
    least = 0.01 * TOLERANCE * case.typical_power
    return {
        bus: {"power": power, "energy": energy} for bus, (power, energy) in sizes.items() if max(power, energy) > least
    }


def is_at_limit(network: Network, line: int, flow: Floats) -> Flags:
    return np.isclose(flow, network.most[line], rtol=1e-5) | np.isclose(flow, network.least[line], rtol=1e-5)


def network_summary(case: Case, plan: Plan) -> dict[str, Any]:
    """Hours are those of all periods together, or those that are expected in one outcome."""
    network = case.network
    assert network
    hours, lines = case.step_hours * (1 if case.has_outcomes else case.scenarios), {}
    for line, (name, (start, end)) in enumerate(zip(network.lines, network.ends.tolist(), strict=True)):
        flow, limit = plan.levels[f"flow.{name}"], float(max(network.most[line], -network.least[line]))
        lines[name] = {
            "from": network.buses[start],
            "to": network.buses[end],
            "is_link": bool(np.isnan(network.reactance[line])),
            "limit": limit if limit < np.inf else None,
            "peak_flow": float(abs(flow).max()),
            "congested_hours": hours * float(case.weights @ is_at_limit(network, line, flow).sum(axis=1)),
        }
    buses = {bus: {"mean_load": float(case.weights @ load.mean(axis=1))} for bus, load in case.loads.items()}
    return {"hours": hours * case.steps, "buses": buses, "lines": lines}
