"""A node's values for one topic, as they travel."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import msgspec
import numpy as np
from numpy.typing import NDArray

from protocols.transport.wire import Reader, bitmap

Vector = NDArray[np.float64]


class Block(msgspec.Struct, frozen=True, gc=False):
    """Immutable and already decoded, so that one object serves every receiver."""

    #: Machine floats, holding exactly what the encoding preserves.
    data: bytes
    #: The length of its encoding.
    size: int
    #: When it was computed. This is not on the air: only the trace and the observer read it.
    born: int


#: Stands for a topic that is not sent in this round.
NOTHING = Block(b"", 0, 0)


@dataclass(frozen=True)
class Codec:
    """Values go as floats, whole or without their least significant byte.

    If `sparse`, a bitmap marks those that are not zero and only they are sent; a block of zeros is
    empty. A value counts as zero when its first byte is, which is below 10⁻³⁷.
    """

    typecode: Literal["f", "d"]
    width: int
    sparse: bool

    def block(self, values: Sequence[float], now: int) -> Block:
        count, step = len(values), 4 if self.typecode == "f" else 8
        if not self.sparse:
            return Block(array(self.typecode, values).tobytes(), count * step, now)
        if not any(values):
            return Block(bytes(count * step), 0, now)
        raw = bytearray(array(self.typecode, values))
        if self.width < step:
            raw[::step] = bytes(count)
        sent = count - raw[step - 1 :: step].count(0)
        return Block(bytes(raw), sent and (count + 7) // 8 + sent * self.width, now)

    def encode(self, block: Block) -> bytes:
        step = array(self.typecode).itemsize
        values = [block.data[end - self.width : end] for end in range(step, len(block.data) + 1, step)]
        if not self.sparse:
            return b"".join(values)
        sent = [value for value in values if value[-1]]
        return bitmap([bool(value[-1]) for value in values]) + b"".join(sent) if sent else b""

    def decode(self, reader: Reader, count: int, empty: bool) -> Block:
        start, step = reader.position, array(self.typecode).itemsize
        present = [False] * count if empty else reader.bitmap(count) if self.sparse else [True] * count
        data = b"".join((reader.take(self.width) if sent else b"").rjust(step, b"\0") for sent in present)
        return Block(data, reader.position - start, 0)


PLAIN = Codec("d", 8, sparse=False)
#: Loses nothing.
SPARSE = Codec("d", 8, sparse=True)
#: Keeps 16 significant bits.
SHORT = Codec("f", 3, sparse=True)
