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

from collections.abc import Callable, Iterable, Iterator, Sequence

from protocols.agent import Contend, Effect, Send, Setup
from protocols.alarm import Alarm
from protocols.radio import HEADER_BYTES, airtime_ns
from protocols.transport.acknowledgements import Acknowledgements
from protocols.transport.messages import Ack, ControlPacket, Datagram, Pending, Segment, whole
from protocols.transport.outbox import Outbox
from protocols.transport.segments import Reassembly
from protocols.transport.timing import RetransmissionTimer
from protocols.transport.wire import DecodeError, varint_size

#: What a frame may need beside one segment: the fixed fields, one poll and the segment's numbers.
HEAD_BYTES = 26
POLL_BYTES, VIEW_BYTES = 3, 4
#: A missed frame marks the medium as lossy for this many of the node's own.
LOSSY_FRAMES = 200
#: Acknowledgements can be lost too, so each rides in this many frames.
ACK_COPIES = 2
#: On a lossy medium, the neighbours are polled once a packet has been sent so many times.
POLL_FROM = 3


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
        #: How many packets have been dropped because their bytes could not be decoded.
        self.malformed = 0
        self.timer = RetransmissionTimer(setup.random, setup.turn_ns, len(radio.channels), least_pause)
        self.segment_bytes = max(1, radio.mtu_bytes - HEAD_BYTES)
        self._node, self._mbps, self._contended = setup.node, radio.mbps, radio.contended
        # Numbers go on from the clock, so that none from before a crash is used again.
        self._number = now // 1000
        self._outbox = Outbox(self._number, self.segment_bytes, self._contended)
        self._acks, self._reassembly, self._alarm = Acknowledgements(), Reassembly(), Alarm("transport")
        self._missed_until = self._lossy_until = self._paused_until = 0
        self._polled: list[int] = []
        self._hello = False
        self._asked_at: int | None = None

    def send(
        self,
        packet: ControlPacket,
        kind: str,
        to: Iterable[int],
        prompt: bool = True,
        round: int | None = None,
    ) -> None:
        self._outbox.add(packet, kind, to, prompt, round)
        self.wanted = True

    def hello(self) -> None:
        """Send a frame, even if there is nothing to put in it."""
        self._hello = self.wanted = True

    def withdraw(self, stale: Callable[[ControlPacket], bool]) -> None:
        self._outbox.withdraw(stale)

    def excuse(self, neighbour: int) -> None:
        """Wait no more for a neighbour that is taken for dead."""
        self._outbox.excuse(neighbour)
        self.timer.excuse()

    def enter(self, view: int) -> None:
        self.view = view
        self.withdraw(lambda packet: packet.in_view)

    @property
    def backlog(self) -> bool:
        return any(not pending.tries for pending in self._outbox.pending)

    @property
    def lossy(self) -> bool:
        """Whether frames may be getting lost: the air is contended, or a loss has lately been noticed."""
        return self._contended or self._number < self._lossy_until

    def counts(self) -> dict[int, tuple[int, int]]:
        """For each neighbour, how many of its frames have arrived so far, and how many were lost."""
        return {node: (window.arrived, window.missed) for node, window in self._acks.windows.items()}

    def receive(self, now: int, sender: int, message: Datagram) -> Sequence[ControlPacket]:
        """The packets that have arrived whole, but for those of another view."""
        taken, lossy = message.view is None or message.view == self.view, self._contended
        if missed := self._acks.note(sender, message.number, taken) or not taken:
            self._missed_until = self._number + LOSSY_FRAMES
        if not lossy:
            if missed or message.lossy:
                self._turn_lossy()
            lossy = self._number < self._lossy_until
        if self._outbox.pending:
            ack = message.acks.get(self._node)
            missed_before = now - self.timer.round_trip_ns if lossy and taken else 0
            if self._outbox.acknowledge(now, sender, ack or (0, 0), missed_before):
                self.wanted = True
            if ack:
                self.timer.acknowledged(now, self._number - ack[0])
        if message.polls and self._node in message.polls:
            self._polled.append(sender)
            self.wanted = True
        packets = message.packets
        if packets and lossy:
            self._acks.owed[sender] = ACK_COPIES
        if not taken:
            packets = [p for p in packets if not whole(p).in_view]
        return list(self._reassembled(sender, packets)) if message.segmented else packets

    def flush(self, now: int) -> Iterable[Effect]:
        if not self.wanted:
            return ()
        self.wanted = False
        for pending in reversed(self._outbox.pending):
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

    def _reassembled(self, sender: int, packets: Sequence[ControlPacket]) -> Iterator[ControlPacket]:
        for packet in packets:
            try:
                complete = self._reassembly.add(sender, packet) if type(packet) is Segment else packet
            except DecodeError:
                self.malformed += 1
            else:
                if complete is not None:
                    yield complete

    def _go_on(self, now: int) -> Iterable[Effect]:
        if self._hello or self._polled or (due := self._outbox.next_due()) <= now:
            return self._contend(now)
        return self._alarm.by(now, int(due)) if self._outbox.pending else ()

    def _contend(self, now: int) -> Iterable[Effect]:
        if self._asked_at is not None:
            return ()
        if now < self._paused_until:
            return self._alarm.by(now, self._paused_until)
        self._asked_at = now
        return (Contend(self.channel),)

    def _frame(self, now: int, room: int, waited_ns: int) -> list[Effect]:
        """Acknowledgements that were polled for come first, then packets, polls and the others."""
        lossy, number = self.lossy, self._number
        acks: dict[int, Ack] = {}
        view_bytes = self.view and VIEW_BYTES
        left = room - 1 - varint_size(number) - view_bytes
        if self._polled:
            left = self._acks.take(self._polled, acks, left)
            self._polled = [node for node in self._polled if node not in acks]
        chosen, polled, used = self._outbox.choose(now, left - POLL_BYTES, POLL_FROM if lossy else 1)
        if not (chosen or acks or self._hello):
            return []
        polls, left = _polls(polled, left - used) if polled else ((), left - used)
        if self._acks.owed:
            left = self._acks.take(list(self._acks.owed), acks, left)
        in_view, first, most_tries = _survey(chosen)
        if first and first is not chosen[0]:
            chosen = [first, *(pending for pending in chosen if pending is not first)]
        packets, hello = [pending.packet for pending in chosen], self._hello and not chosen
        size = room - left - (0 if in_view else view_bytes)
        kind, round, repeat = "hello" if hello else "ack", None, False
        if first:
            kind, round, repeat = first.kind, first.round, first.tries > 0
            if repeat and not lossy:
                self.timer.expired()
            due = now + self.timer.wait_ns(first.tries + 1, lossy, self._acks.delivery)
            self._outbox.sent(now, chosen, number, due)
        self._number, self._hello, self.sent_at = number + 1, False, now
        self.timer.sent(now, waited_ns)
        if self._contended and (airtimes := self.timer.pause(most_tries)):
            self._paused_until = now + int(airtimes * airtime_ns(HEADER_BYTES + size, self._mbps) + 0.5)
        view, segmented = self.view if in_view else None, Segment in map(type, packets)
        message = Datagram(
            number, number < self._missed_until, view, polls, acks, packets, size, segmented, chosen, hello
        )
        return [Send(message, kind, None, repeat, round, None, self.channel)]

    def _turn_lossy(self) -> None:
        if self._number >= self._lossy_until:
            for pending in self._outbox.pending:
                wait_ns = self.timer.wait_ns(1, True, self._acks.delivery)
                pending.due, self.wanted = min(pending.due, pending.sent_at + wait_ns), True
        self._lossy_until = self._number + LOSSY_FRAMES // 4


def _polls(nodes: set[int], room: int) -> tuple[Sequence[int], int]:
    """As many as fit, and the room that is left."""
    polls: list[int] = []
    for node in sorted(nodes):
        if (size := varint_size(node) + (not polls)) <= room:
            polls.append(node)
            room -= size
    return polls, room


def _survey(chosen: list[Pending]) -> tuple[bool, Pending | None, int]:
    """Whether any of a frame's packets is of a view, the first of those tried least, and the most tries.

    The one tried least leads the frame and gives it its kind, so the kind can be read from the bytes.
    """
    in_view, first, most = False, None, 0
    for pending in chosen:
        in_view = in_view or pending.in_view
        if first is None or pending.tries < first.tries:
            first = pending
        if pending.tries >= most:
            most = pending.tries + 1
    return in_view, first, most
