"""Paths over arcs and uplinks: the cheapest at given prices, and flows without cycles."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np
from scipy import sparse

from protocols.central.numerics import Vector
from scenarios import Network
from scenarios.graph.topology import INTERNET, Indices, Pair, Topology

Path = tuple[int, ...]


class Hops:
    """What a path is made of: the arcs, then each gateway's uplink inwards, then each outwards.

    The internet is two more nodes, one that only sends and one that only receives, so no path crosses it.
    """

    def __init__(self, network: Network) -> None:
        topology, nodes = network.topology, len(network.topology.ids)
        gateways = np.array(topology.gateways, dtype=np.intp)
        self.nodes = nodes + 2
        self.senders = np.concatenate([topology.arc_senders, np.full_like(gateways, nodes), gateways])
        self.receivers = np.concatenate([topology.arc_receivers, gateways, np.full_like(gateways, nodes + 1)])
        self.mbps: Vector = np.concatenate([network.arc_mbps, network.uplink_mbps, network.uplink_mbps])
        #: The ends of each service.
        self.sources = [nodes if s.source == INTERNET else s.source for s in network.services]
        self.destinations = [
            nodes + 1 if s.destination == INTERNET else s.destination for s in network.services
        ]


class Router:
    """Finds each service's cheapest path. Every service must have a route."""

    def __init__(self, hops: Hops) -> None:
        self.hops = hops
        self.roots, self.tree_of = np.unique(hops.sources, return_inverse=True)
        links, self.link_of = np.unique(hops.senders * hops.nodes + hops.receivers, return_inverse=True)
        self.first_hop = np.searchsorted(np.sort(self.link_of), np.arange(len(links)))
        self.link_number = {divmod(link, hops.nodes): number for number, link in enumerate(links.tolist())}
        self.receivers = (links % hops.nodes).astype(np.int32)
        self.starts = np.searchsorted(links // hops.nodes, np.arange(hops.nodes + 1)).astype(np.int32)

    def cheapest(self, cost: Vector) -> tuple[Vector, list[Path]]:
        """The cost and the hops of each service's cheapest path, given the cost of each hop."""
        from scipy.sparse.csgraph import dijkstra

        best_hop, graph = self._graph(cost)
        distance, before = dijkstra(graph, indices=self.roots, return_predecessors=True)
        paths = []
        for source, destination, tree in zip(
            self.hops.sources, self.hops.destinations, self.tree_of, strict=True
        ):
            nodes = [destination]
            while nodes[-1] != source:
                nodes.append(int(before[tree, nodes[-1]]))
            paths.append(tuple(int(best_hop[self.link_number[link]]) for link in pairwise(reversed(nodes))))
        return distance[self.tree_of, self.hops.destinations], paths

    def distances(self, cost: Vector) -> Iterator[tuple[Vector, Vector]]:
        """For each service, the least cost from its source to each node, and from each to its destination."""
        from scipy.sparse.csgraph import dijkstra

        graph = self._graph(cost)[1]
        behind, ahead = dijkstra(graph, indices=self.roots), dijkstra(graph.T, indices=self.hops.destinations)
        return zip((behind[tree] for tree in self.tree_of), ahead, strict=True)

    def _graph(self, cost: Vector) -> tuple[Indices, sparse.csr_array]:
        """Each link's cheapest hop, and the links at those costs."""
        best_hop = np.lexsort((cost, self.link_of))[self.first_hop]
        return best_hop, sparse.csr_array(
            (cost[best_hop], self.receivers, self.starts), shape=(self.hops.nodes,) * 2
        )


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
