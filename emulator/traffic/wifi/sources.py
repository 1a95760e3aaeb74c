"""Sources that send at their demand, whatever the mesh can carry."""

from collections.abc import Callable
from math import ceil

import simpy

from emulator.kernel.clock import Clock
from emulator.kernel.streams import stream
from emulator.traffic.plane.packets import Stream
from emulator.traffic.plane.queues import Queues
from protocols.agent import MS
from scenarios.graph.framing import USUAL_PACKET_BYTES
from scenarios.settings import TdmaSettings

#: Unless `tdma.packet_bytes` is set, a source that is too slow to fill a packet in this time sends less.
LONGEST_GAP_NS = 500 * MS
#: Unless `tdma.queue_packets` is set, a queue holds what its source emits in this time, within limits.
QUEUE_NS, SHORTEST_QUEUE, LONGEST_QUEUE = 100 * MS, 8, 64
#: Many services share this many packets at a node, as they would share a radio's memory.
SHARED_PACKETS = 1536


class Sources:
    """Packets are evenly spaced from a random phase. Only one that finds its queue empty costs an event."""

    def __init__(
        self,
        clock: Clock,
        queues: Queues,
        settings: TdmaSettings,
        seed: int,
        on_packet: Callable[[str], None],
    ) -> None:
        self._clock, self._queues, self._settings, self._on_packet = clock, queues, settings, on_packet
        self._phases = {service: stream(seed, "source", service).random for service in queues.ledgers}

    def set_rate(self, service: str, mbps: float) -> None:
        """From now on the source emits at this rate, which may be 0."""
        queues, settings = self._queues, self._settings
        ledger, old = queues.ledgers[service], queues.streams.get(service)
        queues.at(ledger.source, service)
        if not mbps:
            queues.streams.pop(service, None)
            return
        bits = 8 * (settings.packet_bytes or min(USUAL_PACKET_BYTES, ceil(mbps * LONGEST_GAP_NS / 8000)))
        gap_ns = bits * 1000 / mbps
        if not old or (old.gap_ns, old.bits) != (gap_ns, bits):
            start_ns = self._clock.ns + int(self._phases[service]() * gap_ns)
            queues.streams[service] = Stream(ledger.emitted, start_ns, gap_ns, bits)
            usual = min(ceil(QUEUE_NS / gap_ns), LONGEST_QUEUE, SHARED_PACKETS // len(queues.ledgers))
            ledger.limit = settings.queue_packets or max(SHORTEST_QUEUE, usual)
            self.await_packet(service)

    def await_packet(self, service: str) -> None:
        """Call `on_packet` once the next packet is due."""
        if packets := self._queues.streams.get(service):
            due_ns = int(packets.born_ns(self._queues.ledgers[service].emitted)) + 1
            self._clock.after(max(1, due_ns - self._clock.ns), self._on_due, (service, packets))

    def _on_due(self, timer: simpy.Event) -> None:
        service, packets = timer._value
        if self._queues.streams.get(service) is packets:
            self._queues.at(self._queues.ledgers[service].source, service)
            self._on_packet(service)
