"""What one node sends in one frame: a `Datagram` of acknowledgements and `ControlPacket`s.

docs/messages.md gives the layout of the bytes. Unless `medium.serialise` is set, receivers share the sender's
objects and nothing is encoded, so each class also knows its size without encoding itself.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, ClassVar

import msgspec

from protocols.transport.wire import DecodeError, Reader, varint, varint_size

#: The flags of a datagram. The top bit is never set: it marks a fragment, which the MAC makes.
_LOSSY, _VIEW, _POLLS, _ACKS, _HELLO, _CLAIMS, _UNKNOWN = 1, 2, 4, 8, 16, 32, 64
#: Lockstep packets of this kind have the layout of prices and flows. A flag lets a capture tell them apart.
_CLAIMS_KIND = "slot-claims"
_TAGS = 4
#: The tags. All the rare packets share one, and their first field tells them apart.
VALUES, BUNDLE, RARE, SEGMENT = range(_TAGS)
#: The codes by which a segment names its packet. Prices and flows have 0 and 1.
BUNDLE_CODE, FIRST_RARE_CODE = 2, 3


class ControlPacket(msgspec.Struct, frozen=True, gc=False):
    """One unit of reliable delivery. It is immutable, and its `len` is the size of its encoding."""

    wire_tag: ClassVar[int]
    #: Whether it means something only to nodes that hold the sender's view of the mesh.
    in_view: ClassVar[bool] = True

    def __len__(self) -> int:
        raise NotImplementedError

    def encode(self) -> bytes:
        raise NotImplementedError

    def code(self) -> int:
        """The number by which its segments say what kind of packet they are part of."""
        raise NotImplementedError

    def births(self) -> Sequence[int]:
        """When each of its blocks of values was computed. This is for onlookers, and is not on the air."""
        return ()

    def describe(self, ids: Sequence[str]) -> dict[str, Any]:
        """Its contents, for the trace. `ids` are those of the nodes."""
        fields = msgspec.structs.asdict(self).items()
        return {name: f"{len(value)} bytes" if type(value) is bytes else value for name, value in fields}


class RarePacket(ControlPacket, frozen=True, array_like=True, omit_defaults=True):
    """A packet that goes as a MessagePack array of its `tag` and its fields.

    A subclass with a tag of its own is found and decoded by its annotations. A field that may hold a whole
    number must be annotated `int | float`, or it would grow by 8 bytes when a relay sends it on.
    """

    wire_tag = RARE
    #: Its heading in the overhead account.
    kind: ClassVar[str]

    def __len__(self) -> int:
        return len(self.encode())

    def encode(self) -> bytes:
        return msgspec.msgpack.encode(self)

    def code(self) -> int:
        assert type(self.__struct_config__.tag) is int
        return FIRST_RARE_CODE + self.__struct_config__.tag

    @staticmethod
    def decode(data: bytes) -> "RarePacket":
        try:
            # Reading the tag skips over all the rest, and so checks every length before memory is taken.
            tag = msgspec.msgpack.decode(data, type=_Tagged).tag
            return msgspec.msgpack.decode(data, type=_rare_class(tag))
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise DecodeError(str(error)) from None


class _Tagged(msgspec.Struct, array_like=True):
    tag: int


_RARE_CLASSES: dict[object, type[RarePacket]] = {}


def rare_classes(base: type[RarePacket] = RarePacket) -> Iterator[type[RarePacket]]:
    """Every subclass that has a tag, among the modules that have been imported."""
    for each in base.__subclasses__():
        if each.__struct_config__.tag is not None:
            yield each
        yield from rare_classes(each)


def _rare_class(tag: int) -> type[RarePacket]:
    if tag not in _RARE_CLASSES:
        _RARE_CLASSES.update({each.__struct_config__.tag: each for each in rare_classes()})
    with suppress(KeyError):
        return _RARE_CLASSES[tag]
    raise DecodeError(f"no packet has the tag {tag}")


class Encoded(ControlPacket, frozen=True):
    """Bytes that the transport cannot read: values, which take the node's plan, or a segment's part."""

    packet_code: int
    data: bytes
    #: See `Datagram.copy_births`.
    born: list[int] = msgspec.field(default_factory=list)

    @property
    def wire_tag(self) -> int:  # type: ignore[override]
        code = self.packet_code
        return RARE if code >= FIRST_RARE_CODE else BUNDLE if code == BUNDLE_CODE else VALUES

    @property
    def in_view(self) -> bool:  # type: ignore[override]
        return self.wire_tag != RARE or _rare_class(self.packet_code - FIRST_RARE_CODE).in_view

    def __len__(self) -> int:
        return len(self.data)

    def encode(self) -> bytes:
        return self.data

    def code(self) -> int:
        return self.packet_code


class Segment(ControlPacket, frozen=True):
    """`size` bytes of a packet that is too long for one frame."""

    wire_tag = SEGMENT

    #: Tells the sender's segmented packets apart.
    serial: int
    index: int
    count: int
    start: int
    size: int
    #: The whole packet; or after decoding, an `Encoded` of this part alone.
    packet: ControlPacket

    def __len__(self) -> int:
        return sum(map(varint_size, self._numbers())) + self.size

    def encode(self) -> bytes:
        return b"".join(map(varint, self._numbers())) + self.packet.encode()[self.start :][: self.size]

    @classmethod
    def decode(cls, data: bytes) -> "Segment":
        reader = Reader(data)
        serial, index, count, code = (reader.varint() for _ in range(4))
        if index >= count:
            raise DecodeError(f"there is no segment {index + 1} of {count}")
        return cls(serial, index, count, 0, reader.left, Encoded(code, reader.take(reader.left)))

    def describe(self, ids: Sequence[str]) -> dict[str, Any]:
        whole = {} if self.index else self.packet.describe(ids)
        return {"segment": f"{self.index + 1} of {self.count}"} | whole

    def _numbers(self) -> tuple[int, ...]:
        return self.serial, self.index, self.count, self.packet.code()


def whole(packet: ControlPacket) -> ControlPacket:
    """The packet itself, or the one of which it is a segment."""
    return packet.packet if type(packet) is Segment else packet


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
    """The body of one frame. The overhead account lists it under the kind of its first packet."""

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
    #: The sender's notes on the packets. The trace reads them, and only the flag of claims goes on the air.
    sources: Sequence[Pending] = ()
    #: It has no packet and is sent as a sign of life, whatever acknowledgements ride in it.
    hello: bool = False

    def __len__(self) -> int:
        return self.size

    def encode(self) -> bytes:
        flags = self.lossy * _LOSSY | bool(self.view) * _VIEW | self.hello * _HELLO
        flags |= bool(self.polls) * _POLLS | bool(self.acks) * _ACKS
        flags |= any(source.kind == _CLAIMS_KIND for source in self.sources) * _CLAIMS
        numbers = [len(self.polls), *self.polls] if self.polls else []
        if self.acks:
            numbers += [len(self.acks), *(n for node, ack in self.acks.items() for n in (node, *ack))]
        head = bytes([flags]) + varint(self.number) + (self.view.to_bytes(4) if self.view else b"")
        packets = (varint(len(p) * _TAGS + p.wire_tag) + p.encode() for p in self.packets)
        return head + b"".join(map(varint, numbers)) + b"".join(packets)

    @classmethod
    def decode(cls, data: bytes) -> "Datagram":
        """The inverse of `encode`, but that packets of values stay `Encoded`. Raises `DecodeError`."""
        reader = Reader(data)
        (flags,) = reader.take(1)
        if flags >= _UNKNOWN:
            raise DecodeError(f"unknown flags {flags:#04x}")
        read = reader.varint
        number, view = read(), int.from_bytes(reader.take(4 * bool(flags & _VIEW)))
        polls = [read() for _ in range(flags & _POLLS and read())]
        acks = {read(): (read(), read()) for _ in range(flags & _ACKS and read())}
        packets = []
        while reader.left:
            length, tag = divmod(read(), _TAGS)
            packets.append(_decode_packet(tag, reader.take(length)))
        in_view = sum(whole(packet).in_view for packet in packets)
        return cls(
            number, bool(flags & _LOSSY), view if in_view else None, polls, acks, packets, len(data),
            Segment in map(type, packets), (), bool(flags & _HELLO),
        )  # fmt: skip

    def copy_births(self, original: "Datagram") -> None:
        """Note on a decoded copy when its values were computed, so that onlookers can still tell their age.

        Like a packet tag in ns-3, this travels beside the bytes, and no node acts on it.
        """
        for copy, packet in zip(map(whole, self.packets), map(whole, original.packets), strict=False):
            if type(copy) is Encoded:
                copy.born.extend(packet.births())


def _decode_packet(tag: int, data: bytes) -> ControlPacket:
    if tag == RARE:
        return RarePacket.decode(data)
    if tag == SEGMENT:
        return Segment.decode(data)
    return Encoded(BUNDLE_CODE if tag == BUNDLE else Reader(data).varint() & 1, data)


def framed_size(packet_bytes: int) -> int:
    """A packet with its length and tag."""
    return packet_bytes + varint_size(packet_bytes * _TAGS)


#: The names that these had in release 0.2.
Packet = ControlPacket
Message = Datagram
