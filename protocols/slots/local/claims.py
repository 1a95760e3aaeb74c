"""What a node tells its rivals about its cells, and the bytes that carry it.

A set of slots is a Python integer in which bit `n` stands for slot `n` of the frame.
"""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from protocols.transport.wire import DecodeError, Reader, varint

#: (sender, receiver, channel)
ArcKey = tuple[int, int, int]

_KINDS = 4
_TOGGLE, _WANT, _REFUSAL = range(3)
#: No frame has more slots than `tdma.slots` allows.
_MOST_SLOTS = 100_000
#: The rank from which a cell is only headroom.
SPARE = 2.0
#: A floor's last cells wait until the others have this share of their needs. Otherwise a floor that takes
#: nearly all the air would leave the whole cost of the control slots to a small service beside it.
NEARLY_ALL = 0.96
#: Each step of `Want.guard` adds this share to the interference range, and there are so many steps.
GUARD_STEP, MOST_GUARD = 0.15, 3


class Lane(NamedTuple):
    """An arc with a radio at each end: a vertex of the conflict graph. A claim is a lane and a slot."""

    sender: int
    receiver: int
    channel: int
    tx_radio: int
    rx_radio: int

    @property
    def arc(self) -> ArcKey:
        return self[:3]


class Want(NamedTuple):
    """How many cells an arc needs for its traffic, and how many of those are for floors."""

    cells: int = 0
    floor: int = 0
    #: By how many steps its receiver needs other senders to keep further away than the interference range.
    guard: int = 0

    def rank(self, held: int) -> float:
        """How easily an arc that holds so many cells can do without one more.

        The lowest rank is served first. An arc's first cell has rank 0, and most of those for its floors rank
        below 1. The rest of what it needs ranks below `SPARE`, and headroom from there on. Within each of
        these classes, arcs advance by equal shares of their needs.
        """
        if not self.cells:
            return math.inf
        if held < max(1, NEARLY_ALL * self.floor):
            return held / max(1, self.floor)
        return 1 + (min(held / self.cells, NEARLY_ALL) if held < self.floor else held / self.cells)


class Announcement(NamedTuple):
    """What has changed at one node since its last announcement."""

    #: For each of its lanes, the slots that it has newly claimed or given up.
    toggles: Mapping[Lane, int] = {}
    wants: Mapping[ArcKey, Want] = {}
    #: For arcs that end at this node: the slots in which bursts keep arriving garbled.
    refusals: Mapping[ArcKey, int] = {}

    def encode(self) -> bytes:
        """Varints. Each entry opens with the other end of its arc and its kind, and then the channel."""
        numbers: list[int] = []
        for (_, to, channel, tx_radio, rx_radio), slots in self.toggles.items():
            numbers += (to * _KINDS + _TOGGLE, channel, tx_radio, rx_radio, *_gaps(slots))
        for (_, to, channel), want in self.wants.items():
            numbers += (to * _KINDS + _WANT, channel, *want)
        for (sender, _, channel), slots in self.refusals.items():
            numbers += (sender * _KINDS + _REFUSAL, channel, *_gaps(slots))
        return b"".join(map(varint, numbers))


@lru_cache(maxsize=256)
def read_announcement(origin: int, data: bytes) -> Announcement:
    """The inverse of `Announcement.encode`. Raises `DecodeError`."""
    reader, toggles, wants, refusals = Reader(data), {}, {}, {}
    read = reader.varint
    while reader.left:
        (peer, kind), channel = divmod(read(), _KINDS), read()
        if kind == _TOGGLE:
            lane = Lane(origin, peer, channel, read(), read())
            toggles[lane] = _read_slots(reader)
        elif kind == _WANT:
            wants[origin, peer, channel] = Want(read(), read(), min(read(), MOST_GUARD))
        elif kind == _REFUSAL:
            refusals[peer, origin, channel] = _read_slots(reader)
        else:
            raise DecodeError(f"no entry of an announcement has the kind {kind}")
    return Announcement(toggles, wants, refusals)


def slots_in(slots: int) -> Iterator[int]:
    """The numbers of a set's slots, in rising order."""
    while slots:
        lowest = slots & -slots
        yield lowest.bit_length() - 1
        slots ^= lowest


def _gaps(slots: int) -> list[int]:
    """The number of slots, the first slot, and the distance from each to the next."""
    return [slots.bit_count(), *(later - earlier for earlier, later in pairwise([0, *slots_in(slots)]))]


def _read_slots(reader: Reader) -> int:
    slots = slot = 0
    for _ in range(reader.varint()):
        slot += reader.varint()
        if slot >= _MOST_SLOTS:
            raise DecodeError(f"no frame has a slot {slot}")
        slots |= 1 << slot
    return slots
