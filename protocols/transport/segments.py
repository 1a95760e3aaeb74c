"""Packets that are too long for one frame travel in segments, each acknowledged by itself."""

from collections import defaultdict

from protocols.transport.messages import RARE, ControlPacket, Encoded, RarePacket, Segment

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
        #: By sender, serial and index: a segment's bytes, where frames go through their bytes.
        self._partial: defaultdict[int, dict[int, dict[int, bytes]]] = defaultdict(dict)

    def add(self, sender: int, segment: Segment) -> ControlPacket | None:
        """The whole packet, if this segment completes it. Raises `DecodeError` if the parts make none."""
        partial, packet = self._partial[sender], segment.packet
        held = partial.setdefault(segment.serial, {})
        held[segment.index] = packet.data if type(packet) is Encoded else b""
        if len(held) < segment.count:
            if len(partial) > KEPT:
                del partial[next(iter(partial))]
            return None
        del partial[segment.serial]
        if type(packet) is not Encoded:
            return packet
        data = b"".join(held[index] for index in sorted(held))
        return (
            RarePacket.decode(data) if packet.wire_tag == RARE else Encoded(packet.code(), data, packet.born)
        )
