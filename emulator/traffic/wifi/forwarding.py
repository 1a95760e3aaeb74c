"""The data plane of `wifi`: each node forwards packets by its own table."""

from collections import Counter
from collections.abc import Callable

from emulator.traffic.plane.packets import DropCause, Run
from emulator.traffic.plane.queues import PacketTracer, Queues
from emulator.traffic.wifi.air import DataMedium, WifiMac
from emulator.traffic.wifi.interfaces import Flow, Interface, RadioInterface, Wire
from emulator.traffic.wifi.sources import Sources
from protocols.agent import MS
from protocols.wifi.node import ForwardingTable
from protocols.wifi.routing import Hop, first_channels
from scenarios.graph.timeline import Timeline
from scenarios.graph.topology import INTERNET, Pair
from scenarios.settings import TdmaSettings

#: A node's routing daemon is told of traffic with a neighbour this often at most.
SIGN_OF_LIFE_NS = 50 * MS
#: The first step of the delivered-against-time series.
FIRST_STEP_NS = 10 * MS


class WifiPlane:
    """A service emits while its source has a hop for it. A download takes the last gateway to claim it."""

    def __init__(
        self, mac: WifiMac, timeline: Timeline, settings: TdmaSettings, seed: int, tracer: PacketTracer | None
    ) -> None:
        self._topology = topology = timeline.listed.topology
        self.clock, self.timeline, self.overhead = mac.medium.clock, timeline, mac.medium.account
        self.medium = DataMedium(mac.medium, topology.ids, topology.channels, settings.data_loss, seed)
        self.queues = Queues(self.clock, timeline.listed, settings, FIRST_STEP_NS, tracer)
        #: By sender, which may be `INTERNET`, and then by service.
        self.flows: dict[int, dict[str, Flow]] = {n: {} for n in (INTERNET, *range(len(topology.ids)))}
        #: Called with a node, and a neighbour from which it has had a packet or an acknowledgement.
        self.on_heard: Callable[[int, int], None] = lambda node, neighbour: None
        self._sources = Sources(self.clock, self.queues, settings, seed, self._on_packet)
        self._radios = mac.carry(self.medium)
        #: By node, and then by a radio's channel or a wire's ends.
        self._interfaces: list[dict[int | Pair, Interface]] = [{} for _ in topology.ids]
        self._downloads: list[tuple[str, ...]] = [() for _ in topology.ids]
        self._untold_ns: dict[Pair, int] = {}
        common = mac.radio(0).channels[0]
        self._untuned = [first_channels(radios, topology.channels, common) for radios in topology.radios]
        self.medium.tuned = self._untuned.copy()

    def install(self, node: int, table: ForwardingTable, cause: DropCause = "route") -> None:
        """The node forwards by this table from now on, and drops the packets that it has no hop for."""
        self.medium.tuned[node] = table.channels
        for service in [name for name in self.flows[node] if name not in table.hops]:
            self._unroute(node, service)
        for service in self.queues.ledgers:
            if service not in table.hops:
                self._discard(node, service, cause)
        for service, hop in table.hops.items():
            self._route(service, node, hop)
        before, self._downloads[node] = self._downloads[node], table.downloads
        for service in dict.fromkeys(before + table.downloads):
            self._choose_gateway(service, node)
        for key, interface in self._interfaces[node].items():
            if cause == "down" or (isinstance(key, int) and key not in table.channels):
                interface.abort(cause)

    def crash(self, node: int) -> None:
        self.install(node, ForwardingTable({}, (), self._untuned[node]), "down")

    def refresh(self) -> None:
        """Take in a timed event."""
        for flows in self.flows.values():
            for flow in flows.values():
                self._activate(flow)

    def under_way(self) -> Counter[str]:
        """Each service's packets, counted from the queues and the interfaces and not from the ledgers."""
        self.queues.emit()
        packets: Counter[str] = Counter()
        for (_, service), queue in self.queues.waiting.items():
            packets[service] += queue.length
        for interface in (each for own in self._interfaces for each in own.values()):
            if interface.flow:
                packets[interface.flow.service] += sum(run[1] for run in interface.runs)
        return packets

    # For the interfaces.

    def take(self, flow: Flow, bits: float) -> list[Run]:
        """As many packets as fit, and one at least."""
        queue = self.queues.at(flow.sender, flow.service)
        runs, _ = queue.take(max(bits, queue.runs[0][2].bits))
        if not queue.length and flow.sender == self.queues.ledgers[flow.service].source:
            self._sources.await_packet(flow.service)
        return runs

    def hand_over(self, flow: Flow, runs: list[Run]) -> None:
        """Packets that come before their route wait for the receiver's next table."""
        self.queues.hand_over(flow, flow.channel, runs, self.clock.ns, 0.0)
        if onward := self.flows[flow.receiver].get(flow.service):
            onward.interface.offer(onward)

    def drop(self, flow: Flow, runs: list[Run], cause: DropCause) -> None:
        self.queues.drop(flow.service, flow.sender, runs, cause)

    def answered(self, flow: Flow, tries: int, acknowledged: bool) -> None:
        self.queues.ledgers[flow.service].retried += tries - 1
        ends = flow.sender, flow.receiver
        if acknowledged and self.clock.ns >= self._untold_ns.get(ends, 0):
            self._untold_ns[ends] = self.clock.ns + SIGN_OF_LIFE_NS
            self.on_heard(flow.sender, flow.receiver)
            self.on_heard(flow.receiver, flow.sender)

    # Routes.

    def _on_packet(self, service: str) -> None:
        flow = self.flows[self.queues.ledgers[service].source][service]
        flow.interface.offer(flow)

    def _choose_gateway(self, service: str, changed: int) -> None:
        claims = [node for node in self._topology.gateways if service in self._downloads[node]]
        flow = self.flows[INTERNET].get(service)
        if not claims:
            self._unroute(INTERNET, service)
            self._discard(INTERNET, service, "route")
        elif not (flow and flow.receiver in claims) or changed in claims:
            gateway = changed if changed in claims else claims[0]
            self._route(service, gateway, Hop(INTERNET, gateway, None))

    def _route(self, service: str, node: int, hop: Hop) -> None:
        old = self.flows[hop.sender].get(service)
        if old and (old.sender, old.receiver, old.channel) == hop:
            return
        if old:
            old.interface.withdraw(old)
        flow = Flow(service, *hop, self._interface(node, hop), self.queues.waiting[hop.sender, service])
        self.flows[hop.sender][service] = flow
        self._activate(flow)

    def _unroute(self, sender: int, service: str) -> None:
        flow = self.flows[sender].pop(service)
        flow.interface.withdraw(flow)
        if sender == self.queues.ledgers[service].source:
            self._sources.set_rate(service, 0.0)

    def _discard(self, node: int, service: str, cause: DropCause) -> None:
        if queue := self.queues.waiting.get((node, service)):
            self.queues.drop(service, node, queue.clear(), cause)

    def _activate(self, flow: Flow) -> None:
        """Bring its rate up to date, and its source if it has one."""
        timeline, ends = self.timeline, (flow.sender, flow.receiver)
        if INTERNET in ends:
            flow.mbps = timeline.listed.uplinks[max(ends)]
        else:
            flow.mbps = timeline.link_mbps[self._topology.link_number[ends]][flow.channel or 0]
        service = timeline.services[flow.service]
        if flow.sender == service.source:
            self._sources.set_rate(service.id, 0.0 if service.id in timeline.stopped else service.demand_mbps)
        flow.interface.offer(flow)

    def _interface(self, node: int, hop: Hop) -> Interface:
        own, key = self._interfaces[node], hop[:2] if hop.channel is None else hop.channel
        if key not in own and hop.channel is None:
            own[key] = Wire(self, self.clock, self.medium.faults.spoil)
        elif key not in own and hop.channel is not None:
            own[key] = RadioInterface(self, self._radios[node][hop.channel])
        return own[key]
