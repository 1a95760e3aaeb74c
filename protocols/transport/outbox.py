"""The packets that a node has yet to send, or to have acknowledged."""

import math
from collections.abc import Callable, Iterable
from operator import attrgetter

from protocols.transport.messages import Ack, ControlPacket, Pending, framed_size, whole
from protocols.transport.segments import segments

#: After so many tries, only its timer repeats a packet.
FAST_TRIES = 8
#: A long frame seldom finds a gap between those of hidden nodes, so after so many tries they are kept short.
SHORT_FROM, SHORT_BYTES = 2, 400

_due_of = attrgetter("due")


class Outbox:
    def __init__(self, serial: int, segment_bytes: int, contended: bool) -> None:
        self.pending: list[Pending] = []
        self._serial, self._segment_bytes, self._contended = serial, segment_bytes, contended

    def add(
        self, packet: ControlPacket, kind: str, to: Iterable[int], prompt: bool, round: int | None
    ) -> None:
        size, most, in_view = len(packet), self._segment_bytes, packet.in_view
        for piece in (packet,) if size <= most else segments(packet, self._serial, most):
            framed = framed_size(size if piece is packet else len(piece))
            self.pending.append(Pending(piece, framed, kind, round, set(to), prompt, in_view, self._serial))
            self._serial += 1

    def withdraw(self, stale: Callable[[ControlPacket], bool]) -> None:
        self.pending = [p for p in self.pending if not stale(whole(p.packet))]

    def excuse(self, neighbour: int) -> None:
        for pending in self.pending:
            pending.awaited.discard(neighbour)
        self._prune()

    def next_due(self) -> float:
        return min(map(_due_of, self.pending), default=math.inf)

    def choose(self, now: int, room: int, poll_from: int) -> tuple[list[Pending], set[int], int]:
        """The packets that are due and fit, the neighbours to poll for them, and their size."""
        chosen, used = [], 0
        polled: set[int] = set()
        for pending in self.pending:
            if pending.due > now:
                continue
            fits = room
            if pending.tries >= SHORT_FROM and self._contended:
                fits = min(room, max(SHORT_BYTES, pending.size))
            if used + pending.size <= fits:
                chosen.append(pending)
                used, room = used + pending.size, fits
                if pending.prompt or pending.tries >= poll_from:
                    polled |= pending.awaited
        return chosen, polled, used

    def sent(self, now: int, chosen: list[Pending], frame: int, due: int) -> None:
        for pending in chosen:
            pending.frames = pending.frames << (frame - pending.last) | 1 if pending.tries else 1
            pending.tries += 1
            pending.last, pending.sent_at, pending.due = frame, now, due
            if not pending.awaited:
                self._prune()

    def acknowledge(self, now: int, sender: int, ack: Ack, missed_before: int) -> bool:
        """True if the neighbour lacks a packet from before that time, which is then due at once."""
        (latest, heard), missed = ack, False
        for pending in self.pending:
            if sender in pending.awaited:
                ahead = latest - pending.last
                if heard >> ahead & pending.frames if ahead >= 0 else pending.frames >> -ahead & heard:
                    pending.awaited.remove(sender)
                    if not pending.awaited:
                        self._prune()
                elif pending.sent_at < missed_before and pending.tries < FAST_TRIES:
                    pending.due, missed = min(now, pending.due), True
        return missed

    def _prune(self) -> None:
        self.pending = [pending for pending in self.pending if pending.awaited or not pending.tries]
