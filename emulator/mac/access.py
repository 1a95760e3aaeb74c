"""What every kind of channel access does at one radio: queue, fill or cut a frame, have it acknowledged."""

from abc import ABC, abstractmethod
from functools import cache

import simpy

from emulator.kernel.clock import NEVER
from emulator.mac.fragments import FRAGMENT_HEADER_BYTES, Fragment
from emulator.mac.framing import Framing, acknowledgement
from emulator.mac.gate import Gate
from emulator.mac.queue import Host, Message, Queue
from emulator.phy.frames import Frame
from emulator.phy.medium import Medium
from emulator.phy.radio import Radio
from protocols.agent import MS
from protocols.radio import ACK_BYTES, MAX_BODY_BYTES, SIFS_NS, ack_mbps, airtime_ns, body_bytes
from protocols.slots.control import Windows

MOST_TRIES = 7
#: A host that was offered a whole frame, sent nothing and asked again waits this long.
IDLE_REQUEST_NS = MS


@cache
def answer_ns(mbps: int) -> int:
    """From the end of a unicast frame to the end of its acknowledgement."""
    return SIFS_NS + airtime_ns(ACK_BYTES, ack_mbps(mbps))


class Access(ABC):
    """A subclass decides when the air is won, calls `_next_frame` and `_send`, and hears back in `_done`."""

    #: A message of this size waits for the next window instead of being cut to fit the rest of this one.
    mtu_bytes = MAX_BODY_BYTES

    def __init__(self, radio: Radio, medium: Medium, framing: Framing, mbps: int) -> None:
        assert radio.channel is not None
        self.radio, self.channel = radio, radio.channel
        self.queue = Queue()
        self._medium, self._clock, self._framing, self._mbps = medium, medium.clock, framing, mbps
        #: Whether it is waiting for the air or sending, and so will look at the queue again by itself.
        self._engaged = False
        self._asking: set[Host] = set()
        self._unicast_gate: Gate | None = None
        #: After `_next_frame` found that nothing fits: when to try again.
        self._retry_ns = 0

    def enqueue(self, message: Message) -> None:
        self.queue.append(message)
        if not self._engaged:
            self._request()

    def contend(self, host: Host) -> None:
        if host not in self._asking:
            self._asking.add(host)
            self.queue.append(host)
            if not self._engaged:
                self._request()

    def withdraw(self, host: Host) -> None:
        self._asking.discard(host)
        self.queue.withdraw(host)

    @abstractmethod
    def keep_to(self, windows: Windows | None) -> None:
        """From now on send only in these windows, or with None at any time."""

    @abstractmethod
    def _request(self) -> None:
        """Something is queued, and the radio is not engaged."""

    @abstractmethod
    def _done(self, frame: Frame, retry: bool) -> None:
        """The frame is over, with its acknowledgement if one came. `retry` says that it will go again."""

    def _next_frame(self, now: int, closes_ns: int) -> Frame | None:
        """The air is won until `closes_ns`. None if the queue is now empty, or if its head does not fit."""
        queue = self.queue
        while queue:
            head = queue[0]
            if type(head) is Message:
                return self._cut(head, now, closes_ns)
            self._fill(head, now, closes_ns)  # type: ignore[arg-type]
        return None

    def _fill(self, host: Host, now: int, closes_ns: int) -> None:
        self.queue.popleft()
        self._asking.remove(host)
        room = MAX_BODY_BYTES if closes_ns == NEVER else body_bytes(closes_ns - now, self._mbps)
        if send := host.fill(self.channel, room):
            self.queue.appendleft(self._framing.message(host, send))
        elif host in self._asking:
            self.queue.remove(host)
            wait_ns = IDLE_REQUEST_NS if room == MAX_BODY_BYTES else closes_ns - now
            self._clock.after(wait_ns, self._ask_again, host)

    def _ask_again(self, timer: simpy.Event) -> None:
        if timer._value in self._asking:
            self._asking.remove(timer._value)
            self.contend(timer._value)

    def _cut(self, message: Message, now: int, closes_ns: int) -> Frame | None:
        unicast, usual = message.send.to is not None, self.mtu_bytes
        if unicast and self._unicast_gate:
            opens_ns, closes_ns = self._unicast_gate.window(now)
            if opens_ns > now:
                self._retry_ns = opens_ns
                return None
        room = MAX_BODY_BYTES
        if closes_ns != NEVER:
            spare_ns = answer_ns(message.mbps) if unicast else 0
            room = body_bytes(closes_ns - now - spare_ns, message.mbps)
            usual -= -(-spare_ns * message.mbps // 8000) + message.mbps * unicast
        if message.size <= room and not message.sent:
            frame, end = self._framing.whole(self.radio, message), message.size
        elif room <= FRAGMENT_HEADER_BYTES or (message.size <= usual and not message.sent):
            self._retry_ns = closes_ns
            return None
        else:
            frame = self._framing.fragment(self.radio, message, room)
            end = frame.payload.end
        if unicast:
            frame.repeat |= message.tries > 0
            frame.upcalls = {} if message.arrived else frame.upcalls
            message.tries += 1
        elif end == message.size:
            self.queue.popleft()
        else:
            message.sent = end
        return frame

    def _send(self, frame: Frame) -> None:
        self._begin(frame)
        if frame.to is None:
            self._clock.after(frame.duration_ns, self._on_broadcast_end, frame)
        else:
            self._clock.after(frame.duration_ns, self._on_unicast_end, (frame, self.queue[0]))

    def _begin(self, frame: Frame) -> None:
        self._medium.begin(frame)

    def _end(self, frame: Frame) -> tuple[int, int]:
        """The receivers whose radios were busy, and all that missed it."""
        busy, failed, _ = self._medium.end(frame)
        return busy, failed

    def _on_broadcast_end(self, timer: simpy.Event) -> None:
        frame = timer._value
        busy, failed = self._end(frame)
        self._medium.land(frame, busy, failed)
        self._done(frame, False)

    def _on_unicast_end(self, timer: simpy.Event) -> None:
        frame, message = timer._value
        busy, failed = self._end(frame)
        if self._medium.land_unicast(frame, busy, failed):
            message.arrived |= _reach_of(frame, message) == message.size
            self._clock.after(SIFS_NS, self._on_answer, (frame, message))
        else:
            self._conclude(frame, message, False)

    def _on_answer(self, timer: simpy.Event) -> None:
        frame, message = timer._value
        if frame.to in self._medium.faults.down:
            self._conclude(frame, message, False)
            return
        ack = acknowledgement(self._medium.air.radios[frame.to][self.radio.index], frame)
        self._begin(ack)
        self._clock.after(ack.duration_ns, self._on_answer_end, (frame, message, ack))

    def _on_answer_end(self, timer: simpy.Event) -> None:
        frame, message, ack = timer._value
        busy, failed = self._end(ack)
        self._conclude(frame, message, self._medium.land_unicast(ack, busy, failed, at_once=True))

    def _conclude(self, frame: Frame, message: Message, acknowledged: bool) -> None:
        waiting = bool(self.queue) and self.queue[0] is message
        retry = waiting and not acknowledged and message.tries < MOST_TRIES
        if waiting and not retry:
            message.sent, message.tries = _reach_of(frame, message), 0
            if message.sent == message.size or not acknowledged:
                self.queue.popleft()
        self._done(frame, retry)


def _reach_of(frame: Frame, message: Message) -> int:
    """How far into its message a frame goes."""
    return frame.payload.end if type(frame.payload) is Fragment else message.size
