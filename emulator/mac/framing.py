"""Turns messages into frames: one if the message fits, and otherwise fragments."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from functools import partial
from itertools import count

from emulator.kernel.lazy import Lazy
from emulator.mac.fragments import FRAGMENT_HEADER_BYTES, FRAGMENT_NUMBERS, KEPT, Defragmenter
from emulator.mac.queue import Host, Message, alike
from emulator.phy.frames import Fragment, Frame, FrameTracer, Upcall
from emulator.phy.radio import Radio
from protocols.agent import Send
from protocols.radio import ACK_BYTES, HEADER_BYTES, ack_mbps, airtime_ns

ACK = Send(b"", "mac-ack")
#: By a frame's rate: the rate and the airtime of its acknowledgement.
_ACKS = Lazy[float, tuple[int, int]](lambda mbps: (ack_mbps(mbps), airtime_ns(ACK_BYTES, ack_mbps(mbps))))
_CONTAINER_LENGTHS = (list.__len__, tuple.__len__, dict.__len__, set.__len__, frozenset.__len__)


class Framing:
    def __init__(self, nodes: int, mbps: int, tracer: FrameTracer | None) -> None:
        #: By port, then by node.
        self.ports: defaultdict[str, dict[int, Upcall]] = defaultdict(dict)
        #: The first type that was sent whose `len` counts items and not bytes.
        self._unsized: type | None = None
        self._mbps, self._tracer = mbps, tracer
        self._types: set[type] = set()
        self._reassembly = [Defragmenter() for _ in range(nodes)]
        self._reassemblers = {node: partial(self._hear_fragment, node) for node in range(nodes)}
        self._numbers = (number % FRAGMENT_NUMBERS for number in count())
        #: For each node, the last fragmented message under each of its latest keys, with its number.
        self._keyed: list[dict[Hashable, tuple[Send, int]]] = [{} for _ in range(nodes)]

    def attach(self, host: Host) -> None:
        self.ports[host.port][host.node] = host.hear

    def detach(self, host: Host) -> None:
        self.ports[host.port].pop(host.node, None)

    def message(self, host: Host, send: Send, mbps: int | None = None) -> Message:
        if type(send.message) not in self._types:
            self._note(type(send.message))
        cause = host.cause
        if send.repeat and self._tracer:
            cause = self._tracer.repeat(host.node, send, cause)
        return Message(host, send, len(send.message), mbps or self._mbps, self.ports[host.port], cause)

    def whole(self, radio: Radio | None, message: Message) -> Frame:
        send, size, mbps = message.send, HEADER_BYTES + message.size, message.mbps
        return Frame(
            message.host.node, radio, send, send.to, size, mbps, airtime_ns(size, mbps),
            message.upcalls, send.message, message.cause, send.repeat,
        )  # fmt: skip

    def fragment(self, radio: Radio | None, message: Message, room_bytes: int) -> Frame:
        """As much of the rest of the message as fits."""
        if message.number is None:
            message.number = self._number(message.host.node, message)
        send, start, mbps = message.send, message.sent, message.mbps
        message.reach = end = min(message.size, start + room_bytes - FRAGMENT_HEADER_BYTES)
        size = HEADER_BYTES + FRAGMENT_HEADER_BYTES + end - start
        fragment = Fragment(message.number, start, end, end == message.size, send.message)
        return Frame(
            message.host.node, radio, send, send.to, size, mbps, airtime_ns(size, mbps),
            self._reassemblers, (fragment, message.upcalls), message.cause, send.repeat, fragment,
        )  # fmt: skip

    def reset(self, node: int) -> None:
        self._reassembly[node].clear()
        self._keyed[node].clear()

    def warnings(self) -> list[str]:
        if self._unsized is None:
            return []
        return [
            f"the protocol sent a {self._unsized.__name__}, whose len() counts items and was charged as "
            "bytes, so the overhead is too low; send bytes, or an object whose len() is its encoded size"
        ]

    def _hear_fragment(
        self,
        node: int,
        now: int,
        sender: int,
        payload: tuple[Fragment, Mapping[int, Upcall]],
        cause: int | None,
    ) -> None:
        fragment, upcalls = payload
        if self._reassembly[node].add(sender, fragment) and node in upcalls:
            upcalls[node](now, sender, fragment.content, cause)

    def _number(self, node: int, message: Message) -> int:
        """A `repeat` of the last message under its key keeps that one's number, and so can fill its gaps."""
        send, keyed = message.send, self._keyed[node]
        if send.key is None:
            return next(self._numbers)
        key = (message.host.port, send.key)
        last = keyed.pop(key, None)
        number = last[1] if last and send.repeat and alike(last[0], send) else next(self._numbers)
        keyed[key] = send, number
        if len(keyed) > KEPT:
            del keyed[next(iter(keyed))]
        return number

    def _note(self, kind: type) -> None:
        self._types.add(kind)
        if self._unsized is None and getattr(kind, "__len__", None) in _CONTAINER_LENGTHS:
            self._unsized = kind


def acknowledgement(radio: Radio, frame: Frame, frame_mbps: int) -> Frame:
    mbps, duration_ns = _ACKS[frame_mbps]
    return Frame(
        radio.node, radio, ACK, frame.sender, ACK_BYTES, mbps, duration_ns, {}, None, frame.event, False
    )
