"""The blocks of a pcapng file, and the radiotap header that stands before each 802.11 frame in it."""

import struct

ETHERNET, RADIOTAP = 1, 127
_SECTION, _INTERFACE, _PACKET = 0x0A0D0D0A, 1, 6
_COMMENT, _NAME, _APPLICATION, _RESOLUTION, _FCS_LENGTH = 1, 2, 4, 9, 13
_LONGEST_OPTION = 0xFFFF

#: Present: TSFT, flags, rate, channel and TX flags.
_RADIOTAP, _PRESENT = struct.Struct("<BBHIQBBHHH"), 0x800F
_HAS_FCS, _NO_ACK = 0x10, 0x08
_OFDM_2_GHZ, _OFDM_5_GHZ = 0x00C0, 0x0140


def section(application: str) -> bytes:
    return _block(_SECTION, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1), {_APPLICATION: application.encode()})


def interface(link_type: int, name: str) -> bytes:
    """Its times are in nanoseconds, and its frames end with their checksum."""
    options = {_NAME: name.encode(), _RESOLUTION: b"\x09", _FCS_LENGTH: b"\x04"}
    return _block(_INTERFACE, struct.pack("<HHI", link_type, 0, 0), options)


def packet(interface: int, time_ns: int, data: bytes, comment: str) -> bytes:
    head = struct.pack("<5I", interface, *divmod(time_ns, 2**32), len(data), len(data))
    text = comment.encode(errors="replace")[:_LONGEST_OPTION].decode(errors="ignore").encode()
    return _block(_PACKET, head + data, {_COMMENT: text})


def radiotap(first_bit_ns: int, mbps: float, channel: int, acknowledged: bool) -> bytes:
    """Channels do not overlap, so they are shown as Wi-Fi's 1, 6 and 11, and then as those from 36 on."""
    mhz, band = (2412 + 25 * channel, _OFDM_2_GHZ) if channel < 3 else (5120 + 20 * channel, _OFDM_5_GHZ)
    fields = (first_bit_ns // 1000, _HAS_FCS, round(2 * mbps), mhz, band, 0 if acknowledged else _NO_ACK)
    return _RADIOTAP.pack(0, 0, _RADIOTAP.size, _PRESENT, *fields)


def _block(kind: int, body: bytes, options: dict[int, bytes]) -> bytes:
    listed = (struct.pack("<HH", code, len(value)) + _padded(value) for code, value in options.items())
    body = _padded(body) + b"".join(listed) + bytes(4)
    length = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + length + body + length


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)
