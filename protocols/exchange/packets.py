"""The packets that carry blocks, and their encoding.

Their blocks come last: a bitmap of those that are not empty, then those. The bytes do not say how many values
a block has. Receivers know that from their plan, which is the same at all nodes that hold the same view.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, compress, repeat
from operator import attrgetter
from typing import Any, NamedTuple

from protocols.exchange.blocks import NOTHING, Block, Codec
from protocols.exchange.relays import MulticastStream
from protocols.transport.messages import BUNDLE, BUNDLE_CODE, VALUES, ControlPacket, Encoded
from protocols.transport.wire import DecodeError, Reader, bitmap, varint, varint_size

#: Which of its blocks a lockstep packet holds: all but the rare ones, all, or those that a bitmap marks.
USUAL, ALL, MARKED = range(3)
_FORMS = 4

_block_size = attrgetter("size")


class Shape(NamedTuple):
    """What a receiver knows of a block before it comes."""

    codec: Codec
    length: int
    rare: bool = False


class BlockPacket(ControlPacket, frozen=True):
    """How the trace shows a packet of blocks: each that is not all zeros, under a title."""

    def labelled(self) -> Iterable[tuple[Block, MulticastStream]]:
        raise NotImplementedError

    def describe(self, ids: Sequence[str]) -> dict[str, Any]:
        return {
            f"{s.name} of {ids[s.origin]}": s.describe(s.origin, block.data, ids)
            if s.describe
            else block.values()
            for block, s in self.labelled()
            if block.size
        }

    def value_names(self, ids: Sequence[str]) -> dict[str, tuple[str, ...]]:
        return {f"{s.name} of {ids[s.origin]}": s.names for b, s in self.labelled() if b.size and s.names}


class Values(BlockPacket, frozen=True):
    """Lockstep: the `index`th packet of its sender in a step. Forwarding tables name the blocks."""

    wire_tag = VALUES

    step: int
    index: int
    #: Under `MARKED`, with `NOTHING` in place of those that are held back.
    blocks: Sequence[Block]
    #: For the trace: what each block is.
    labels: Sequence[MulticastStream] = ()
    form: int = USUAL

    @classmethod
    def of(
        cls, step: int, index: int, blocks: Sequence[Block], labels: Sequence[MulticastStream], usual: int
    ) -> "Values":
        """In the shortest form. `blocks` has one for every stream, and the first `usual` are not rare."""
        held = [block is NOTHING for block in blocks]
        if all(held[usual:]) and not any(held[:usual]):
            return cls(step, index, blocks[:usual], labels)
        return cls(step, index, blocks, labels, MARKED if any(held) else ALL)

    def labelled(self) -> Iterable[tuple[Block, MulticastStream]]:
        return zip(self.blocks, self.labels, strict=False)

    def __len__(self) -> int:
        head = varint_size(self.step) + varint_size(self.index * _FORMS + self.form)
        if self.form == MARKED:
            return head + (len(self.blocks) + 7) // 8 + _size(self._sent())
        return head + _size(self.blocks)

    def encode(self) -> bytes:
        marks = bitmap([block is not NOTHING for block in self.blocks]) if self.form == MARKED else b""
        return varint(self.step) + varint(self.index * _FORMS + self.form) + marks + _encode(self._sent())

    @classmethod
    def decode(
        cls, packet: Encoded, shapes_of: Callable[[int, int], Sequence[Shape] | None]
    ) -> "Values | None":
        """`shapes_of(step, index)` gives the packet's streams, or None if this node has no use for it."""
        reader = Reader(packet.data)
        step, (index, form) = reader.varint(), divmod(reader.varint(), _FORMS)
        if form > MARKED:
            raise DecodeError(f"no packet of values has the form {form}")
        if (shapes := shapes_of(step, index)) is None:
            return None
        if form == USUAL:
            shapes = [shape for shape in shapes if not shape.rare]
        marks = reader.bitmap(len(shapes)) if form == MARKED else [True] * len(shapes)
        sent = iter(_decode(reader, list(compress(shapes, marks)), packet.born))
        return cls(step, index, [next(sent) if mark else NOTHING for mark in marks], (), form)

    def code(self) -> int:
        return self.step & 1

    def births(self) -> Sequence[int]:
        return [block.born for block in self._sent()]

    def _sent(self) -> list[Block]:
        return [block for block in self.blocks if block is not NOTHING]


class Bundle(BlockPacket, frozen=True):
    """Free mode: the newest blocks that the sender has, each with its stream and its age in timer periods."""

    wire_tag = BUNDLE

    tick: int
    streams: Sequence[int]
    ages: Sequence[int]
    blocks: Sequence[Block]
    #: For the trace: what each stream is.
    labels: Sequence[MulticastStream] = ()

    def labelled(self) -> Iterable[tuple[Block, MulticastStream]]:
        return zip(self.blocks, [self.labels[stream] for stream in self.streams], strict=True)

    def __len__(self) -> int:
        return sum(map(varint_size, self._numbers())) + _size(self.blocks)

    def encode(self) -> bytes:
        return b"".join(map(varint, self._numbers())) + _encode(self.blocks)

    @classmethod
    def decode(cls, packet: Encoded, shape_of: Callable[[int], Shape]) -> "Bundle":
        reader = Reader(packet.data)
        tick, count = reader.varint(), reader.varint()
        streams, ages = ([reader.varint() for _ in range(count)] for _ in range(2))
        return cls(tick, streams, ages, _decode(reader, [*map(shape_of, streams)], packet.born))

    def code(self) -> int:
        return BUNDLE_CODE

    def births(self) -> Sequence[int]:
        return [block.born for block in self.blocks]

    def _numbers(self) -> tuple[int, ...]:
        return (self.tick, len(self.streams), *self.streams, *self.ages)


def _size(blocks: Sequence[Block]) -> int:
    size: int = sum(map(_block_size, blocks))
    return (len(blocks) + 7) // 8 + size


def _encode(blocks: Sequence[Block]) -> bytes:
    bodies = [block.codec.encode(block) for block in blocks]
    return bitmap([bool(body) for body in bodies]) + b"".join(bodies)


def _decode(reader: Reader, shapes: Sequence[Shape], births: Sequence[int]) -> list[Block]:
    present = reader.bitmap(len(shapes))
    blocks = [
        codec.block(codec.decode(reader, length) if sent else [0.0] * length, born)
        for (codec, length, _), sent, born in zip(shapes, present, chain(births, repeat(0)), strict=False)
    ]
    reader.end()
    return blocks
