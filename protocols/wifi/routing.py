"""Routes and channels for a network. Nodes with equal views work out equal plans.

A route is the shortest path by airtime, as in 802.11s. Every node keeps its first radio on the common
channel, so the mesh stays connected whatever the other radios are tuned to.
"""

from collections.abc import Iterator
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from protocols import radio
from scenarios.graph.framing import USUAL_PACKET_BYTES
from scenarios.graph.network import Demand, Network
from scenarios.graph.topology import INTERNET

#: DIFS and the mean backoff, with short slots.
ACCESS_NS = radio.difs_ns(9000) + 15 * 9000 // 2
#: Where uploads end. Apart from `INTERNET`, where downloads start, so that no route passes through it.
_SINK = INTERNET - 1


class Hop(NamedTuple):
    """Over a gateway's uplink, one end is `INTERNET`."""

    sender: int
    receiver: int
    #: None on a cable or an uplink.
    channel: int | None


class RoutePlan(NamedTuple):
    #: By service. One that has no route is left out.
    routes: dict[str, tuple[Hop, ...]]
    #: By node, the channel of each radio that is in use.
    channels: list[tuple[int, ...]]


def airtime_ns(mbps: float) -> int:
    """What one packet costs on a radio link: the wait for the air, its frame and the acknowledgement."""
    frame_ns = radio.airtime_ns(radio.HEADER_BYTES + USUAL_PACKET_BYTES, mbps)
    return ACCESS_NS + frame_ns + radio.SIFS_NS + radio.airtime_ns(radio.ACK_BYTES, radio.ack_mbps(mbps))


def wire_ns(mbps: float) -> int:
    return round(8000 * USUAL_PACKET_BYTES / mbps)


def first_channels(radios: int, channels: int, common: int) -> tuple[int, ...]:
    """A node with a radio for every channel has nothing to choose."""
    return tuple((common + step) % channels for step in range(channels if radios >= channels else 1))


def plan(network: Network, common: int) -> RoutePlan:
    planner = _Planner(network, common)
    routes = {service.id: route for service in network.services if (route := planner.route(service))}
    return RoutePlan(routes, planner.tuned)


class _Planner:
    """Lays one route after another, each hop on the channel that the routes so far use least around it."""

    def __init__(self, network: Network, common: int) -> None:
        import networkx as nx

        self._topology = topology = network.topology
        self.tuned = [first_channels(radios, topology.channels, common) for radios in topology.radios]
        self._graph = graph = nx.DiGraph()
        #: For each radio link, its airtime on each channel that both ends could be on.
        self._airtimes: dict[tuple[int, int], dict[int, int]] = {}
        for link, channel in topology.arcs:
            ends, mbps = topology.links[link], network.link_mbps[link][channel]
            if link in topology.wired:
                graph.add_edge(*ends, weight=wire_ns(mbps))
            elif self._can_meet(*ends, channel, self.tuned):
                self._airtimes.setdefault(ends, {})[channel] = airtime_ns(mbps)
        graph.add_weighted_edges_from((*ends, min(ns.values())) for ends, ns in self._airtimes.items())
        for gateway, mbps in network.uplinks.items():
            graph.add_edges_from([(INTERNET, gateway), (gateway, _SINK)], weight=wire_ns(mbps))
        self._paths = cache(partial(nx.single_source_dijkstra_path, graph))
        #: By channel and node: the airtime of one packet over each hop that is laid within its earshot.
        self._busy_ns = np.zeros((topology.channels, len(topology.ids)), dtype=float)

    def route(self, service: Demand) -> tuple[Hop, ...]:
        while path := self._shortest_path(service):
            tuned = self.tuned.copy()
            hops = tuple(self._lay(path, tuned))
            if len(hops) == len(path) - 1:
                self.tuned = tuned
                return hops
            # The radios at the ends of this link are taken, by channels that it cannot use.
            self._graph.remove_edge(path[len(hops)], path[len(hops) + 1])
            self._paths.cache_clear()
        return ()

    def _shortest_path(self, service: Demand) -> list[int] | None:
        paths: dict[int, list[int]] = self._paths(service.source) if service.source in self._graph else {}
        return paths.get(_SINK if service.destination == INTERNET else service.destination)

    def _lay(self, path: list[int], tuned: list[tuple[int, ...]]) -> Iterator[Hop]:
        """Gives each hop a channel, and tunes radios to it. Stops at a link for which there is none."""
        last: dict[int, int] = {}
        for ends in pairwise(path):
            if ends not in self._airtimes:
                last = {}
                yield Hop(ends[0], max(ends[1], INTERNET), None)
                continue
            airtimes = {c: ns for c, ns in self._airtimes[ends].items() if self._can_meet(*ends, c, tuned)}
            if not airtimes:
                return
            channel = self._choose(ends, airtimes, last)
            last = {channel: airtimes[channel]}
            for node in ends:
                tuned[node] += () if channel in tuned[node] else (channel,)
            self._busy_ns[channel, self._earshot(*ends)] += airtimes[channel]
            yield Hop(*ends, channel)

    def _choose(self, ends: tuple[int, int], airtimes: dict[int, int], last: dict[int, int]) -> int:
        """`last` has the airtime of the hop before, which counts again on that hop's channel."""
        busy_ns = self._busy_ns[:, ends].max(axis=1)
        return min(airtimes, key=lambda channel: busy_ns[channel] + airtimes[channel] + last.get(channel, 0))

    def _can_meet(self, one: int, other: int, channel: int, tuned: list[tuple[int, ...]]) -> bool:
        return all(channel in tuned[n] or len(tuned[n]) < self._topology.radios[n] for n in (one, other))

    def _earshot(self, *nodes: int) -> list[int]:
        reach = self._topology.reach
        return sorted(
            {n for node in nodes for n in reach.indices[reach.indptr[node] : reach.indptr[node + 1]]}
        )
