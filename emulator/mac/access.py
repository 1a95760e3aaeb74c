"""What every kind of channel access does at one radio: queue, fill or cut a frame, have it acknowledged."""

from abc import ABC, abstractmethod
from functools import cache

import simpy

from emulator.kernel.clock import NEVER
from emulator.mac.fragments import FRAGMENT_HEADER_BYTES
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

    #: Whether its frames meet others.
    shared = True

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
        #: The time that a frame usually gets in a window of one slot. What fits into it is never fragmented.
        self._usual_ns = NEVER

    @property
    def mtu_bytes(self) -> int:
        return body_bytes(self._usual_ns, self._mbps)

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
            if type(queue[0]) is Message:
                return self._cut(queue[0], now, closes_ns)
            host: Host = queue.popleft()  # type: ignore[assignment]
            self._asking.remove(host)
            room = MAX_BODY_BYTES if closes_ns == NEVER else body_bytes(closes_ns - now, self._mbps)
            if (send := host.fill(self.channel, room)) is not None:
                queue.appendleft(message := self._framing.message(host, send))
                return self._cut(message, now, closes_ns)
            if host in self._asking:
                queue.remove(host)
                wait_ns = IDLE_REQUEST_NS if room == MAX_BODY_BYTES else closes_ns - now
                self._clock.after(wait_ns, self._ask_again, host)
        return None

    def _ask_again(self, timer: simpy.Event) -> None:
        if timer._value in self._asking:
            self._asking.remove(timer._value)
            self.contend(timer._value)

    def _cut(self, message: Message, now: int, closes_ns: int) -> Frame | None:
        unicast = message.send.to is not None
        room = (
            MAX_BODY_BYTES
            if closes_ns == NEVER and not self._unicast_gate
            else self._room(message, now, closes_ns)
        )
        if message.size <= room and not message.sent:
            frame, message.reach = self._framing.whole(self.radio, message), message.size
        elif room > FRAGMENT_HEADER_BYTES:
            frame = self._framing.fragment(self.radio, message, room)
        else:
            return None
        if unicast:
            if message.tries:
                frame.repeat, frame.upcalls = True, {} if message.arrived else frame.upcalls
            message.tries += 1
        elif message.reach == message.size:
            self.queue.popleft()
        else:
            message.sent = message.reach
        return frame

    def _room(self, message: Message, now: int, closes_ns: int) -> int:
        """For the message's next frame, or -1 if it had better wait for the next window."""
        spare_ns = 0
        if message.send.to is not None:
            spare_ns = answer_ns(message.mbps)
            if self._unicast_gate:
                opens_ns, closes_ns = self._unicast_gate.window(now)
                if opens_ns > now:
                    self._retry_ns = opens_ns
                    return -1
        self._retry_ns = closes_ns
        room = body_bytes(closes_ns - now - spare_ns, message.mbps)
        if room < message.size <= body_bytes(self._usual_ns - spare_ns, message.mbps) and not message.sent:
            return -1
        return room

    def _send(self, frame: Frame) -> None:
        self._medium.transmit(frame, self.shared)
        if frame.to is None:
            self._clock.after(frame.duration_ns, self._on_broadcast_end, frame)
        else:
            self._clock.after(frame.duration_ns, self._on_unicast_end, (frame, self.queue[0]))

    def _overheard(self, frame: Frame, failed: int, errors: int) -> None:  # noqa: B027
        """A frame has ended that was a unicast, or in which some receivers saw an error."""

    def _on_broadcast_end(self, timer: simpy.Event) -> None:
        frame = timer._value
        failed, errors = self._medium.end(frame)
        if errors:
            self._overheard(frame, failed, errors)
        self._medium.land(frame, failed)
        self._done(frame, False)

    def _on_unicast_end(self, timer: simpy.Event) -> None:
        frame, message = timer._value
        failed, errors = self._medium.end(frame)
        self._overheard(frame, failed, errors)
        if self._medium.land_unicast(frame, frame.to, failed):
            if message.reach == message.size:
                message.arrived = True
            self._clock.after(SIFS_NS, self._on_answer, timer._value)
        else:
            self._conclude(frame, message, False)

    def _on_answer(self, timer: simpy.Event) -> None:
        frame, message = timer._value
        if frame.to in self._medium.faults.down:
            self._conclude(frame, message, False)
            return
        ack = acknowledgement(self._medium.air.radios[frame.to][self.radio.index], frame, message.mbps)
        self._medium.transmit(ack, self.shared)
        self._clock.after(ack.duration_ns, self._on_answer_end, (frame, message, ack))

    def _on_answer_end(self, timer: simpy.Event) -> None:
        frame, message, ack = timer._value
        failed, errors = self._medium.end(ack)
        if errors:
            self._overheard(ack, failed, errors)
        self._conclude(frame, message, self._medium.land_unicast(ack, frame.sender, failed, True))

    def _conclude(self, frame: Frame, message: Message, acknowledged: bool) -> None:
        waiting = bool(self.queue) and self.queue[0] is message
        retry = waiting and not acknowledged and message.tries < MOST_TRIES
        if waiting and not retry:
            message.sent, message.tries = message.reach, 0
            if message.sent == message.size or not acknowledged:
                self.queue.popleft()
        self._done(frame, retry)
