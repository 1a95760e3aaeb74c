"""The packets that carry blocks, and their encoding.

Their blocks come last: a bitmap of those that are not empty, then those. Receivers know the number of
values in each block from their plan.
"""

from array import array
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

from protocols.exchange.blocks import Block, Codec
from protocols.exchange.relays import MulticastStream
from protocols.transport.messages import BUNDLE, VALUES, ControlPacket
from protocols.transport.wire import Reader, bitmap, varint, varint_size

_block_size = attrgetter("size")


class Values(ControlPacket, frozen=True):
    """Lockstep: the `index`th packet of its sender in a step. Forwarding tables name the blocks."""

    wire_tag = VALUES

    codec: Codec
    step: int
    index: int
    blocks: Sequence[Block]
    #: For the trace: what each block is.
    labels: Sequence[MulticastStream] = ()

    def describe(self, ids: Sequence[str]) -> dict[str, Any]:
        return _describe(self.blocks, self.labels, self.codec, ids)

    def __len__(self) -> int:
        return varint_size(self.step) + varint_size(self.index) + _size(self.blocks)

    def encode(self) -> bytes:
        return varint(self.step) + varint(self.index) + _encode(self.blocks, self.codec)

    @classmethod
    def decode(cls, data: bytes, codec: Codec, lengths: Callable[[int, int], Sequence[int]]) -> "Values":
        """`lengths(step, index)` gives the number of values in each block."""
        reader = Reader(data)
        step, index = reader.varint(), reader.varint()
        return cls(codec, step, index, _decode(reader, codec, lengths(step, index)))


class Bundle(ControlPacket, frozen=True):
    """Free mode: the newest blocks that the sender has, each with its stream and its age in timer periods."""

    wire_tag = BUNDLE

    codec: Codec
    tick: int
    streams: Sequence[int]
    ages: Sequence[int]
    blocks: Sequence[Block]
    #: For the trace: what each stream is.
    labels: Sequence[MulticastStream] = ()

    def describe(self, ids: Sequence[str]) -> dict[str, Any]:
        return _describe(self.blocks, [self.labels[stream] for stream in self.streams], self.codec, ids)

    def __len__(self) -> int:
        return sum(map(varint_size, self._numbers())) + _size(self.blocks)

    def encode(self) -> bytes:
        return b"".join(map(varint, self._numbers())) + _encode(self.blocks, self.codec)

    @classmethod
    def decode(cls, data: bytes, codec: Codec, lengths: Sequence[int]) -> "Bundle":
        """`lengths` has the number of values of each stream."""
        reader = Reader(data)
        tick, count = reader.varint(), reader.varint()
        streams, ages = ([reader.varint() for _ in range(count)] for _ in range(2))
        return cls(codec, tick, streams, ages, _decode(reader, codec, [lengths[n] for n in streams]))

    def _numbers(self) -> tuple[int, ...]:
        return (self.tick, len(self.streams), *self.streams, *self.ages)


def _describe(
    blocks: Sequence[Block], labels: Sequence[MulticastStream], codec: Codec, ids: Sequence[str]
) -> dict[str, Any]:
    return {
        f"{label.name} of {ids[label.origin]}": array(codec.typecode, block.data).tolist()
        for block, label in zip(blocks, labels, strict=False)
        if block.size
    }


def _size(blocks: Sequence[Block]) -> int:
    size: int = sum(map(_block_size, blocks))
    return (len(blocks) + 7) // 8 + size


def _encode(blocks: Sequence[Block], codec: Codec) -> bytes:
    bodies = [codec.encode(block) for block in blocks]
    return bitmap([bool(body) for body in bodies]) + b"".join(bodies)


def _decode(reader: Reader, codec: Codec, lengths: Sequence[int]) -> list[Block]:
    present = reader.bitmap(len(lengths))
    return [codec.decode(reader, count, not sent) for count, sent in zip(lengths, present, strict=True)]
