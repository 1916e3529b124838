"""Audit the lines. The model states Kirchhoff's law on cycles, so this finds the buses' angles instead."""

import numpy as np
from scipy import sparse

from decomp.core.arrays import Floats
from decomp.site.audit.inspection import Inspection
from decomp.site.case.network import Network


def check(inspection: Inspection) -> None:
    if not ((network := inspection.case.network) and network.lines):
        return
    flows = np.array([inspection.level(f"flow.{name}") for name in network.lines])
    implied = _flows_from_angles(network, flows.reshape(len(flows), -1)).reshape(flows.shape)
    for line, (name, (start, end)) in enumerate(zip(network.lines, network.ends.tolist(), strict=True)):
        inspection.within("limit", network.least[line], flows[line], network.most[line], f"line {name}")
        inspection.within("Kirchhoff's law", implied[line], flows[line], implied[line], f"line {name}")
        inspection.net_supply[network.buses[start]] -= flows[line]
        inspection.net_supply[network.buses[end]] += flows[line]


def _flows_from_angles(network: Network, flows: Floats) -> Floats:
    """The power flow for what the lines bring to each bus. Links keep their flows."""
    from scipy.sparse.csgraph import connected_components  # slow to import
    from scipy.sparse.linalg import splu

    if not len(lines := np.flatnonzero(~np.isnan(network.reactance))):
        return flows
    count, reactance = len(lines), network.reactance[lines]
    places = np.repeat(np.arange(count), 2), network.ends[lines].ravel()
    incidence = sparse.csr_array((np.tile([1.0, -1.0], count), places), shape=(count, len(network.buses)))
    # One bus of each part has the angle zero.
    references = np.unique(connected_components(incidence.T @ incidence)[1], return_index=True)[1]
    incidence = incidence[:, np.setdiff1d(np.arange(len(network.buses)), references)]
    # Angles and flows are found together, since a reactance may be zero. The trace settles a loop of such lines.
    scale = abs(reactance).max() or 1.0
    trace = np.where(reactance == 0, 1e-9, 0.0)
    system = sparse.block_array([[sparse.diags_array(reactance / scale + trace), -incidence], [incidence.T, None]])
    sides = np.vstack([trace[:, None] * flows[lines] - network.shift[lines, None] / scale, incidence.T @ flows[lines]])
    implied = flows.copy()
    implied[lines] = splu(system.tocsc()).solve(sides)[:count]
    return implied
