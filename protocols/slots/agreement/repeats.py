"""Sending a message again until those who need it have answered."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from protocols.agent import Effect, Send, Wake
from protocols.slots.agreement.messages import Kind

#: After this many tries, those who have not answered are given up.
MOST_TRIES = 100
#: Each wait is this much longer than the last, up to a factor of `LONGEST`.
BACKOFF, LONGEST = 1.25, 4.0


class Timing(NamedTuple):
    """What the MAC is set up to expect. Waits start from this, and grow with the answers' real delay."""

    round_trip_ns: int
    byte_ns: int


@dataclass(slots=True)
class Pending:
    data: bytes
    silent: set[int]
    sent_ns: int
    due_ns: int = 0
    tries: int = 1


class Repeats:
    """At most one message of each kind waits for answers. Its timer is named by the kind's heading."""

    def __init__(self, timing: Timing, random: Random) -> None:
        self.pending: dict[Kind, Pending] = {}
        self._timing, self._random = timing, random
        self._measured_ns = 0.0

    @property
    def round_trip_ns(self) -> int:
        return max(self._timing.round_trip_ns, round(2 * self._measured_ns))

    def send(self, now: int, kind: Kind, data: bytes, to: Iterable[int]) -> Iterator[Effect]:
        yield Send(data, kind.heading, key=kind)
        if silent := set(to):
            self.pending[kind] = Pending(data, silent, now)
            yield self._arm(now, kind)

    def answered(self, now: int, kind: Kind, node: int) -> None:
        if (pending := self.pending.get(kind)) and node in pending.silent:
            if pending.tries == 1:  # Otherwise it is not known which try is being answered.
                self._measured_ns += (now - pending.sent_ns - self._measured_ns) / 4
            self.excuse(kind, [node])

    def excuse(self, kind: Kind, nodes: Iterable[int]) -> None:
        if pending := self.pending.get(kind):
            pending.silent.difference_update(nodes)
            if not pending.silent:
                del self.pending[kind]

    def repeat(self, now: int, kind: Kind) -> Iterator[Effect]:
        """When the kind's timer fires."""
        pending = self.pending.get(kind)
        if pending is None or now < pending.due_ns:
            return
        if pending.tries == MOST_TRIES:
            del self.pending[kind]
            return
        pending.tries += 1
        yield Send(pending.data, kind.heading, key=kind, repeat=True)
        yield self._arm(now, kind)

    def _arm(self, now: int, kind: Kind) -> Wake:
        """The random part keeps two hidden senders from colliding time after time."""
        pending = self.pending[kind]
        usual_ns = self.round_trip_ns + 2 * self._timing.byte_ns * len(pending.data)
        wait_ns = round(
            usual_ns * min(LONGEST, BACKOFF ** (pending.tries - 1)) * (1 + self._random.random() / 2)
        )
        pending.due_ns = now + wait_ns
        return Wake(wait_ns, kind.heading)
