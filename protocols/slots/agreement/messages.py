"""The messages of slot agreement, and their bytes. All numbers are little-endian."""

import struct
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import NamedTuple

from protocols.slots.schedule import ArcUse

_HEAD = struct.Struct("<BQHH?H")
#: A record opens with its tag: link, channel, capacity and count of flows; or service, rate and floor.
_ARC, _ARC_TAG = struct.Struct("<BHBdH"), 0
_RATE, _RATE_TAG = struct.Struct("<BHdd"), 1
_FLOW = struct.Struct("<Hf")
_LARGEST_FLOW = 3e38


class Kind(IntEnum):
    CALL = 0
    REPORT = 1
    PLAN = 2
    READY = 3
    GO = 4
    ACK = 5

    @property
    def heading(self) -> str:
        return f"slot-{self.name.lower()}"


class Wave(NamedTuple):
    """One attempt to agree. A later one replaces an earlier one."""

    start_ns: int
    root: int


class Message(NamedTuple):
    kind: Kind
    wave: Wave
    #: The sender's parent in the wave's tree. The root is its own.
    parent: int
    #: `REPORT`, `PLAN`: some node is sending by an older schedule.
    running: bool = False
    #: `REPORT`, `PLAN`: how many nodes the records speak for. `ACK`: the kind that is acknowledged.
    number: int = 0
    #: `REPORT`, `PLAN`: records. `CALL`: the nodes asked to answer. `ACK`: the node that it is for.
    body: bytes = b""


class Rate(NamedTuple):
    """What a source has been allocated. The service goes by its place in the service list."""

    service: int
    rate_mbps: float
    floor_mbps: float


def encode(message: Message) -> bytes:
    kind, wave, parent, running, number, body = message
    return _HEAD.pack(kind, *wave, parent, running, number) + body


def decode(data: bytes) -> Message:
    kind, start_ns, root, parent, running, number = _HEAD.unpack_from(data)
    return Message(Kind(kind), Wave(start_ns, root), parent, running, number, data[_HEAD.size :])


def encode_nodes(nodes: Sequence[int]) -> bytes:
    return struct.pack(f"<{len(nodes)}H", *nodes)


def decode_nodes(body: bytes) -> tuple[int, ...]:
    return struct.unpack(f"<{len(body) // 2}H", body)


def encode_records(rates: Iterable[Rate], uses: Iterable[ArcUse]) -> bytes:
    """Records can be joined end to end. Flows go in single precision."""
    parts = [_RATE.pack(_RATE_TAG, *rate) for rate in rates]
    for link, channel, capacity, flows in uses:
        parts.append(_ARC.pack(_ARC_TAG, link, channel, capacity, len(flows)))
        parts += (_FLOW.pack(service, min(mbps, _LARGEST_FLOW)) for service, mbps in flows)
    return b"".join(parts)


def decode_records(body: bytes) -> tuple[list[Rate], list[ArcUse]]:
    rates, uses, at = [], [], 0
    while at < len(body):
        if body[at] == _RATE_TAG:
            rates.append(Rate(*_RATE.unpack_from(body, at)[1:]))
            at += _RATE.size
        else:
            _, link, channel, capacity, count = _ARC.unpack_from(body, at)
            start, at = at + _ARC.size, at + _ARC.size + count * _FLOW.size
            uses.append(ArcUse(link, channel, capacity, tuple(_FLOW.iter_unpack(body[start:at]))))
    return rates, uses
