"""What one node sends in one frame, and its encoding.

flags      1 byte: lossy, and which of the next fields are there
number     varint; a node numbers its frames in a row
view       4 bytes, if any packet belongs to a view other than 0
polls      a count, then the neighbours that are asked to acknowledge at once
acks       a count, then for each neighbour: it, its latest frame heard, a bitmap of that and earlier ones
packets    each after a varint of its length and tag
"""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import msgspec

from protocols.transport.wire import Reader, varint, varint_size

_LOSSY, _VIEW, _POLLS, _ACKS = 1, 2, 4, 8
_TAGS = 4
#: The tags. All the rare packets share one, and MessagePack tells them apart.
VALUES, BUNDLE, RARE, SEGMENT = range(_TAGS)


class ControlPacket(msgspec.Struct, frozen=True, gc=False):
    """Immutable, with the size of its encoding as its `len`."""

    wire_tag: ClassVar[int]
    #: Whether it means something only to nodes that hold the sender's view of the mesh.
    in_view: ClassVar[bool] = True

    def __len__(self) -> int:
        raise NotImplementedError

    def encode(self) -> bytes:
        raise NotImplementedError

    def describe(self, ids: Sequence[str]) -> dict[str, Any]:
        """Its contents, for the trace. `ids` are those of the nodes."""
        fields = msgspec.structs.asdict(self).items()
        return {name: f"{len(value)} bytes" if type(value) is bytes else value for name, value in fields}


class RarePacket(ControlPacket, frozen=True, array_like=True, omit_defaults=True):
    wire_tag = RARE
    #: Its heading in the overhead account.
    kind: ClassVar[str]

    def __len__(self) -> int:
        return len(self.encode())

    def encode(self) -> bytes:
        return msgspec.msgpack.encode(self)


class Segment(ControlPacket, frozen=True):
    """`size` bytes of a packet that is too long for one frame."""

    wire_tag = SEGMENT

    #: Tells the sender's segmented packets apart.
    serial: int
    index: int
    count: int
    start: int
    size: int
    packet: ControlPacket

    def __len__(self) -> int:
        return sum(map(varint_size, self._numbers())) + self.size

    def encode(self) -> bytes:
        return b"".join(map(varint, self._numbers())) + self.packet.encode()[self.start :][: self.size]

    def describe(self, ids: Sequence[str]) -> dict[str, Any]:
        whole = {} if self.index else self.packet.describe(ids)
        return {"segment": f"{self.index + 1} of {self.count}"} | whole

    def _numbers(self) -> tuple[int, ...]:
        return self.serial, self.index, self.count * _TAGS + self.packet.wire_tag


#: (the neighbour's latest frame that was heard, a bit for that frame and for each before it)
Ack = tuple[int, int]


class Pending(msgspec.Struct, gc=False):
    """A packet, as its sender keeps it until it has been acknowledged."""

    packet: ControlPacket
    #: With its length and tag.
    size: int
    kind: str
    round: int | None
    #: The neighbours that have yet to acknowledge it.
    awaited: set[int]
    #: Whether they are polled from the first, as they may have nothing to send.
    prompt: bool
    in_view: bool
    serial: int
    tries: int = 0
    #: The last frame that held it, and a bit for that one and for each before it that did.
    last: int = 0
    frames: int = 0
    sent_at: int = 0
    due: int = 0
    #: For the trace: when it was handed over.
    made_at: int | None = None


class Datagram(msgspec.Struct, frozen=True, gc=False):
    number: int
    #: The sender has lately missed a frame.
    lossy: bool
    #: None if no packet belongs to a view.
    view: int | None
    polls: Sequence[int]
    acks: dict[int, Ack]
    packets: Sequence[ControlPacket]
    size: int
    #: Whether any packet is a segment.
    segmented: bool = False
    #: Not on the air: only the trace reads it, as the frame starts.
    sources: Sequence[Pending] = ()

    def __len__(self) -> int:
        return self.size

    def encode(self) -> bytes:
        flags = self.lossy * _LOSSY | bool(self.view) * _VIEW
        flags |= bool(self.polls) * _POLLS | bool(self.acks) * _ACKS
        numbers = [len(self.polls), *self.polls] if self.polls else []
        if self.acks:
            numbers += [len(self.acks), *(n for node, ack in self.acks.items() for n in (node, *ack))]
        head = bytes([flags]) + varint(self.number) + (self.view.to_bytes(4) if self.view else b"")
        packets = (varint(len(p) * _TAGS + p.wire_tag) + p.encode() for p in self.packets)
        return head + b"".join(map(varint, numbers)) + b"".join(packets)


class Parsed(NamedTuple):
    number: int
    lossy: bool
    view: int
    polls: list[int]
    acks: dict[int, Ack]
    #: (tag, encoding)
    packets: list[tuple[int, bytes]]


def parse(data: bytes) -> Parsed:
    """The inverse of `Datagram.encode`. In a run, receivers share the sender's object instead."""
    reader = Reader(data)
    (flags,) = reader.take(1)
    number, view = reader.varint(), int.from_bytes(reader.take(4 * bool(flags & _VIEW)))
    polls = [reader.varint() for _ in range(flags & _POLLS and reader.varint())]
    acks = {
        reader.varint(): (reader.varint(), reader.varint()) for _ in range(flags & _ACKS and reader.varint())
    }
    packets = []
    while reader.position < len(data):
        length, tag = divmod(reader.varint(), _TAGS)
        packets.append((tag, reader.take(length)))
    return Parsed(number, bool(flags & _LOSSY), view, polls, acks, packets)


def framed_size(packet_bytes: int) -> int:
    """A packet with its length and tag."""
    return packet_bytes + varint_size(packet_bytes * _TAGS)


#: The names that these had in release 0.2.
Packet = ControlPacket
Message = Datagram
