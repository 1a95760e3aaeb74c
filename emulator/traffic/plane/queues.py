"""Where every data packet is: sources emit them, nodes queue them, and each is delivered or dropped."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Literal, Protocol

from emulator.kernel.clock import Clock
from emulator.traffic.outages import Outages
from emulator.traffic.plane.meters import Deliveries, Latencies
from emulator.traffic.plane.packets import DropCause, Ledger, Queue, Run, Stream, packet_bytes
from protocols.slots import Superframe
from scenarios import Network
from scenarios.graph.topology import INTERNET
from scenarios.settings import TdmaSettings
from traces import events

SHORTEST_QUEUE = 64


class PacketTracer(Protocol):
    full: bool
    write: Callable[[events.AnyEvent], None]
    next_id: Callable[[], int]


class Leg(Protocol):
    """One service on one link, cable or uplink."""

    service: str
    sender: int
    receiver: int


class Queues:
    def __init__(
        self,
        clock: Clock,
        network: Network,
        settings: TdmaSettings,
        step_ns: int,
        tracer: PacketTracer | None,
    ) -> None:
        self.ledgers = {
            s.id: Ledger(s.id, n, s.source, s.destination, s.owner) for n, s in enumerate(network.services)
        }
        #: By (node, service).
        self.waiting: defaultdict[tuple[int, str], Queue] = defaultdict(Queue)
        #: Of the sources that are sending.
        self.streams: dict[str, Stream] = {}
        self.deliveries = Deliveries(list(self.ledgers), step_ns)
        self.outages = Outages(self.ledgers)
        self.latencies: defaultdict[str, Latencies] = defaultdict(Latencies)
        self._clock, self._settings, self._name = clock, settings, network.topology.name
        self._bytes = network.framing.packet_bytes if network.framing else settings.packet_bytes
        self._fastest_mbps = max(max(rates) for rates in network.link_mbps) * network.topology.channels
        self._tracer = tracer if tracer and tracer.full else None
        #: For each packet under way, its last trace event.
        self._last_event: dict[int, int] = {}

    def set_rate(self, service: str, mbps: float, frame: Superframe) -> None:
        """From now on the source emits at this rate, which may be 0."""
        self._emit(service)
        ledger, now = self.ledgers[service], self._clock.ns
        old = self.streams.pop(service, None)
        if mbps > 0:
            bits = 8 * (self._bytes or packet_bytes(min(mbps, self._fastest_mbps), float(frame.slot_ns)))
            gap_ns = bits * 1000 / mbps
            wait_ns = min(gap_ns, max(0.0, old.born_ns(ledger.emitted) - now)) if old else 0.0
            self.streams[service] = Stream(ledger.emitted, now + round(wait_ns), gap_ns, bits)
            two_frames = math.ceil(2 * frame.slots * float(frame.slot_ns) / gap_ns)
            ledger.limit = self._settings.queue_packets or max(SHORTEST_QUEUE, two_frames)

    def emit(self) -> None:
        """Put the packets that are due by now into their sources' queues."""
        for service in self.streams:
            self._emit(service)

    def trace_emissions(self) -> None:
        """Packets are otherwise made only when their queue is looked at, which has the same outcome."""
        if self._tracer:
            self.emit()

    def at(self, node: int, service: str) -> Queue:
        """A service's queue at a node, as it is now."""
        if node == self.ledgers[service].source:
            self._emit(service)
        return self.waiting[node, service]

    def _emit(self, service: str) -> None:
        if stream := self.streams.get(service):
            ledger, now = self.ledgers[service], self._clock.ns
            due = stream.first + int((now - stream.start_ns) // stream.gap_ns) + 1 - ledger.emitted
            if due > 0:
                run = (ledger.emitted, due, stream, 0)
                ledger.emitted += due
                if self._tracer:
                    self._trace(ledger, ledger.source, run, "emit")
                if over := self.waiting[ledger.source, service].add(run, ledger.limit):
                    self.drop(service, ledger.source, [over], "queue")

    def hand_over(
        self, hop: Leg, channel: int | None, runs: Iterable[Run], after_ns: int, arrival_ns: float
    ) -> None:
        """Packets have crossed a link, `arrival_ns` later than the time `after_ns`."""
        ledger = self.ledgers[hop.service]
        for run in runs:
            first, count, stream, _ = run
            if self._tracer:
                self._trace(ledger, hop.sender, run, "forward", self._name(hop.receiver), channel)
            if hop.receiver == ledger.destination:
                self._deliver(ledger, run, after_ns - stream.born_ns(first) + arrival_ns)
            elif over := self.waiting[hop.receiver, hop.service].add((first, count, stream, 0), ledger.limit):
                self.drop(hop.service, hop.receiver, [over], "queue")

    def fail(self, service: str, node: int, runs: list[Run], cause: DropCause) -> None:
        """Packets did not get across. Those with a retry left go back to the head of their queue."""
        ledger, retries = self.ledgers[service], self._settings.retries
        self.drop(service, node, [run for run in runs if run[3] >= retries], cause)
        if again := [
            (first, count, stream, tries + 1) for first, count, stream, tries in runs if tries < retries
        ]:
            ledger.retried += sum(run[1] for run in again)
            self.drop(service, node, self.waiting[node, service].put_back(again, ledger.limit), "queue")

    def discard(self, node: int, cause: DropCause, keep: Iterable[str] = ()) -> None:
        """Empty a node's queues, but for the services to `keep`. A home answers for its download's first."""
        kept = set(keep)
        for service, ledger in self.ledgers.items():
            held = ledger.source if node == ledger.owner else node
            if service not in kept and (node == ledger.owner or (node, service) in self.waiting):
                self.drop(service, held, self.at(held, service).clear(), cause)

    def drop(self, service: str, node: int, runs: Iterable[Run], cause: DropCause) -> None:
        ledger = self.ledgers[service]
        for run in runs:
            ledger.dropped[cause] += run[1]
            if self._tracer:
                self._trace(ledger, node, run, "drop", reason=cause)

    def _deliver(self, ledger: Ledger, run: Run, longest_ns: float) -> None:
        _, count, stream, _ = run
        ledger.delivered += count
        ledger.measured_bits += count * stream.bits
        self.deliveries.add(ledger.number, self._clock.ns, count * stream.bits)
        self.outages.arrive(ledger.id, self._clock.ns, count * stream.bits)
        self.latencies[ledger.id].add(longest_ns, stream.gap_ns, count)
        if self._tracer:
            self._trace(ledger, ledger.destination, run, "deliver")

    def _trace(
        self,
        ledger: Ledger,
        node: int,
        run: Run,
        action: Literal["emit", "forward", "deliver", "drop"],
        to: str | None = None,
        channel: int | None = None,
        reason: str | None = None,
    ) -> None:
        assert self._tracer
        for number in range(run[0], run[0] + run[1]):
            packet, event = number * len(self.ledgers) + ledger.number, self._tracer.next_id()
            causes = (self._last_event.pop(packet),) if action != "emit" else ()
            if action in ("emit", "forward"):
                self._last_event[packet] = event
            head = (event, self._clock.ns, None if node == INTERNET else self._name(node), causes)
            self._tracer.write(events.Packet(*head, packet, ledger.id, action, to, channel, reason))
