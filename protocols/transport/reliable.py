"""Reliable local broadcast, made for a shared air.

- A packet is meant for some neighbours, and is sent until each has acknowledged a frame that held it. It may
  arrive twice or out of order, and others may overhear it.
- A node has at most one request for the air, and fills the frame when it wins: with new packets, with those
  that are due again, and with its own acknowledgements.
- A packet is due again when its timer runs out, or at once when a neighbour's later frame does not
  acknowledge it.
- A frame from another view of the mesh is not acknowledged, so its packets come again.
- Where no frame has been missed, acknowledgements are sent only when polled for, and repeats are rare.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter

from protocols.agent import Contend, Effect, Send, Setup
from protocols.alarm import Alarm
from protocols.radio import HEADER_BYTES, airtime_ns
from protocols.transport.acknowledgements import Acknowledgements
from protocols.transport.messages import Ack, Message, Packet, Pending, Segment, framed_size
from protocols.transport.segments import Reassembly, segments
from protocols.transport.timing import RetransmissionTimer
from protocols.transport.wire import varint_size

#: What a frame may need beside one segment: the fixed fields, one poll and the segment's numbers.
HEAD_BYTES = 26
#: A missed frame marks the medium as lossy for this many of the node's own.
LOSSY_FRAMES = 200
#: Acknowledgements can be lost too, so each rides in this many frames.
ACK_COPIES = 2
#: On a lossy medium, the neighbours are polled once a packet has been sent so many times.
POLL_FROM = 3
#: After so many tries, only its timer repeats a packet.
FAST_TRIES = 8
#: A long frame seldom finds a gap between those of hidden nodes, so after so many tries they are kept short.
SHORT_FROM, SHORT_BYTES = 2, 400

_due_of = attrgetter("due")


class ReliableBroadcast:
    """Call `flush` at the end of each handler that has sent or received."""

    def __init__(self, setup: Setup, now: int, least_pause: int = 0) -> None:
        radio = setup.radio
        self.view = 0
        #: The control channel that it sends on, to which all its neighbours must listen.
        self.channel = radio.channels[0]
        self.sent_at: int | None = None
        #: Whether `flush` has a frame to ask for.
        self.wanted = False
        self.timer = RetransmissionTimer(setup.random, setup.turn_ns, len(radio.channels), least_pause)
        self.segment_bytes = max(1, radio.mtu_bytes - HEAD_BYTES)
        self._node, self._contended = setup.node, radio.access == "csma"
        self._pending: list[Pending] = []
        self._acks, self._reassembly, self._alarm = Acknowledgements(), Reassembly(), Alarm("transport")
        # Numbers go on from the clock, so that none from before a crash is used again.
        self._number = self._serial = now // 1000
        self._missed_until = self._lossy_until = self._paused_until = 0
        self._mbps = radio.mbps
        self._polled: list[int] = []
        self._hello = False
        self._asked_at: int | None = None

    def send(
        self, packet: Packet, kind: str, to: Iterable[int], prompt: bool = True, round: int | None = None
    ) -> None:
        size, self.wanted, in_view = len(packet), True, packet.in_view
        for piece in (
            (packet,) if size <= self.segment_bytes else segments(packet, self._serial, self.segment_bytes)
        ):
            framed = framed_size(size if piece is packet else len(piece))
            self._pending.append(Pending(piece, framed, kind, round, set(to), prompt, in_view, self._serial))
            self._serial += 1

    def hello(self) -> None:
        """Send a frame, even if there is nothing to put in it."""
        self._hello = self.wanted = True

    def withdraw(self, stale: Callable[[Packet], bool]) -> None:
        self._pending = [
            p for p in self._pending if not stale(p.packet.packet if type(p.packet) is Segment else p.packet)
        ]

    def excuse(self, neighbour: int) -> None:
        """Wait no more for a neighbour that is taken for dead."""
        for pending in self._pending:
            pending.awaited.discard(neighbour)
        self._prune()

    def enter(self, view: int) -> None:
        self.view = view
        self.withdraw(lambda packet: packet.in_view)

    @property
    def backlog(self) -> bool:
        return any(not pending.tries for pending in self._pending)

    def receive(self, now: int, sender: int, message: Message) -> Sequence[Packet]:
        """The packets that have arrived whole, but for those of another view."""
        taken = message.view is None or message.view == self.view
        if self._acks.note(sender, message.number, taken) or not taken:
            self._missed_until = self._number + LOSSY_FRAMES
            self._turn_lossy(now)
        elif message.lossy:
            self._turn_lossy(now)
        lossy = self._contended or self._number < self._lossy_until
        if self._pending:
            self._hear_from(now, sender, message.acks.get(self._node), lossy and taken)
        if message.polls and self._node in message.polls:
            self._polled.append(sender)
            self.wanted = True
        packets = message.packets
        if packets and lossy:
            self._acks.owed[sender] = ACK_COPIES
        if not taken:
            packets = [p for p in packets if not (p.packet if type(p) is Segment else p).in_view]
        if message.segmented:
            whole = (p for p in packets if type(p) is not Segment or self._reassembly.completes(sender, p))
            packets = [p.packet if type(p) is Segment else p for p in whole]
        return packets

    def flush(self, now: int) -> Iterable[Effect]:
        if not self.wanted:
            return ()
        self.wanted = False
        for pending in reversed(self._pending):
            if pending.made_at is not None:
                break
            pending.made_at = now
        return self._contend(now)

    def wake(self, now: int, name: str) -> Iterable[Effect]:
        return self._go_on(now) if self._alarm.rings(now, name) else ()

    def fill(self, now: int, channel: int, room: int) -> list[Effect]:
        assert self._asked_at is not None
        waited_ns, self._asked_at, self.wanted = now - self._asked_at, None, False
        effects = self._frame(now, room, waited_ns) if channel == self.channel else []
        effects += self._go_on(now)
        return effects

    def _due(self) -> float:
        """When there is next something to send."""
        if self._hello or self._polled:
            return 0
        return min(map(_due_of, self._pending), default=math.inf)

    def _go_on(self, now: int) -> Iterable[Effect]:
        due = self._due()
        return self._contend(now) if due <= now else self._alarm.by(now, int(due)) if self._pending else ()

    def _contend(self, now: int) -> Iterable[Effect]:
        if self._asked_at is not None:
            return ()
        if now < self._paused_until:
            return self._alarm.by(now, self._paused_until)
        self._asked_at = now
        return (Contend(self.channel),)

    def _frame(self, now: int, room: int, waited_ns: int) -> list[Effect]:
        lossy, number = self._contended or self._number < self._lossy_until, self._number
        acks: dict[int, Ack] = {}
        left = room - 1 - varint_size(number) - (self.view and 4)
        if self._polled:
            left = self._acks.take(self._polled, acks, left)
            self._polled = [node for node in self._polled if node not in acks]
        chosen, polls, left = self._choose(now, lossy, left)
        if not (chosen or acks or self._hello):
            return []
        if self._acks.owed:
            left = self._acks.take(list(self._acks.owed), acks, left)
        # A frame is listed under the kind of its first new packet.
        first = next((pending for pending in chosen if not pending.tries), chosen[0] if chosen else None)
        kind, round = (first.kind, first.round) if first else ("hello" if self._hello else "ack", None)
        repeat = bool(first and first.tries)
        if repeat and not lossy:
            self.timer.expired()
        self._mark_sent(now, chosen, lossy)
        packets = [pending.packet for pending in chosen]
        in_view = True in [pending.in_view for pending in chosen]
        size = room - left - (0 if in_view else self.view and 4)
        view = self.view if in_view else None
        message = Message(
            number,
            number < self._missed_until,
            view,
            polls,
            acks,
            packets,
            size,
            Segment in map(type, packets),
            chosen,
        )
        self._number, self._hello, self.sent_at = number + 1, False, now
        self.timer.sent(now, waited_ns)
        if self._contended:
            tries = max([pending.tries for pending in chosen], default=0)
            air_ns = airtime_ns(HEADER_BYTES + size, self._mbps)
            self._paused_until = now + self.timer.pause_ns(air_ns, tries)
        return [Send(message, kind, None, repeat, round, None, self.channel)]

    def _choose(self, now: int, lossy: bool, room: int) -> tuple[list[Pending], list[int], int]:
        """The packets that are due and fit, whom to poll, and the room that is left."""
        chosen, awaited, used, most = list[Pending](), set[int](), 0, room - 3
        for pending in self._pending:
            if pending.due > now:
                continue
            fits = most
            if self._contended and pending.tries >= SHORT_FROM:
                fits = min(most, max(SHORT_BYTES, pending.size))
            if used + pending.size <= fits:
                chosen.append(pending)
                used, most = used + pending.size, fits
                if pending.prompt or pending.tries >= (POLL_FROM if lossy else 1):
                    awaited |= pending.awaited
        polls: list[int] = []
        room -= used
        for node in sorted(awaited):
            if (size := varint_size(node) + (not polls)) <= room:
                polls.append(node)
                room -= size
        return chosen, polls, room

    def _mark_sent(self, now: int, chosen: list[Pending], lossy: bool) -> None:
        number, done = self._number, False
        for pending in chosen:
            pending.frames = pending.frames << (number - pending.last) | 1 if pending.tries else 1
            pending.tries += 1
            pending.last, pending.sent_at = number, now
            done = done or not pending.awaited
        if chosen:
            due = now + self.timer.wait_ns(
                min([pending.tries for pending in chosen]), lossy, self._acks.delivery
            )
            for pending in chosen:
                pending.due = due
        if done:
            self._prune()

    def _hear_from(self, now: int, sender: int, ack: Ack | None, acknowledges_all: bool) -> None:
        latest, heard = ack or (0, 0)
        crossed = now - self.timer.round_trip_ns
        for pending in self._pending:
            if sender in pending.awaited:
                ahead = latest - pending.last
                if heard >> ahead & pending.frames if ahead >= 0 else pending.frames >> -ahead & heard:
                    pending.awaited.remove(sender)
                    if not pending.awaited:
                        self._prune()
                elif acknowledges_all and pending.sent_at < crossed and pending.tries < FAST_TRIES:
                    pending.due, self.wanted = min(now, pending.due), True
        if ack:
            self.timer.acknowledged(now, self._number - latest)

    def _turn_lossy(self, now: int) -> None:
        if not self._contended and self._number >= self._lossy_until and self._pending:
            for pending in self._pending:
                pending.due = min(
                    pending.due, pending.sent_at + self.timer.wait_ns(1, True, self._acks.delivery)
                )
            self.wanted = True
        self._lossy_until = self._number + LOSSY_FRAMES // 4

    def _prune(self) -> None:
        self._pending = [pending for pending in self._pending if pending.awaited or not pending.tries]
