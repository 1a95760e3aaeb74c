"""Messages as 802.11 frames."""

from functools import lru_cache

from msgspec import Struct

from protocols.agent import Send
from protocols.radio import airtime_ns

#: MAC header, LLC and FCS.
HEADER_BYTES = 24 + 8 + 4
MAX_BODY_BYTES = 2304
#: A fragment's body opens with a message number, its own number and the count, two bytes each.
FRAGMENT_HEADER_BYTES = 6


@lru_cache(maxsize=4096)
def framing(message_bytes: int, mbps: int, max_body_bytes: int) -> tuple[tuple[int, int, int, int], ...]:
    """(bytes on the air, airtime in ns, number, count) of each frame of a message."""
    bodies = [message_bytes]
    if message_bytes > max_body_bytes:
        whole, rest = divmod(message_bytes, max_body_bytes - FRAGMENT_HEADER_BYTES)
        bodies = [max_body_bytes] * whole + [FRAGMENT_HEADER_BYTES + rest] * (rest > 0)
    sizes = [HEADER_BYTES + body for body in bodies]
    return tuple((size, airtime_ns(size, mbps), piece, len(sizes)) for piece, size in enumerate(sizes))


class Frame(Struct, gc=False):
    sender: int
    port: str
    send: Send
    size: int
    airtime_ns: int
    piece: int
    pieces: int
    #: The trace event that caused it while it is queued; its own `Send` event once it is on the air.
    event: int | None
    number: int = 0


class Reassembly:
    """A receiver's unfinished messages from one sender. A repeat fills the gaps of an earlier try."""

    KEPT = 16

    def __init__(self) -> None:
        self._partial: dict[int, tuple[object, set[int]]] = {}

    def completes(self, frame: Frame) -> bool:
        message = frame.send.message
        _, pieces = self._partial.setdefault(id(message), (message, set()))
        pieces.add(frame.piece)
        whole = len(pieces) == frame.pieces
        if whole:
            del self._partial[id(message)]
        elif len(self._partial) > self.KEPT:
            del self._partial[next(iter(self._partial))]
        return whole
