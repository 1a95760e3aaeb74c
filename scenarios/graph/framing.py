"""The airtime of an 802.11g frame, and what is left of a link's rate when data in slots is sent so."""

import math
from functools import lru_cache
from typing import NamedTuple

from scenarios.model import Scenario

#: MAC header, LLC and FCS.
HEADER_BYTES = 24 + 8 + 4
ACK_BYTES = 14
SIFS_NS = 10_000
USUAL_PACKET_BYTES = 1500
#: Every slot pays for one more frame, so framed slots are longer than bare ones.
USUAL_OPEN_NS = 4_000_000


@lru_cache(maxsize=1 << 14)
def airtime_ns(frame_bytes: int, mbps: float) -> int:
    """Preamble, whole OFDM symbols, and the signal extension."""
    return (20 + 4 * math.ceil((22 + 8 * frame_bytes) / (4 * mbps)) + 6) * 1000


def ack_mbps(mbps: float) -> int:
    """The rate at which a frame of this rate is acknowledged."""
    return 24 if mbps >= 24 else 12 if mbps >= 12 else 6


class SlotFraming(NamedTuple):
    """A slot is a run of frame, SIFS, acknowledgement, SIFS. A packet that its end cuts goes in fragments."""

    packet_bytes: int
    #: What is left of a slot after the guard time and a change of channel.
    open_ns: float

    @classmethod
    def of(cls, scenario: Scenario) -> "SlotFraming | None":
        tdma = scenario.tdma
        if tdma.framing == "none":
            return None
        idle_us = tdma.guard_us + tdma.switch_us * (scenario.network.channels > 1)
        open_ns = USUAL_OPEN_NS if tdma.slot_ms is None else 1e6 * tdma.slot_ms - 1e3 * idle_us
        return cls(tdma.packet_bytes or USUAL_PACKET_BYTES, open_ns)

    def net_mbps(self, mbps: float) -> float:
        """A slot holds one frame more than packets end in it. 0 if it is too short for an empty frame."""
        if mbps * self.open_ns < 8000 * HEADER_BYTES:
            return 0.0
        size = self.packet_bytes
        packet_ns = (
            airtime_ns(HEADER_BYTES + size, mbps) + airtime_ns(ACK_BYTES, ack_mbps(mbps)) + 2 * SIFS_NS
        )
        overhead_ns = packet_ns - 8000 * size / mbps
        return max(0.0, 1 - overhead_ns / self.open_ns) * 8000 * size / packet_ns
