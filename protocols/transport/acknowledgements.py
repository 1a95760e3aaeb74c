"""Which of its neighbours' frames a node has heard, and has yet to say so."""

from protocols.transport.messages import Ack
from protocols.transport.wire import varint_size

#: An acknowledgement covers at least this many frames, which fill a byte, and at most this many.
FEWEST, MOST = 7, 63
_ALL = (1 << MOST) - 1
SMOOTHING = 1 / 64
#: A longer gap in a neighbour's frames is an outage or a reboot, and counts as only so many losses.
LONGEST_GAP = 20


class Window:
    __slots__ = ("arrived", "heard", "latest", "missed", "told")

    def __init__(self, number: int) -> None:
        #: The latest frame heard, and the latest acknowledged.
        self.latest = self.told = number - 1
        #: A bit for that frame, and for each before it.
        self.heard = 0
        #: How many of the neighbour's frames have arrived in all, and how many have not.
        self.arrived = self.missed = 0


class Acknowledgements:
    def __init__(self) -> None:
        self.windows: dict[int, Window] = {}
        #: The neighbours to acknowledge, and in how many more frames.
        self.owed: dict[int, int] = {}
        #: The share of its neighbours' recent frames that this node has heard.
        self.delivery = 1.0

    def note(self, sender: int, number: int, taken: bool) -> bool:
        """A frame has arrived; only one that is `taken` is acknowledged. True if one before it is missing."""
        window = self.windows.get(sender) or self.windows.setdefault(sender, Window(number))
        ahead = number - window.latest
        if ahead == 1:
            window.arrived += 1
            window.latest, window.heard = number, (window.heard << 1 | taken) & _ALL
            self.delivery += SMOOTHING * (1 - self.delivery)
        elif ahead > 0:
            window.arrived, window.missed = window.arrived + 1, window.missed + min(ahead - 1, LONGEST_GAP)
            window.latest, window.heard = number, (window.heard << min(ahead, MOST) | taken) & _ALL
            self.delivery = SMOOTHING + self.delivery * (1 - SMOOTHING) ** min(ahead, 2 * FEWEST)
        elif -ahead < MOST:
            if ahead and not window.heard >> -ahead & 1:  # It was only overtaken.
                window.arrived, window.missed = window.arrived + 1, window.missed - 1
            window.heard |= taken << -ahead
        return ahead > 1

    def take(self, nodes: list[int], acks: dict[int, Ack], room: int) -> int:
        """Add to `acks` those of these nodes that fit. Returns the room that is left."""
        owed, windows = self.owed, self.windows
        for node in nodes:
            window = windows[node]
            latest, heard = window.latest, window.heard
            if latest - window.told <= FEWEST:
                heard &= (1 << FEWEST) - 1
            elif latest - window.told < MOST:
                heard &= (1 << latest - window.told) - 1
            size = varint_size(latest) + (not acks)
            size += 2 if node | heard < 128 else varint_size(node) + varint_size(heard)
            if size <= room and node not in acks:
                room -= size
                acks[node], window.told = (latest, heard), latest
                if (left := owed.pop(node, 0) - 1) > 0:
                    owed[node] = left
        return room
