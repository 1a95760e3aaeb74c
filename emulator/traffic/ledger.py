"""The observer's record of what becomes of each service's packets. No node reads it."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Literal, Protocol

from emulator.kernel.clock import Clock
from emulator.mac.data import DropCause
from emulator.traffic.meters import Deliveries, Latencies
from emulator.traffic.outages import Outages
from emulator.traffic.packets import Run
from scenarios import Network
from scenarios.graph.topology import INTERNET
from traces import events


class PacketTracer(Protocol):
    full: bool
    write: Callable[[events.AnyEvent], None]
    next_id: Callable[[], int]


class Ledger:
    """One service's packets: those emitted are each delivered, dropped, or still under way."""

    def __init__(
        self,
        number: int,
        network: Network,
        clock: Clock,
        deliveries: Deliveries,
        outages: Outages,
        tracer: PacketTracer | None,
    ) -> None:
        self.id, self.source, self.destination, *_ = network.services[number]
        self.emitted = self.emitted_bits = self.delivered = self.retried = 0
        self.dropped: Counter[DropCause] = Counter()
        #: None until a measurement asks for them.
        self.latencies: Latencies | None = None
        #: None unless single packets are traced.
        self.tracer = tracer if tracer and tracer.full else None
        self._number, self._network, self._clock = number, network, clock
        self._deliveries, self._outages = deliveries, outages
        #: For each packet under way, its last trace event.
        self._last_event: dict[int, int] = {}

    def deliver(self, runs: Iterable[Run], at_ns: float) -> None:
        for run in runs:
            first, count, train, _ = run
            self.delivered += count
            self._deliveries.add(self._number, self._clock.ns, count * train.bits)
            self._outages.arrive(self.id, self._clock.ns, count * train.bits)
            if self.latencies:
                self.latencies.add(at_ns - train.born_ns(first), train.gap_ns, count)
            if self.tracer:
                self.trace(self.destination, run, "deliver")

    def drop(self, node: int, runs: Iterable[Run], cause: DropCause) -> None:
        for run in runs:
            self.dropped[cause] += run[1]
            if self.tracer:
                self.trace(node, run, "drop", reason=cause)

    def trace(
        self,
        node: int,
        run: Run,
        action: Literal["emit", "forward", "deliver", "drop"],
        to: int | None = None,
        channel: int | None = None,
        reason: str | None = None,
    ) -> None:
        assert self.tracer
        (first, count, train, _), topology = run, self._network.topology
        sources, services = len(topology.gateways) or 1, len(self._network.services)
        at, towards = (
            None if node == INTERNET else topology.ids[node],
            None if to is None else topology.name(to),
        )
        for number in range(first, first + count):
            packet, event = (number * sources + train.source) * services + self._number, self.tracer.next_id()
            causes = (self._last_event.pop(packet),) if action != "emit" else ()
            if action in ("emit", "forward"):
                self._last_event[packet] = event
            head = (event, self._clock.ns, at, causes)
            self.tracer.write(events.Packet(*head, packet, self.id, action, towards, channel, reason))
