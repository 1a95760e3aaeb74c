"""A network as it changes: its present state, and what each change has touched."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import dist
from typing import NamedTuple

from scenarios.graph.motion import SECOND, Circle, Leg, Motion, Point
from scenarios.graph.network import Network, per_channel, usable_arcs
from scenarios.graph.topology import Pair, Topology, pair
from scenarios.model import Scenario, TimedEvent

ChannelRates = tuple[float, ...]


class Impairment(NamedTuple):
    """A new loss or delay for control frames in one direction. None leaves a value as it is."""

    sender: int
    receiver: int
    #: None stands for all channels.
    channel: int | None = None
    loss: float | None = None
    delay_ms: float | None = None


@dataclass
class Change:
    """What has happened since the last look, so that only those parts of an emulation need an update."""

    #: The scenario's own timed events, and the starts and stops of services that were drawn at random.
    events: list[TimedEvent] = field(default_factory=list)
    drawn: list[TimedEvent] = field(default_factory=list)
    #: The nodes whose position, link rates or services are new, or that have crashed or recovered.
    nodes: set[int] = field(default_factory=set)
    #: The directed links that have appeared, disappeared or got new rates.
    links: set[Pair] = field(default_factory=set)
    impairments: list[Impairment] = field(default_factory=list)
    #: The legs that have begun, and the nodes that have reported a new position.
    legs: list[Leg] = field(default_factory=list)
    moved: set[int] = field(default_factory=set)
    #: The nodes that now have other nodes within radio or interference range.
    regrouped: set[int] = field(default_factory=set)
    #: Whether the optimal rates may now be different.
    shifts_optimum: bool = False
    #: Whether a service may have started, stopped, or gained or lost its last route.
    reroutes: bool = False


class Timeline:
    """The state of the network, moved on by `apply`. Events at one time apply in the file's order.

    A node is `mobile` from its first move on. It then has a radio link with every node within
    `network.range_m`, and with no other.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.listed = listed = Network.of(scenario)
        topology, settings = listed.topology, scenario.network
        self.events = sorted(scenario.events, key=lambda event: event.at_ms)
        self.change = Change()
        #: The links that have rates of their own: the listed ones, and then any that a change has named.
        self.links = list(topology.links)
        #: For each sender, the number in `links` of its link to each receiver.
        self.links_from: list[dict[int, int]] = [{} for _ in topology.ids]
        for link, (sender, receiver) in enumerate(self.links):
            self.links_from[sender][receiver] = link
        #: What each of `links` carries, before and after `tdma.framing` has taken its part.
        self.link_mbps, self.net_mbps = list(listed.link_mbps), list(listed.net_mbps)
        #: The rates at which they send. They carry less where a trace says that only some frames arrive.
        self.nominal_mbps = list(listed.link_mbps)
        #: The rates of any other link of a mobile node.
        self.other_mbps = per_channel(settings.link_mbps, settings.channels)
        self.other_net_mbps = self._net_of(self.other_mbps)
        self.services = {service.id: service for service in listed.services}
        self.down: set[int] = set()
        self.cut: set[Pair] = set()
        first = {e.service: e.kind for e in reversed(self.events) if e.kind in ("start", "stop")}
        self.stopped = {service for service, kind in first.items() if kind == "start"}
        self.mobile: set[int] = set()
        #: Where each node last reported to be.
        self.positions = list(topology.positions)
        self.in_range = Circle(settings.range_m, self._on_link_crossing)
        self.in_reach = Circle(settings.interference_m, self._on_crossing)
        self.motion = Motion(topology.positions, (self.in_range, self.in_reach), self._on_step)
        #: How often a link has come or gone.
        self.link_crossings = 0
        self._pdr: dict[int, ChannelRates] = {}
        self._topology: Topology | None = None

    def apply(self, event: TimedEvent) -> None:
        self.motion.advance(round(event.at_ms * 10**6))
        number = self.listed.topology.node_number
        match event:
            case TimedEvent(kind="move", node=str(node), x=x, y=y) if x is not None and y is not None:
                metres = dist(self.motion.position(number[node]), (x, y))
                lasts_ns = round(metres / event.speed_mps * SECOND) if event.speed_mps else 0
                self.move(number[node], (x, y), self.motion.now_ns + lasts_ns)
            case TimedEvent(kind="crash" | "recover", node=str(node)):
                (self.down.add if event.kind == "crash" else self.down.discard)(number[node])
                self.change.nodes.add(number[node])
                self._reshape()
            case TimedEvent(service=str(name)):
                self._change_service(name, event)
            case TimedEvent(sender=str(one), receiver=str(other)):
                self._change_link(number[one], number[other], event)

    def set_rates(
        self, sender: int, receiver: int, mbps: ChannelRates | None = None, pdr: ChannelRates | None = None
    ) -> None:
        """Give a link new rates, new shares of frames that arrive, or both. It carries their product."""
        link = self.links_from[sender].setdefault(receiver, len(self.links))
        if link == len(self.links):
            self.links.append((sender, receiver))
            self.nominal_mbps.append(self.other_mbps)
            self.link_mbps.append(self.other_mbps)
            self.net_mbps.append(self.other_net_mbps)
        carried = self.nominal_mbps[link] = mbps or self.nominal_mbps[link]
        if pdr:
            self._pdr[link] = pdr
        if link in self._pdr:
            carried = tuple(rate * share for rate, share in zip(carried, self._pdr[link], strict=True))
        if carried != self.link_mbps[link]:
            net = carried if link in self.listed.topology.wired else self._net_of(carried)
            if list(map(bool, net)) != list(map(bool, self.net_mbps[link])):
                self._reshape()
            self.link_mbps[link], self.net_mbps[link] = carried, net
            self.change.nodes.add(sender)
            if self.has_link(sender, receiver):
                self.change.links.add((sender, receiver))
                self.change.shifts_optimum = True

    def move(self, node: int, to: Point, arrive_ns: int) -> None:
        """The node sets off in a straight line. If it is to arrive at once, it jumps."""
        if node not in self.mobile:
            self.mobile.add(node)
            for other in self.listed.topology.radio_neighbours[node]:
                self._on_link_crossing(node, other)
            reach = self.listed.topology.reach
            for other in reach.indices[reach.indptr[node] : reach.indptr[node + 1]].tolist():
                self._on_crossing(node, other)
        self.change.legs.append(self.motion.set_off(node, to, arrive_ns))

    def has_link(self, sender: int, receiver: int) -> bool:
        """Whether the link is there now, apart from crashes and cuts."""
        link = self.links_from[sender].get(receiver)
        if link not in self.listed.topology.wired and (sender in self.mobile or receiver in self.mobile):
            return receiver in self.in_range.around[sender]
        return link is not None and link < len(self.listed.topology.links)

    def now_among(self, node: int, listed: Iterable[int], circle: Circle) -> list[int]:
        """The nodes around this one: `listed` says which they are unless one of the two has moved."""
        still = () if node in self.mobile else (other for other in listed if other not in self.mobile)
        return sorted((*still, *circle.around[node]))

    def radio_neighbours(self, node: int) -> list[int]:
        """Whom its frames reach now, apart from crashes and cuts."""
        return self.now_among(node, self.listed.topology.radio_neighbours[node], self.in_range)

    def present_links(self) -> list[Pair]:
        """The links that are there now, apart from crashes and cuts: first the listed ones, then the rest."""
        listed = self.listed.topology
        if not self.mobile:
            return list(listed.links)
        met = {(node, other) for node, others in self.in_range.around.items() for other in others}
        return [ends for ends in listed.links if self.has_link(*ends)] + sorted(
            met - listed.link_number.keys()
        )

    def mbps(self, sender: int, receiver: int) -> ChannelRates:
        """What a link carries on each channel while it is there."""
        link = self.links_from[sender].get(receiver)
        return self.other_mbps if link is None else self.link_mbps[link]

    def net(self, sender: int, receiver: int) -> ChannelRates:
        """The same, less what `tdma.framing` takes."""
        link = self.links_from[sender].get(receiver)
        return self.other_net_mbps if link is None else self.net_mbps[link]

    def nominal(self, sender: int, receiver: int) -> ChannelRates:
        link = self.links_from[sender].get(receiver)
        return self.other_mbps if link is None else self.nominal_mbps[link]

    def pdr(self, sender: int, receiver: int) -> ChannelRates:
        return self._pdr.get(self.links_from[sender].get(receiver, -1)) or (1.0,) * len(self.other_mbps)

    def _net_of(self, mbps: ChannelRates) -> ChannelRates:
        """What `tdma.framing` leaves of a radio link's rates."""
        return tuple(map(self.listed.framing.net_mbps, mbps)) if self.listed.framing else mbps

    def network(self) -> Network:
        """The network as it is now, with the gateways that are up and the services that are on and routed.

        Its topology is the same object for as long as the map stays the same. Once a node has moved, its
        links are numbered afresh.
        """
        topology = self._topology = self._topology or self._map()
        uplinks = tuple(self.listed.uplinks[node] for node in topology.gateways)
        rates = tuple(self.mbps(*ends) for ends in topology.links)
        network = Network(topology, rates, (), uplinks, self.listed.framing)
        on = (service for service in self.services.values() if service.id not in self.stopped)
        return replace(network, services=tuple(filter(network.has_route, on)))

    def _map(self) -> Topology:
        topology = listed = self.listed.topology
        if self.mobile:
            links = tuple(self.present_links())
            wired = frozenset(
                e for e, ends in enumerate(links) if listed.link_number.get(ends) in listed.wired
            )
            positions = tuple(map(self.motion.position, range(len(listed.ids))))
            topology = replace(listed, positions=positions, links=links, wired=wired)
        arcs = usable_arcs(self.net(*ends) for ends in topology.links)
        cut = self.cut | {(node, other) for node in self.down for other in topology.neighbours[node]}
        if cut or arcs != topology.arcs:
            topology = topology.without(cut, arcs)
        if self.down.intersection(topology.gateways):
            topology = replace(topology, gateways=tuple(n for n in topology.gateways if n not in self.down))
        return topology

    def _change_service(self, name: str, event: TimedEvent) -> None:
        if event.demand_mbps is not None:
            self.services[name] = self.services[name]._replace(demand_mbps=event.demand_mbps)
        else:
            (self.stopped.add if event.kind == "stop" else self.stopped.discard)(name)
        self.change.nodes.add(self.services[name].owner)
        self.change.shifts_optimum = self.change.reroutes = True

    def _change_link(self, sender: int, receiver: int, event: TimedEvent) -> None:
        topology = self.listed.topology
        if event.mbps is not None:
            wired = topology.link_number.get((sender, receiver)) in topology.wired
            self.set_rates(sender, receiver, per_channel(event.mbps, topology.channels, wired))
        elif event.kind in ("cut", "mend"):
            (self.cut.add if event.kind == "cut" else self.cut.discard)(pair(sender, receiver))
            self._reshape()
        else:
            self.change.impairments.append(Impairment(sender, receiver, None, event.loss, event.delay_ms))

    def _on_step(self, node: int, position: Point) -> None:
        self.positions[node] = position
        self.change.moved.add(node)
        self.change.nodes.add(node)

    def _on_link_crossing(self, node: int, other: int) -> None:
        self.link_crossings += 1
        self.change.links |= {(node, other), (other, node)}
        self._on_crossing(node, other)

    def _on_crossing(self, node: int, other: int) -> None:
        self.change.regrouped |= {node, other}
        self._reshape()

    def _reshape(self) -> None:
        self._topology = None
        self.change.shifts_optimum = self.change.reroutes = True
