"""A control frame, as the MAC hands it to the physical layer."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from msgspec import Struct

from emulator.phy.account import Tally
from emulator.phy.radio import Radio, Transmission
from protocols.agent import Send
from traces.events import LossReason

#: Takes the time, the sender, a frame's payload and the trace event of its arrival.
Upcall = Callable[[int, int, Any, int | None], None]
#: What was in a frame's way at one receiver: control frames by number, and data by its link.
Culprits = tuple[Sequence[int], Sequence[tuple[int, int]]]
_UNCOUNTED = Tally()


class Fragment(NamedTuple):
    """Bytes `start` to `end` of a sender's message number `number`."""

    number: int
    start: int
    end: int
    last: bool
    #: The sender's whole message; or, once the fragment has been decoded, only these bytes of it.
    content: Any


class Frame(Struct, gc=False):
    sender: int
    #: None on a cable.
    radio: Radio | None
    #: What it is, or is a part of. The account and the trace list it by this.
    send: Send
    #: Its one receiver, if it is no broadcast.
    to: int | None
    size: int
    mbps: float
    duration_ns: int
    #: By node, who is handed `payload` when the frame arrives.
    upcalls: Mapping[int, Upcall]
    payload: Any
    #: The trace event that caused it; its own `Send` event once it has begun.
    event: int | None
    repeat: bool
    #: None if the frame holds a whole message.
    fragment: Fragment | None = None
    number: int = 0
    start_ns: int = 0
    end_ns: int = 0
    #: Its line in the overhead account.
    tally: Tally = _UNCOUNTED
    #: While it is on a shared air.
    transmission: Transmission | None = None
    #: By receiver, if the run is traced.
    culprits: dict[int, Culprits] | None = None

    def why_lost(self, receiver: int) -> LossReason:
        assert self.transmission
        return self.transmission.why_lost(receiver)


class FrameTracer(Protocol):
    def send(self, frame: Frame) -> int | None: ...

    def receive(self, frame: Frame, receiver: int, duplicate: bool) -> int | None: ...

    def loss(self, frame: Frame, receiver: int, reason: LossReason) -> None: ...

    def repeat(self, node: int, send: Send, cause: int | None) -> int | None: ...
