"""Packets that are too long for one frame travel in segments, each acknowledged by itself."""

from collections import defaultdict

from protocols.transport.messages import ControlPacket, Segment

#: The unfinished packets that are kept for each neighbour. Most are overheard ones, meant for others. Their
#: segments have been acknowledged, so this must be more than a neighbour ever has under way.
KEPT = 2**16


def segments(packet: ControlPacket, serial: int, most_bytes: int) -> list[Segment]:
    size = len(packet)
    starts = range(0, size, most_bytes)
    return [
        Segment(serial, index, len(starts), start, min(most_bytes, size - start), packet)
        for index, start in enumerate(starts)
    ]


class Reassembly:
    def __init__(self) -> None:
        self._partial: defaultdict[int, dict[int, set[int]]] = defaultdict(dict)

    def completes(self, sender: int, segment: Segment) -> bool:
        partial = self._partial[sender]
        held = partial.setdefault(segment.serial, set())
        held.add(segment.index)
        whole = len(held) == segment.count
        if whole:
            del partial[segment.serial]
        elif len(partial) > KEPT:
            del partial[next(iter(partial))]
        return whole
