"""The mesh as a node believes it to be. Nodes with equal records work out equal islands."""

from collections.abc import Iterable
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from protocols.agent import Listing, Setup
from protocols.membership.records import Record
from scenarios.graph.network import Demand, Network, usable_arcs
from scenarios.graph.topology import NOWHERE, Arc, Topology, hops_from
from scenarios.settings import NetworkSettings

Records = frozenset[Record]


class Island(NamedTuple):
    """Nodes that can reach each other, with the arcs among them and the services that they can carry."""

    topology: Topology
    services: tuple[Listing, ...]
    nodes: frozenset[int]
    #: A typical link rate, so that constants can be free of units.
    unit_mbps: float


def island_of(setup: Setup, records: Iterable[Record], from_records: bool) -> Island:
    """From the records alone, or from the map in the set-up as the records amend it."""
    if from_records:
        mesh = setup.memo(_pieced_together, frozenset(records), setup.topology.settings)
    else:
        mesh = setup.memo(_amended, frozenset(records), setup.topology, setup.services, setup.unit_mbps)
    return mesh.island(setup.node)


def network_of(island: Island, records: Records) -> Network:
    """An island with the capacities and demands that its records disclose."""
    topology, adverts = island.topology, {record.origin: record.advert for record in records}
    rates = {(origin, to): mbps for origin, advert in adverts.items() for to, mbps in advert.links}
    demands = {service.id: service for advert in adverts.values() for service in advert.services}
    return Network(
        topology,
        tuple(tuple(map(float, rates[ends])) for ends in topology.links),
        tuple(demands[service.id] for service in island.services),
        tuple(float(adverts[node].uplink_mbps) for node in topology.gateways),
    )


class Mesh:
    """A pair is cut unless each of the two hears the other."""

    def __init__(
        self, topology: Topology, records: Records, on: Iterable[Listing], unit_mbps: float | None
    ) -> None:
        cut = [(r.origin, n) for r in records for n in topology.neighbours[r.origin] if n not in r.heard]
        self._topology = topology.without(cut) if cut else topology
        self._on, self._unit_mbps = tuple(on), unit_mbps
        self._typical = {record.origin: record.advert.typical_mbps for record in records}
        self._islands: dict[int, Island] = {}

    def island(self, node: int) -> Island:
        if node not in self._islands:
            island = self._island(frozenset(hops_from(node, self._topology.neighbours)))
            self._islands.update(dict.fromkeys(island.nodes, island))
        return self._islands[node]

    def _island(self, nodes: frozenset[int]) -> Island:
        topology = self._topology
        arcs = tuple(arc for arc in topology.arcs if topology.links[arc.link][0] in nodes)
        gateways = tuple(node for node in topology.gateways if node in nodes)
        if (arcs, gateways) != (topology.arcs, topology.gateways):
            topology = replace(topology, arcs=arcs, gateways=gateways)
        network = Network(topology, (), ())
        known = [s for s in self._on if s.owner in nodes and max(s.source, s.destination) < len(topology.ids)]
        routed = (
            s for s in known if network.has_route(Demand(s.id, s.source, s.destination, 0, 0, s.weight))
        )
        unit = self._unit_mbps or median([self._typical[n] for n in nodes if self._typical[n]] or [1])
        return Island(topology, tuple(routed), nodes, float(unit))


def _amended(records: Records, listed: Topology, services: tuple[Listing, ...], unit_mbps: float) -> Mesh:
    adverts = {record.origin: record.advert for record in records}
    arcs = [arc for arc in listed.arcs if listed.links[arc.link][0] not in adverts]
    for origin, advert in adverts.items():
        for to, rates in advert.links:
            arcs += [Arc(listed.link_number[origin, to], channel) for channel, on in enumerate(rates) if on]
    running = {service.id for advert in adverts.values() for service in advert.services}
    on = (s for s in services if (s.id in running if s.owner in adverts else s.on_at_start))
    return Mesh(listed if set(arcs) == set(listed.arcs) else listed.without((), arcs), records, on, unit_mbps)


def _pieced_together(records: Records, settings: NetworkSettings) -> Mesh:
    adverts = {record.origin: record.advert for record in sorted(records, key=lambda record: record.origin)}
    places = [adverts.get(node) for node in range(max(adverts) + 1)]
    links = {(n, to): rates for n, advert in adverts.items() for to, rates in advert.links if to in adverts}
    topology = Topology(
        ids=tuple(advert.id if advert else "" for advert in places),
        positions=tuple(advert.position if advert else NOWHERE for advert in places),
        radios=tuple(advert.radios if advert else 1 for advert in places),
        links=tuple(links),
        arcs=usable_arcs(links.values()),
        settings=settings,
        wired=frozenset(link for link, (node, to) in enumerate(links) if to in adverts[node].cables),
        gateways=tuple(node for node, advert in adverts.items() if advert.uplink_mbps),
    )
    on = (
        Listing(s.id, s.source, s.destination, s.weight, True) for a in adverts.values() for s in a.services
    )
    return Mesh(topology, records, on, None)
