"""A block is a node's values for one topic, as they travel. A codec says how many bits each value gets."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import msgspec
import numpy as np
from numpy.typing import NDArray

from protocols.transport.wire import Reader, bitmap, varint, varint_size

Vector = NDArray[np.float64]


class Block(msgspec.Struct, frozen=True, gc=False):
    """Immutable and already decoded, so that one object serves every receiver."""

    #: Machine floats, holding exactly what the encoding preserves.
    data: bytes
    #: The length of its encoding.
    size: int
    #: When it was computed. This is not on the air: only the trace and the observer read it.
    born: int
    codec: "Codec"

    def values(self) -> list[float]:
        return list(array(self.codec.typecode, self.data))


class Codec(ABC):
    """How the values of a topic go on the air. `Floats` is one with any number of bits."""

    #: The machine floats that receivers get: single or double precision.
    typecode: Literal["f", "d", "B"]

    @abstractmethod
    def block(self, values: Sequence[float], now: int) -> Block:
        """What receivers will get for these values, and how many bytes that takes."""

    @abstractmethod
    def encode(self, block: Block) -> bytes:
        """The block's bytes. An empty result stands for a block of zeros."""

    @abstractmethod
    def decode(self, reader: Reader, count: int) -> Sequence[float]:
        """Read the `count` values of a block that is not empty."""


#: One codec for all values, or one for each (phase, topic). A topic that is not listed loses nothing.
Encoding = Codec | Mapping[tuple[int, int], Codec]


@dataclass(frozen=True)
class MachineFloats(Codec):
    """Values go as the machine's floats, whole or without their least significant byte, which is fast.

    If `sparse`, a bitmap marks those that are not zero, and only they are sent.
    """

    typecode: Literal["f", "d"]
    width: int
    sparse: bool

    def block(self, values: Sequence[float], now: int) -> Block:
        count, step = len(values), 4 if self.typecode == "f" else 8
        if not self.sparse:
            return Block(array(self.typecode, values).tobytes(), count * step, now, self)
        if not any(values):
            return Block(bytes(count * step), 0, now, self)
        raw = bytearray(array(self.typecode, values))
        if self.width < step:
            raw[::step] = bytes(count)
        sent = count - array("I" if step == 4 else "Q", raw).count(0)
        return Block(bytes(raw), sent and (count + 7) // 8 + sent * self.width, now, self)

    def encode(self, block: Block) -> bytes:
        step = array(self.typecode).itemsize
        values = [block.data[end - self.width : end] for end in range(step, len(block.data) + 1, step)]
        if not self.sparse:
            return b"".join(values)
        sent = [value for value in values if any(value)]
        return bitmap([*map(any, values)]) + b"".join(sent) if sent else b""

    def decode(self, reader: Reader, count: int) -> Sequence[float]:
        step = array(self.typecode).itemsize
        present = reader.bitmap(count) if self.sparse else [True] * count
        values = ((reader.take(self.width) if sent else b"").rjust(step, b"\0") for sent in present)
        return array(self.typecode, b"".join(values))


class Octets(Codec):
    """A message of any length, which goes with that length. Its values are its bytes."""

    typecode = "B"

    def block(self, values: Sequence[float], now: int) -> Block:
        data = bytes(values)  # type: ignore[arg-type]
        return Block(data, len(data) and len(data) + varint_size(len(data)), now, self)

    def encode(self, block: Block) -> bytes:
        return block.data and varint(len(block.data)) + block.data

    def decode(self, reader: Reader, count: int) -> Sequence[float]:
        return reader.take(reader.varint())


OCTETS = Octets()
PLAIN = MachineFloats("d", 8, sparse=False)
#: Loses nothing.
SPARSE = MachineFloats("d", 8, sparse=True)
#: Keeps 16 significant bits.
SHORT = MachineFloats("f", 3, sparse=True)

#: Stands for a topic that is held back in this round.
NOTHING = Block(b"", 0, 0, PLAIN)
