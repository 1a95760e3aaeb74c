"""The sizes of packets and queues. They are all that a forwarder does differently with cells and without."""

from math import ceil, inf
from typing import NamedTuple

from emulator.mac.data import DropCause
from protocols.agent import MS
from protocols.slots import Superframe
from scenarios import Network
from scenarios.graph.framing import USUAL_PACKET_BYTES
from scenarios.settings import TdmaSettings

#: Without cells, the services share this many packets at a node, as they would share a radio's memory.
SHARED_PACKETS = 1536


class Policy(NamedTuple):
    #: A fixed size, or else the usual one as far as that keeps a source's packets between these two gaps.
    packet_bytes: int | None
    shortest_gap_ns: float
    longest_gap_ns: float
    #: A queue holds what its service's rate brings in this time, within these two numbers of packets.
    hold_ns: float
    fewest_packets: int
    most_packets: float
    #: Sources feed a cable in batches, so that it has one batch to send in about this time. It saves events.
    batch_ns: float
    #: With cells, sources start at once and links are shared by rate. Without, sources start at a random
    #: phase, and the services of a link take turns.
    scheduled: bool

    @classmethod
    def of(cls, network: Network, tdma: TdmaSettings, frame: Superframe, scheduled: bool) -> "Policy":
        slot_ns, fixed = float(frame.slot_ns), tdma.queue_packets
        if scheduled:
            size = network.framing.packet_bytes if network.framing else tdma.packet_bytes
            hold_ns = 2 * frame.slots * slot_ns
            return cls(size, slot_ns / 4, slot_ns, hold_ns, fixed or 64, fixed or inf, slot_ns / 2, True)
        most = min(64, SHARED_PACKETS // max(1, len(network.services)))
        return cls(tdma.packet_bytes, 0, 500 * MS, 100 * MS, fixed or 8, fixed or most, 0, False)

    @property
    def left_behind(self) -> DropCause:
        return "reschedule" if self.scheduled else "route"

    def packet_bits(self, mbps: float) -> int:
        least, most = (mbps * gap_ns / 8000 for gap_ns in (self.shortest_gap_ns, self.longest_gap_ns))
        return 8 * (self.packet_bytes or max(1, int(min(max(USUAL_PACKET_BYTES, least), most))))

    def queue_packets(self, mbps: float, packet_bits: int) -> int:
        return max(
            self.fewest_packets, ceil(min(self.most_packets, mbps * self.hold_ns / 1000 / packet_bits))
        )
