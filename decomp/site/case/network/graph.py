"""The graph's work: its separate parts, and the cycles on which Kirchhoff's voltage law is stated."""

from collections.abc import Iterator
from itertools import pairwise

import networkx as nx
import numpy as np

from decomp.site.case.network.arrays import Network


def graph_of(network: Network) -> nx.Graph:
    """Its nodes are the buses' numbers."""
    graph = nx.empty_graph(len(network.buses))
    graph.add_edges_from(network.ends.tolist())
    return graph


def islands(network: Network) -> list[list[str]]:
    return [[network.buses[bus] for bus in sorted(part)] for part in nx.connected_components(graph_of(network))]


def cycles(network: Network) -> Iterator[list[tuple[int, int]]]:
    """A basis of short cycles. Each lists its lines, with 1 where it runs along one and −1 against.

    Lines join the graph in the order of a breadth-first search, and one that closes a cycle takes the shortest way
    back. No earlier cycle has that line, so all are independent.
    """
    lines, whole = np.flatnonzero(~np.isnan(network.reactance)).tolist(), graph_of(network)
    order = {bus: at for part in nx.connected_components(whole) for at, bus in enumerate(nx.bfs_tree(whole, min(part)))}
    grown, parts, ends = nx.Graph(), nx.utils.UnionFind(), network.ends.tolist()
    for line in sorted(lines, key=lambda own: sorted((order[bus] for bus in ends[own]), reverse=True)):
        start, end = ends[line]
        if parts[start] == parts[end]:
            back = [
                (grown.edges[one, other]["line"], one) for one, other in pairwise(nx.shortest_path(grown, end, start))
            ]
            yield [(line, 1), *((own, 1 if ends[own][0] == bus else -1) for own, bus in back)]
        parts.union(start, end)
        grown.add_edge(start, end, line=line)
