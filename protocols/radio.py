"""The sizes and times of 802.11g. The medium and the slot planner must agree on them."""

from functools import lru_cache

#: MAC header, LLC and FCS.
HEADER_BYTES = 24 + 8 + 4
MAX_BODY_BYTES = 2304
#: A control frame is begun only where a body of this size would fit.
LEAST_BODY_BYTES = 64
ACK_BYTES = 14
SIFS_NS = 10_000
PREAMBLE_NS = 20_000
#: How long a radio takes to notice a signal.
DETECTION_NS = 4_000


@lru_cache(maxsize=1 << 14)
def airtime_ns(frame_bytes: int, mbps: int) -> int:
    """Preamble, whole OFDM symbols, and the signal extension."""
    symbols = -(-(22 + 8 * frame_bytes) // (4 * mbps))
    return (20 + 4 * symbols + 6) * 1000


def body_bytes(time_ns: int, mbps: int) -> int:
    """The longest body of a frame that takes no more than this time. Negative if none does."""
    size = ((time_ns - 26_000) // 4000 * 4 * mbps - 22) // 8 - HEADER_BYTES
    return size if size < MAX_BODY_BYTES else MAX_BODY_BYTES


def ack_mbps(mbps: int) -> int:
    """The rate at which a frame of this rate is acknowledged."""
    return 24 if mbps >= 24 else 12 if mbps >= 12 else 6


def difs_ns(backoff_slot_ns: int) -> int:
    return SIFS_NS + 2 * backoff_slot_ns
