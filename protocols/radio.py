"""The sizes and times of 802.11g. The medium and the slot planner must agree on them."""

from scenarios.graph.framing import ACK_BYTES as ACK_BYTES
from scenarios.graph.framing import HEADER_BYTES as HEADER_BYTES
from scenarios.graph.framing import SIFS_NS as SIFS_NS
from scenarios.graph.framing import ack_mbps as ack_mbps
from scenarios.graph.framing import airtime_ns as airtime_ns

MAX_BODY_BYTES = 2304
#: A control frame is begun only where a body of this size would fit.
LEAST_BODY_BYTES = 64
PREAMBLE_NS = 20_000
#: How long a radio takes to notice a signal.
DETECTION_NS = 4_000


def body_bytes(time_ns: int, mbps: float) -> int:
    """The longest body of a frame that takes no more than this time. Negative if none does."""
    size = int((time_ns - 26_000) // 4000 * 4 * mbps - 22) // 8 - HEADER_BYTES
    return size if size < MAX_BODY_BYTES else MAX_BODY_BYTES


def difs_ns(backoff_slot_ns: int) -> int:
    return SIFS_NS + 2 * backoff_slot_ns
