"""A control frame as bytes: 802.11 on the air, and Ethernet on a cable. docs/messages.md has the layout."""

import struct
from typing import NamedTuple
from zlib import crc32

from emulator.mac.access import answer_ns
from emulator.mac.fragments import FRAGMENT_HEADER_BYTES, FRAGMENT_NUMBERS
from emulator.mac.framing import ACK
from emulator.phy.frames import Fragment, Frame
from protocols.transport.messages import Datagram, whole
from protocols.transport.wire import DecodeError
from scenarios.errors import InputError

#: IEEE 802's two EtherTypes for local experiments: for datagrams and fragments, and for a user's messages.
BUILT_IN, OWN = b"\x88\xb5", b"\x88\xb6"
BROADCAST, BSSID = b"\xff" * 6, b"\x02fmesh"
#: In place of a radio's number, in the address of a node's cables.
CABLE = 0xFF
_DATA, _ACK, _RETRY = 0x08, 0xD4, 0x08
_LLC = b"\xaa\xaa\x03\0\0\0"
#: The first byte of a fragment has two flags and the code of its message's first packet, or one of these.
_FRAGMENT, _LAST = 0x80, 0x40
_ACK_CODE, _HELLO_CODE, _OWN_CODE = 61, 62, 63


class Decoded(NamedTuple):
    sender: int
    #: Whether the message is a user's own, and no `Datagram`.
    own: bool
    body: bytes | Fragment


def encode_frame(frame: Frame, sequence: int = 0) -> bytes:
    """All of its `size` bytes. `sequence` is 802.11's sequence number."""
    radio, to = frame.radio.index if frame.radio else CABLE, frame.send.to
    sender = _address(frame.sender, radio)
    if frame.send is ACK:
        assert frame.to is not None
        data = struct.pack("<BBH", _ACK, 0, 0) + _address(frame.to, radio)
    else:
        data = (BROADCAST if to is None else _address(to, radio)) + sender
        if frame.radio:
            reserved_us = 0 if to is None else answer_ns(int(frame.mbps)) // 1000
            head = struct.pack("<BBH", _DATA, _RETRY * frame.repeat, reserved_us)
            data = head + data + BSSID + struct.pack("<H", sequence % 4096 << 4) + _LLC
        data += _body(frame)
    return data + struct.pack("<I", crc32(data))


def decode_frame(data: bytes, on_cable: bool) -> Decoded:
    """The inverse of `encode_frame`, for a frame that is no acknowledgement. Raises `DecodeError`."""
    sender_at, type_at = (6, 12) if on_cable else (10, 30)
    if len(data) < type_at + 6 or data[-4:] != struct.pack("<I", crc32(data[:-4])):
        raise DecodeError("the checksum is wrong")
    sender = int.from_bytes(data[sender_at + 3 : sender_at + 6])
    ethertype, body = data[type_at : type_at + 2], data[type_at + 2 : -4]
    if ethertype not in (BUILT_IN, OWN):
        raise DecodeError(f"the EtherType 0x{ethertype.hex()} is unknown")
    if ethertype == OWN or not body or body[0] < _FRAGMENT:
        return Decoded(sender, ethertype == OWN, body)
    if not (part := body[FRAGMENT_HEADER_BYTES:]):
        raise DecodeError("a fragment is empty")
    number, start = divmod(int.from_bytes(body[1:FRAGMENT_HEADER_BYTES]), FRAGMENT_NUMBERS)
    fragment = Fragment(number, start, start + len(part), bool(body[0] & _LAST), part)
    return Decoded(sender, body[0] % _LAST == _OWN_CODE, fragment)


def _address(node: int, radio: int) -> bytes:
    """One of those that are administered locally."""
    return bytes([2, 0, radio]) + node.to_bytes(3)


def _body(frame: Frame) -> bytes:
    """With its EtherType."""
    message, fragment = frame.send.message, frame.fragment
    data = _encode_message(message, frame.send.kind)
    if fragment is None:
        return (BUILT_IN if type(message) is Datagram else OWN) + data
    if len(data) > FRAGMENT_NUMBERS:
        raise InputError(
            f"a message of kind {frame.send.kind!r} has {len(data):,} bytes, and fragments can carry at most "
            f"{FRAGMENT_NUMBERS:,}; split it, or run without medium.serialise and --pcap"
        )
    head = bytes([_FRAGMENT | _LAST * fragment.last | _code(message)])
    place = (fragment.number * FRAGMENT_NUMBERS + fragment.start).to_bytes(FRAGMENT_HEADER_BYTES - 1)
    return BUILT_IN + head + place + data[fragment.start : fragment.end]


def _code(message: object) -> int:
    if type(message) is not Datagram:
        return _OWN_CODE
    if message.packets:
        return whole(message.packets[0]).code()
    return _HELLO_CODE if message.hello else _ACK_CODE


def _encode_message(message: object, kind: str) -> bytes:
    if isinstance(message, bytes | bytearray):
        return bytes(message)
    name, encode = type(message).__name__, getattr(message, "encode", None)
    if not callable(encode):
        raise InputError(
            f"the protocol sent a {name} (kind {kind!r}), which cannot be put on the air as bytes; send "
            "bytes, or an object with a method encode(self) -> bytes. For medium.serialise, also give your "
            "agent a method decode(self, data) that returns the object"
        )
    data, size = encode(), len(message)  # type: ignore[arg-type]
    if not isinstance(data, bytes) or len(data) != size:
        found = f"{len(data)} bytes" if isinstance(data, bytes) else f"a {type(data).__name__}"
        raise InputError(
            f"{name}.encode() returned {found}, but the message was charged its len() of {size} bytes; "
            "make len() the length of the bytes that encode() returns"
        )
    return data
