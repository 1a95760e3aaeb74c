"""The messages that carry blocks, and their encoding.

Both open with a byte of flags, then the view (4 bytes) if it is not 0, then the calm count if it is
not 0. Their blocks come last: a bitmap of those that are not empty, then those. Receivers know the
number of values in each block from their set-up.
"""

from collections.abc import Callable, Sequence
from operator import attrgetter

import msgspec

from protocols.exchange.blocks import Block, Codec, Reader, bitmap, varint, varint_size

_HAS_VIEW, _HAS_CALM = 1, 2
_block_size = attrgetter("size")


class Packet(msgspec.Struct, frozen=True, gc=False):
    """Lockstep: the `index`th packet of its sender in a step. The script says what its blocks are."""

    view: int
    calm: int
    step: int
    index: int
    blocks: Sequence[Block]

    def __len__(self) -> int:
        small = self.step < 2**14 and self.index < 128
        numbers = 2 + (self.step >= 128) if small else varint_size(self.step) + varint_size(self.index)
        return _size(self) + numbers

    def encode(self, codec: Codec) -> bytes:
        return _head(self) + varint(self.step) + varint(self.index) + _tail(self, codec)

    @classmethod
    def decode(cls, data: bytes, codec: Codec, lengths: Callable[[int, int], Sequence[int]]) -> "Packet":
        """`lengths(step, index)` gives the number of values in each block."""
        reader = Reader(data)
        view, calm = _read_head(reader)
        step, index = reader.varint(), reader.varint()
        return cls(view, calm, step, index, _read_tail(reader, codec, lengths(step, index)))


class Bundle(msgspec.Struct, frozen=True, gc=False):
    """Free mode: the newest blocks that the sender has, each with its feed and its age in timer periods."""

    view: int
    calm: int
    tick: int
    feeds: Sequence[int]
    ages: Sequence[int]
    blocks: Sequence[Block]

    def __len__(self) -> int:
        return _size(self) + sum(map(varint_size, self._numbers()))

    def encode(self, codec: Codec) -> bytes:
        return _head(self) + b"".join(map(varint, self._numbers())) + _tail(self, codec)

    @classmethod
    def decode(cls, data: bytes, codec: Codec, lengths: Sequence[int]) -> "Bundle":
        """`lengths` has the number of values of each feed."""
        reader = Reader(data)
        view, calm = _read_head(reader)
        tick, count = reader.varint(), reader.varint()
        feeds, ages = ([reader.varint() for _ in range(count)] for _ in range(2))
        return cls(view, calm, tick, feeds, ages, _read_tail(reader, codec, [lengths[f] for f in feeds]))

    def _numbers(self) -> tuple[int, ...]:
        return (self.tick, len(self.feeds), *self.feeds, *self.ages)


def _size(message: Packet | Bundle) -> int:
    head = 1 + (message.view and 4) + (message.calm and varint_size(message.calm))
    return head + (len(message.blocks) + 7) // 8 + sum(map(_block_size, message.blocks))


def _head(message: Packet | Bundle) -> bytes:
    view = message.view.to_bytes(4) if message.view else b""
    calm = varint(message.calm) if message.calm else b""
    return bytes([bool(view) * _HAS_VIEW | bool(calm) * _HAS_CALM]) + view + calm


def _tail(message: Packet | Bundle, codec: Codec) -> bytes:
    bodies = [codec.encode(block) for block in message.blocks]
    return bitmap([bool(body) for body in bodies]) + b"".join(bodies)


def _read_head(reader: Reader) -> tuple[int, int]:
    (flags,) = reader.take(1)
    view = int.from_bytes(reader.take(4)) if flags & _HAS_VIEW else 0
    return view, reader.varint() if flags & _HAS_CALM else 0


def _read_tail(reader: Reader, codec: Codec, lengths: Sequence[int]) -> list[Block]:
    present = reader.bitmap(len(lengths))
    return [codec.decode(reader, count, not sent) for count, sent in zip(lengths, present, strict=True)]
