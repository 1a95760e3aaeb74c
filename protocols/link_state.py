"""The baseline `link-state`: flood the network's description, and let every node solve program (3) itself.

It does not use the map in its set-up. A node waits until it has a record from everyone that the records
lead to, computes for `protocol.compute_ms`, and then holds its own share of the optimum.
"""

from collections.abc import Iterator

import msgspec

from protocols.agent import Effect, Holding, Local, Pace, Setup, nanoseconds
from protocols.alarm import Alarm
from protocols.central import solve
from protocols.membership.member import Member
from protocols.membership.messages import Record
from scenarios.graph.network import Demand, Network, usable_arcs
from scenarios.graph.topology import Topology, pair
from scenarios.settings import Model, NetworkSettings


class Advert(msgspec.Struct, frozen=True, array_like=True):
    """The body of a node's record."""

    position: tuple[float, float]
    radios: int
    neighbours: tuple[int, ...]
    #: Receiver → Mb/s on each channel. Whole numbers take less room.
    links: dict[int, tuple[int | float, ...]]
    #: Each with the floor that admission control has left it.
    services: tuple[Demand, ...]


_decode = msgspec.msgpack.Decoder(Advert).decode


class LinkState(Member):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, beacon=True)
        self._alarm = Alarm("solved")
        self._solving: tuple[Record, ...] | None = None
        self._solved: tuple[Record, ...] = ()
        self._holding = Holding()

    def start(self, now: int) -> Iterator[Effect]:
        yield from super().start(now)
        yield from self.publish(now)

    def change(self, now: int, local: Local) -> Iterator[Effect]:
        self.local = local
        return self.publish(now)

    def describe(self) -> bytes:
        setup, local = self.setup, self.local
        links = {
            to: tuple(int(r) if r % 1 == 0 else r for r in rates) for to, rates in local.link_mbps.items()
        }
        services = tuple(s._replace(qos=s.qos * local.floor_scale) for s in local.services)
        position, radios = setup.topology.positions[setup.node], setup.topology.radios[setup.node]
        return msgspec.msgpack.encode(Advert(position, radios, setup.neighbours, links, services))

    def on_view(self, now: int) -> Iterator[Effect]:
        if self._solving is not None:
            return
        records = self._reachable()
        if records is not None and records != self._solved:
            self._solving = records
            yield from self._alarm.by(now, now + nanoseconds(self.setup.settings.compute_ms))
        self.set_quiet(now, self.setup.settings.quiet and records == self._solved)
        yield Pace("quiet" if self.quiet else "timer")

    def wake(self, now: int, name: str) -> Iterator[Effect]:
        yield from super().wake(now, name)
        if self._alarm.rings(now, name) and self._solving is not None:
            setup, self._solved, self._solving = self.setup, self._solving, None
            shares = setup.memo(_shares, self._solved, setup.topology.settings, setup.settings.model)
            self._holding = shares[setup.node]
            yield from self.on_view(now)

    def holding(self) -> Holding:
        return self._holding

    def believed_topology(self) -> Topology:
        cut = frozenset(pair(r.origin, other) for r in self.bulletin.records.values() for other in r.silent)
        return self.setup.memo(Topology.without, self.setup.topology, cut)

    def _reachable(self) -> tuple[Record, ...] | None:
        """The records of this node's island, or None while one is missing."""
        records, found = self.bulletin.records, {self.setup.node}
        queue = [self.setup.node]
        for node in queue:
            for other in _decode(records[node].body).neighbours:
                if other in found or other in records[node].silent:
                    continue
                if other not in records:
                    return None
                if node not in records[other].silent:
                    found.add(other)
                    queue.append(other)
        return tuple(records[node] for node in sorted(found))


def _shares(records: tuple[Record, ...], settings: NetworkSettings, model: Model) -> dict[int, Holding]:
    """Each node's share of the optimum of the network that the records describe."""
    nodes = [record.origin for record in records]
    network = _network(records, settings)
    solution = solve(network, model=model)
    shares: dict[int, tuple[dict[str, float], dict[tuple[str, int, int], float]]] = {
        n: ({}, {}) for n in nodes
    }
    for service, flows in zip(network.services, solution.flows.tolist(), strict=True):
        shares[nodes[service.source]][0][service.id] = solution.rates_mbps[service.id]
        for (link, channel), mbps in zip(network.topology.arcs, flows, strict=True):
            if mbps:
                sender, receiver = network.topology.links[link]
                shares[nodes[sender]][1][service.id, nodes[receiver], channel] = mbps
    return {node: Holding(*share) for node, share in shares.items()}


def _network(records: tuple[Record, ...], settings: NetworkSettings) -> Network:
    """Its nodes are numbered in the order of the records."""
    number = {record.origin: index for index, record in enumerate(records)}
    adverts = [_decode(record.body) for record in records]
    links = {
        (sender, number[to]): tuple(map(float, rates))
        for sender, advert in enumerate(adverts)
        for to, rates in advert.links.items()
        if to in number
    }
    topology = Topology(
        ids=tuple(map(str, number)),
        positions=tuple(advert.position for advert in adverts),
        radios=tuple(advert.radios for advert in adverts),
        links=tuple(links),
        arcs=usable_arcs(links.values()),
        settings=settings,
    ).without((number[r.origin], number[other]) for r in records for other in r.silent if other in number)
    services = tuple(
        service._replace(source=number[service.source], destination=number[service.destination])
        for advert in adverts
        for service in advert.services
        if service.destination in number
    )
    return Network(topology, tuple(links.values()), services)
