"""Puts a forwarder on every node, and connects it to that node's radios, cables and uplink."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial

from emulator.kernel.lazy import Lazy
from emulator.mac.cells import CellAccess, Timetable
from emulator.mac.data import DataAccount
from emulator.mac.data_frames import DataMedium
from emulator.mac.mac import Mac
from emulator.traffic.forwarder import Forwarder, Surroundings
from emulator.traffic.ledger import Ledger, PacketTracer
from emulator.traffic.meters import Deliveries
from emulator.traffic.outages import Outages
from emulator.traffic.policy import Policy
from emulator.traffic.ports import CellPort, LinePort, Port
from emulator.traffic.queues import PacketSource, ServiceQueue
from protocols.agent import MS, Cell
from protocols.forwarding import UseCells, UseRoutes
from protocols.slots import Superframe
from scenarios.graph.timeline import Timeline
from scenarios.graph.topology import INTERNET, Pair
from scenarios.settings import TdmaSettings

#: The delivered-against-time series begins with so many steps to a frame. Doubling them gives whole frames.
FIRST_STEPS = 8
#: A node's agent is told of traffic with a neighbour this often at most.
HEARD_NS = 50 * MS


class DataPlane:
    """`frame` gives the length of a slot. Each node's cells say how many slots its own frame has."""

    def __init__(
        self,
        mac: Mac,
        timeline: Timeline,
        settings: TdmaSettings,
        frame: Superframe,
        seed: int,
        tracer: PacketTracer | None = None,
    ) -> None:
        network, self._mac = timeline.listed, mac
        self.medium, self.clock, self.timeline, self.frame = mac.medium, mac.medium.clock, timeline, frame
        self.account = account = DataAccount(network.topology, settings.data_loss, seed)
        self.cells = CellAccess(mac.medium, timeline, frame, settings, account, seed)
        self.outages = Outages(timeline.services)
        self.deliveries = Deliveries(
            list(timeline.services), max(1, frame.start_ns(frame.slots) // FIRST_STEPS)
        )
        self.ledgers = {
            service.id: Ledger(number, network, self.clock, self.deliveries, self.outages, tracer)
            for number, service in enumerate(network.services)
        }
        #: Called with a node, and a neighbour from which it has had a data frame or its acknowledgement.
        self.on_heard: Callable[[int, int], None] = lambda node, neighbour: None
        self._untold_ns: dict[Pair, int] = {}
        self._data_medium = DataMedium(mac.medium, timeline, account)
        nodes, gateways = range(len(network.topology.ids)), network.topology.gateways
        #: By node. Cell ports go by neighbour, and the others by a cable's ends or by a radio's channel.
        self._cell_ports = [Lazy(partial(self._cell_port, node, settings.retries)) for node in nodes]
        self._line_ports = [Lazy(partial(self._line_port, node)) for node in nodes]
        around = Surroundings(
            self.clock, self.ledgers, timeline.stopped, gateways, seed, self._port, self._at
        )
        policy = Policy.of(network, settings, frame, mac.scheduled)
        self.forwarders = [Forwarder(node, policy, around) for node in nodes]

    def use_cells(
        self, node: int, cells: UseCells, on_garbled: Callable[[Cell], None] = lambda _: None
    ) -> None:
        self.cells.use(Timetable(node, cells, self._cell_ports[node], on_garbled))
        self.forwarders[node].hold_for(2 * cells.frame.slots * float(self.frame.slot_ns))

    def tune(self, node: int, channels: tuple[int, ...]) -> None:
        self._data_medium.tune(node, channels)
        for port in self._line_ports[node].values():
            if port.channel not in (None, *channels):
                port.abort("route")

    def crash(self, node: int) -> None:
        self.cells.release(node)
        self.forwarders[node].discard("down")
        self.forwarders[node].use(UseRoutes())
        for port in self._line_ports[node].values():
            port.abort("down")

    def refresh(self, node: int) -> None:
        """Services of this node have been started or stopped. Its downloads are emitted at the gateways."""
        for each in dict.fromkeys((node, *self.timeline.listed.topology.gateways)):
            self.forwarders[each].use(self.forwarders[each].routes)

    def sources(self) -> dict[str, list[PacketSource]]:
        """Each service's sources that have ever been started. A download has one at each gateway."""
        sources: dict[str, list[PacketSource]] = {service: [] for service in self.ledgers}
        for queue in self._queues():
            if queue.source:
                sources[queue.ledger.id].append(queue.source)
        return sources

    def under_way(self, at_sources: bool = True) -> Counter[str]:
        """Each service's packets, counted from the queues and the air themselves, not from the ledgers."""
        packets: Counter[str] = Counter()
        for queue in self._queues():
            queue.fill()
            packets[queue.ledger.id] += queue.length if at_sources or not queue.source else 0
        loads = [load for burst in self.cells.on_air for load in burst.packets]
        loads += [
            (port.serving, port.runs) for own in self._line_ports for port in own.values() if port.serving
        ]
        for branch, runs in loads:
            packets[branch.queue.ledger.id] += sum(run[1] for run in runs)
        return packets

    def wired(self, sender: int, receiver: int) -> bool:
        topology = self.timeline.listed.topology
        return (
            INTERNET in (sender, receiver) or topology.link_number.get((sender, receiver)) in topology.wired
        )

    def mbps(self, sender: int, receiver: int, channel: int = 0) -> float:
        """The rate at which a link or an uplink sends at present."""
        if sender == INTERNET or receiver == INTERNET:
            return self.timeline.listed.uplinks.get(max(sender, receiver), 0.0)
        return self.timeline.nominal(sender, receiver)[channel]

    def _queues(self) -> Iterator[ServiceQueue]:
        return (queue for forwarder in self.forwarders for queue in forwarder.all_queues())

    def _at(self, node: int, service: str) -> ServiceQueue:
        return self.forwarders[node].queues[service]

    def _port(self, sender: int, receiver: int, channel: int | None) -> Port:
        if self.wired(sender, receiver):
            return self._line_ports[receiver if sender == INTERNET else sender][sender, receiver]
        return self._cell_ports[sender][receiver] if channel is None else self._line_ports[sender][channel]

    def _cell_port(self, node: int, retries: int, peer: int) -> CellPort:
        return CellPort((node, peer), self.account, retries)

    def _line_port(self, node: int, key: Pair | int) -> LinePort:
        if isinstance(key, int):
            radio = self._mac.data_radio(node, key, self._data_medium)
            return LinePort(radio, key, self.clock, self.mbps, self._on_answer)
        return LinePort(self._mac.cable(*key), None, self.clock, self.mbps, self._on_answer)

    def _on_answer(self, link: Pair) -> None:
        if self.clock.ns >= self._untold_ns.get(link, 0):
            self._untold_ns[link] = self.clock.ns + HEARD_NS
            self.on_heard(*link)
            self.on_heard(*reversed(link))
