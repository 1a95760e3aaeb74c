"""Paths over arcs: the cheapest at given prices, and flows without cycles."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from protocols.central.numerics import Vector
from scenarios import Network
from scenarios.graph.topology import Pair, Topology

Path = tuple[int, ...]


class Router:
    """Finds each service's cheapest path. Every service must have a route."""

    def __init__(self, network: Network) -> None:
        topology = network.topology
        self.services = network.services
        self.nodes = len(topology.ids)
        self.sources, self.tree_of = np.unique([s.source for s in self.services], return_inverse=True)
        hops, self.hop_of = np.unique(
            topology.arc_senders * self.nodes + topology.arc_receivers, return_inverse=True
        )
        self.first_arc = np.searchsorted(np.sort(self.hop_of), np.arange(len(hops)))
        self.hop_number = {divmod(hop, self.nodes): number for number, hop in enumerate(hops.tolist())}
        self.receivers = (hops % self.nodes).astype(np.int32)
        self.starts = np.searchsorted(hops // self.nodes, np.arange(self.nodes + 1)).astype(np.int32)

    def cheapest(self, cost: Vector) -> tuple[Vector, list[Path]]:
        """The cost and the arcs of each service's cheapest path, given the cost of each arc."""
        best_arc = np.lexsort((cost, self.hop_of))[self.first_arc]
        graph = sparse.csr_array((cost[best_arc], self.receivers, self.starts), shape=(self.nodes,) * 2)
        distance, before = dijkstra(graph, indices=self.sources, return_predecessors=True)
        paths = []
        for service, tree in zip(self.services, self.tree_of, strict=True):
            nodes = [service.destination]
            while nodes[-1] != service.source:
                nodes.append(int(before[tree, nodes[-1]]))
            paths.append(tuple(int(best_arc[self.hop_number[hop]]) for hop in pairwise(reversed(nodes))))
        return distance[self.tree_of, [s.destination for s in self.services]], paths


def cancel_cycles(topology: Topology, flow: Vector) -> None:
    """Take every circulation out of one service's flow, in place."""
    while cycle := _find_cycle(topology, flow):
        flow[cycle] -= flow[cycle].min()


def _find_cycle(topology: Topology, flow: Vector) -> list[int]:
    arc_of: dict[Pair, int] = {
        topology.links[topology.arcs[a].link]: a for a in np.flatnonzero(flow).tolist()
    }
    order: TopologicalSorter[int] = TopologicalSorter()
    for sender, receiver in arc_of:
        order.add(receiver, sender)
    try:
        order.prepare()
    except CycleError as error:
        return [arc_of[hop] for hop in pairwise(error.args[1])]
    return []
