"""What a node tells its neighbours about the traffic between them, and the bytes that carry it."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from protocols.transport.wire import Reader, varint

#: (the neighbour that it is for, the service's place in the island's list, whether it is an offer). An offer
#: gives the flow that the writer's allocation has on its link for the service's whole commodity.
NoteKey = tuple[int, int, bool]

#: A rate goes as its binary logarithm in two bytes, with this many steps to a factor of two.
_STEPS, _ONE = 512, 1 << 15
#: A share goes in one byte, in steps of one in this many.
_WHOLE = 200
#: Traffic with a greater `part` has surely gone round a loop. A note cannot say much more than this.
MOST_PART = 1.1


class Traffic(NamedTuple):
    """Some of one service's traffic. Each field adds up where routes join, and divides where they fork."""

    mbps: float = 0.0
    #: How much of that is within the service's floor.
    floor_mbps: float = 0.0
    #: Its share of the service's whole rate. More than 1 means that it has gone round a loop.
    part: float = 0.0

    def plus(self, other: "Traffic") -> "Traffic":
        return Traffic(self.mbps + other.mbps, self.floor_mbps + other.floor_mbps, self.part + other.part)

    def times(self, factor: float) -> "Traffic":
        return Traffic(self.mbps * factor, self.floor_mbps * factor, self.part * factor)

    def near(self, other: "Traffic", tolerance: float) -> bool:
        most = tolerance * self.mbps
        return abs(self.mbps - other.mbps) <= most and abs(self.floor_mbps - other.floor_mbps) <= 4 * most


def encode_notes(notes: Mapping[NoteKey, Traffic]) -> bytes:
    """For each: two varints for its key, the rate, and but for an offer the floor's share and the part."""
    data = b""
    for (neighbour, service, offer), (mbps, floor_mbps, part) in notes.items():
        level = mbps and min(max(1, round(math.log2(mbps) * _STEPS) + _ONE), 2 * _ONE - 1)
        shares = (min(round(share * _WHOLE), 255) for share in (mbps and floor_mbps / mbps, part))
        data += varint(neighbour) + varint(2 * service + offer) + int(level).to_bytes(2)
        data += b"" if offer else bytes(shares)
    return data


@lru_cache(maxsize=256)
def read_notes(data: bytes) -> dict[NoteKey, Traffic]:
    """The inverse of `encode_notes`, to within 0.07% of a rate. Raises `DecodeError`."""
    reader, notes = Reader(data), {}
    while reader.left:
        neighbour, (service, offer) = reader.varint(), divmod(reader.varint(), 2)
        level, (floor, part) = int.from_bytes(reader.take(2)), (0, 0) if offer else reader.take(2)
        mbps = 2 ** ((level - _ONE) / _STEPS) if level else 0.0
        notes[neighbour, service, bool(offer)] = Traffic(mbps, mbps * floor / _WHOLE, part / _WHOLE)
    return notes
