"""What the radio takes to send a frame. The medium and the slot planner must agree on it."""


def airtime_ns(frame_bytes: int, mbps: int) -> int:
    """802.11g: preamble, whole OFDM symbols, and the signal extension."""
    symbols = -(-(22 + 8 * frame_bytes) // (4 * mbps))
    return (20 + 4 * symbols + 6) * 1000
