"""Which of its neighbours' frames a node has heard, and has yet to say so."""

from protocols.transport.messages import Ack
from protocols.transport.wire import varint_size

#: An acknowledgement covers at least this many frames, which fill a byte, and at most this many.
FEWEST, MOST = 7, 63
_ALL = (1 << MOST) - 1


class Window:
    __slots__ = ("heard", "latest", "told")

    def __init__(self, number: int) -> None:
        #: The latest frame heard, and the latest acknowledged.
        self.latest = self.told = number - 1
        #: A bit for that frame, and for each before it.
        self.heard = 0


class Acknowledgements:
    def __init__(self) -> None:
        self._windows: dict[int, Window] = {}
        #: The neighbours to acknowledge, and in how many more frames.
        self.owed: dict[int, int] = {}

    def note(self, sender: int, number: int, taken: bool) -> bool:
        """A frame has arrived; only one that is `taken` is acknowledged. True if one before it is missing."""
        window = self._windows.get(sender) or self._windows.setdefault(sender, Window(number))
        ahead = number - window.latest
        if ahead > 0:
            window.latest, window.heard = number, (window.heard << min(ahead, MOST) | taken) & _ALL
        elif -ahead < MOST:
            window.heard |= taken << -ahead
        return ahead > 1

    def take(self, nodes: list[int], acks: dict[int, Ack], room: int) -> int:
        """Add to `acks` those of these nodes that fit. Returns the room that is left."""
        owed = self.owed
        for node in nodes:
            window = self._windows[node]
            heard = window.heard & ((1 << min(MOST, max(FEWEST, window.latest - window.told))) - 1)
            size = varint_size(node) + varint_size(window.latest) + varint_size(heard) + (not acks)
            if size <= room and node not in acks:
                room -= size
                acks[node], window.told = (window.latest, heard), window.latest
                if (left := owed.pop(node, 0) - 1) > 0:
                    owed[node] = left
        return room
