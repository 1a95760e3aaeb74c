"""The mesh as a node believes it to be. Nodes with equal records work out equal islands."""

from collections.abc import Iterable
from dataclasses import replace
from statistics import median
from typing import NamedTuple

from protocols.agent import Listing, Setup
from protocols.membership.records import Record
from scenarios.graph.network import Demand, Network, usable_arcs
from scenarios.graph.topology import NOWHERE, Arc, Pair, Topology, hops_from, pair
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
    rates = _links(records)
    demands = {service.id: service for advert in adverts.values() for service in advert.services}
    return Network(
        topology,
        tuple(tuple(map(float, rates[ends])) for ends in topology.links),
        tuple(demands[service.id] for service in island.services),
        tuple(float(adverts[node].uplink_mbps) for node in topology.gateways),
    )


class Mesh:
    """A pair is cut unless each of the two hears the other. So is a poor one, if there is a way round."""

    def __init__(
        self, topology: Topology, records: Records, on: Iterable[Listing], unit_mbps: float | None
    ) -> None:
        cut = [(r.origin, n) for r in records for n in topology.neighbours[r.origin] if n not in r.heard]
        topology = topology.without(cut) if cut else topology
        poor = _avoidable(
            topology, sorted({pair(r.origin, n) for r in records for n in r.poor if n < len(topology.ids)})
        )
        self._topology = topology.without(poor) if poor else topology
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


def _avoidable(topology: Topology, poor: Iterable[Pair]) -> list[Pair]:
    """The pairs, taken in turn, without which frames and data still get from each end to the other."""
    maps, avoidable = [[*map(set, each)] for each in (topology.neighbours, topology.successors)], []
    for ends in poor:
        ways = [(onward, u, v) for onward in maps for u, v in (ends, ends[::-1]) if v in onward[u]]
        for onward, u, v in ways:
            onward[u].remove(v)
        if all(v in hops_from(u, onward) for onward, u, v in ways):
            avoidable.append(ends)
        else:
            for onward, u, v in ways:
                onward[u].add(v)
    return avoidable


def _links(records: Records) -> dict[Pair, tuple[float, ...]]:
    """The rates of each listed link, and of each that exists because one of its ends has moved into range."""
    by_origin = {record.origin: record for record in sorted(records, key=lambda record: record.origin)}
    links = {(n, to): rates for n, record in by_origin.items() for to, rates in record.advert.links}
    for node, record in by_origin.items():
        for to in record.heard:
            if to in by_origin and (record.advert.mobile or by_origin[to].advert.mobile):
                links.setdefault((node, to), record.advert.other_mbps)
    return links


def _amended(records: Records, listed: Topology, services: tuple[Listing, ...], unit_mbps: float) -> Mesh:
    adverts, told = {record.origin: record.advert for record in records}, _links(records)
    positions = tuple(adverts[n].position if n in adverts else at for n, at in enumerate(listed.positions))
    links = listed.links + tuple(ends for ends in told if ends not in listed.link_number)
    if (positions, links) != (listed.positions, listed.links):
        # Two nodes that were not neighbours on the map are none until both have said so.
        unsaid = [(r.origin, n) for r in records for n in range(len(positions)) if n not in adverts]
        strangers = frozenset(pair(u, v) for u, v in unsaid if v not in listed.neighbours[u])
        listed = replace(listed, positions=positions, links=links, cut=listed.cut | strangers)
    arcs = [arc for arc in listed.arcs if listed.links[arc.link][0] not in adverts]
    for ends, rates in told.items():
        arcs += [Arc(listed.link_number[ends], channel) for channel, on in enumerate(rates) if on]
    running = {service.id for advert in adverts.values() for service in advert.services}
    on = (s for s in services if (s.id in running if s.owner in adverts else s.on_at_start))
    return Mesh(listed if set(arcs) == set(listed.arcs) else listed.without((), arcs), records, on, unit_mbps)


def _pieced_together(records: Records, settings: NetworkSettings) -> Mesh:
    adverts = {record.origin: record.advert for record in sorted(records, key=lambda record: record.origin)}
    places = [adverts.get(node) for node in range(max(adverts) + 1)]
    links = {ends: rates for ends, rates in _links(records).items() if ends[1] in adverts}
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
