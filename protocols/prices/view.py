"""The mesh as a node believes it to be: the map that it was set up with, amended by the bulletin."""

from collections.abc import Iterable
from typing import NamedTuple

import msgspec

from protocols.agent import Listing, Local, Setup
from protocols.membership.messages import Record
from scenarios.graph.topology import Arc, Pair, Topology, hops_from, pair


class Report(msgspec.Struct, frozen=True, array_like=True):
    """The body of a price agent's record."""

    #: (receiver, a bit for each usable channel) for each of the node's links.
    links: tuple[tuple[int, int], ...]
    #: The numbers of the services that start at the node and are on.
    services: tuple[int, ...]


class Island(NamedTuple):
    """Nodes that can reach each other, with the arcs among them and the services that they can carry."""

    topology: Topology
    services: tuple[Listing, ...]
    nodes: frozenset[int]
    #: A typical link rate, so that constants can be free of units.
    unit_mbps: float


def describe(local: Local, listed: Iterable[Listing]) -> bytes:
    links = tuple(
        (to, sum(1 << channel for channel, mbps in enumerate(rates) if mbps > 0))
        for to, rates in local.link_mbps.items()
    )
    on = {service.id for service in local.services}
    return msgspec.msgpack.encode(Report(links, tuple(n for n, s in enumerate(listed) if s.id in on)))


def island_of(setup: Setup, records: Iterable[Record]) -> Island:
    """Nodes with equal records work out equal islands. A pair is cut when either takes the other for dead."""
    records = list(records)
    cut = frozenset(pair(record.origin, other) for record in records for other in record.silent)
    bodies = frozenset((record.origin, record.body) for record in records)
    arcs, on = setup.memo(_reported, setup.topology, setup.services, bodies)
    return setup.memo(_islands, setup.topology, cut, arcs, on, setup.unit_mbps)[setup.node]


def _reported(
    topology: Topology, listed: tuple[Listing, ...], bodies: frozenset[tuple[int, bytes]]
) -> tuple[frozenset[Arc], tuple[Listing, ...]]:
    """The usable arcs and the services that are on."""
    reports = {origin: msgspec.msgpack.decode(body, type=Report) for origin, body in bodies}
    arcs = {arc for arc in topology.arcs if topology.links[arc.link][0] not in reports}
    for origin, report in reports.items():
        for to, usable in report.links:
            link = topology.link_number[origin, to]
            arcs.update(Arc(link, channel) for channel in range(topology.channels) if usable >> channel & 1)
    on = tuple(
        service
        for number, service in enumerate(listed)
        if (number in reports[service.source].services if service.source in reports else service.on_at_start)
    )
    return frozenset(arcs), on


def _islands(
    listed: Topology, cut: frozenset[Pair], arcs: frozenset[Arc], on: tuple[Listing, ...], unit_mbps: float
) -> dict[int, Island]:
    topology = listed.without(cut, arcs) if cut or arcs != set(listed.arcs) else listed
    routed = [s for s in on if s.destination in hops_from(s.source, topology.successors)]
    islands: dict[int, Island] = {}
    for node in range(len(topology.ids)):
        if node not in islands:
            nodes = frozenset(hops_from(node, topology.neighbours))
            inside = [arc for arc in topology.arcs if topology.links[arc.link][0] in nodes]
            part = topology if len(inside) == len(topology.arcs) else topology.without((), inside)
            island = Island(part, tuple(s for s in routed if s.source in nodes), nodes, unit_mbps)
            islands.update(dict.fromkeys(nodes, island))
    return islands
