"""Radios, and what they put on the air. A set of nodes is a mask in which bit `n` stands for node `n`."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from msgspec import Struct

from traces.events import LossReason


def mask_of(nodes: Iterable[int]) -> int:
    return sum(1 << node for node in set(nodes))


@lru_cache(maxsize=1 << 14)
def nodes_in(mask: int) -> tuple[int, ...]:
    nodes = []
    while mask:
        lowest = mask & -mask
        nodes.append(lowest.bit_length() - 1)
        mask ^= lowest
    return tuple(nodes)


@dataclass(frozen=True, slots=True, eq=False)
class Radio:
    """Half duplex, and on one channel at a time."""

    node: int
    index: int
    #: The control channel on which it listens whenever it neither sends nor is tuned to data, if it has one.
    channel: int | None


class Footprint(Struct, frozen=True, gc=False):
    """Where a transmission matters."""

    radio: Radio
    channel: int
    #: The radio that is tuned to receive it, if it is data.
    peer: Radio | None
    #: The nodes that try to decode it, and those at which it can interfere.
    receivers: int
    felt: int
    #: What it occupies, and what others must leave alone for it to arrive. Each is a row of bits, one for
    #: each node, for each radio number and then for each channel.
    takes: int
    needs: int
    #: The nodes that find the channel busy, the sender among them.
    sensed: tuple[int, ...]
    #: Whether it is sure to arrive everywhere if nothing overlaps it.
    sure: bool
    #: The receiver of data, if it has moved out of range.
    beyond: int = 0


class Transmission(Struct, gc=False, eq=False):
    """A control frame, an acknowledgement, or what a link sends in one data slot."""

    footprint: Footprint
    start_ns: int
    end_ns: int
    mbps: float
    #: The number of the frame, or None for data.
    frame: int | None
    #: The others that, during some part of it, use one of its radios or are felt at one of its receivers.
    overlaps: list["Transmission"]
    #: Under `sinr`, once known: the nodes that locked on to it, and those whose radio was engaged already.
    locked: int | None = None
    engaged: int = 0
    #: Once it has ended: the receivers whose radio sent or left the channel, and those that were too far.
    deaf: int = 0
    weak: int = 0

    def losses(self, failed: int) -> list[tuple[LossReason, int]]:
        """The receivers that missed it, by reason."""
        losses: list[tuple[LossReason, int]] = []
        if deaf := failed & self.deaf:
            losses.append(("half-duplex", deaf))
        if weak := (failed := failed ^ deaf) & self.weak:
            losses.append(("weak", weak))
        if busy := (failed := failed ^ weak) & (0 if self.footprint.peer else self.engaged):
            losses.append(("busy", busy))
        if failed != busy:
            losses.append(("collision", failed ^ busy))
        return losses

    def why_lost(self, receiver: int) -> LossReason:
        return self.losses(1 << receiver)[0][0]
