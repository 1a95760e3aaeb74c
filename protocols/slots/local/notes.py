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
#: A note's count of hops goes in one byte.
MOST_HOPS = 255


class Traffic(NamedTuple):
    """Some of one service's traffic. It adds up where routes join, and divides where they fork."""

    mbps: float = 0.0
    #: How much of that is within the service's floor.
    floor_mbps: float = 0.0
    #: Its share of the service's whole rate. More than 1 means that it has gone round a loop.
    part: float = 0.0
    #: The fewest hops that any of it has come. In a loop that nothing feeds any more, this keeps rising.
    hops: int = MOST_HOPS

    def plus(self, other: "Traffic") -> "Traffic":
        mbps, floor_mbps, part, hops = other
        return Traffic(self.mbps + mbps, self.floor_mbps + floor_mbps, self.part + part, min(self.hops, hops))

    def times(self, factor: float, further_hops: int = 0) -> "Traffic":
        mbps, floor_mbps, part, hops = self
        return Traffic(mbps * factor, floor_mbps * factor, part * factor, hops + further_hops)

    def near(self, other: "Traffic", tolerance: float) -> bool:
        most = tolerance * self.mbps
        near = abs(self.mbps - other.mbps) <= most and abs(self.floor_mbps - other.floor_mbps) <= 4 * most
        return near and self.hops == other.hops


def encode_notes(notes: Mapping[NoteKey, Traffic]) -> bytes:
    """For each: two varints for its key, the rate, and but for an offer the floor's share, part and hops."""
    data = b""
    for (neighbour, service, offer), (mbps, floor_mbps, part, hops) in notes.items():
        level = mbps and min(max(1, round(math.log2(mbps) * _STEPS) + _ONE), 2 * _ONE - 1)
        shares = (min(round(share * _WHOLE), 255) for share in (mbps and floor_mbps / mbps, part))
        data += varint(neighbour) + varint(2 * service + offer) + int(level).to_bytes(2)
        data += b"" if offer else bytes([*shares, hops])
    return data


@lru_cache(maxsize=256)
def read_notes(data: bytes) -> dict[NoteKey, Traffic]:
    """The inverse of `encode_notes`, to within 0.07% of a rate. Raises `DecodeError`."""
    reader, notes = Reader(data), {}
    while reader.left:
        neighbour, (service, offer) = reader.varint(), divmod(reader.varint(), 2)
        level = int.from_bytes(reader.take(2))
        floor, part, hops = (0, 0, MOST_HOPS) if offer else reader.take(3)
        mbps = 2 ** ((level - _ONE) / _STEPS) if level else 0.0
        notes[neighbour, service, bool(offer)] = Traffic(mbps, mbps * floor / _WHOLE, part / _WHOLE, hops)
    return notes
