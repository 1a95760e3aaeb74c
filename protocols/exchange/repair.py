"""Hop-by-hop repair of lost packets in lockstep. On a medium that loses nothing it sends next to nothing.

A node that has waited too long broadcasts a status: how far it has got, and what it lacks. The status
echoes the time stamp of the last one heard from each neighbour concerned. That gives round-trip times
without common clocks, and proof: a packet sent before a stamp that arrived is lost, not late.

While there is no such proof, "too long" is the quickest two rounds of late. After it, it is set by the
round-trip time, and a packet is also repeated once it merely should have arrived.
"""

from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from protocols.agent import MS, Effect, Send
from protocols.alarm import Alarm
from protocols.membership.messages import Packed

if TYPE_CHECKING:
    from protocols.exchange.lockstep import Lockstep

US = 1000
FIRST_PATIENCE_NS = 100 * MS
#: Asking sooner than this only crowds the air.
LEAST_PATIENCE_NS = 2 * MS
#: Rounds differ in length with the size of their packets, by about the airtime of a full frame.
SPARE_NS = 3 * MS
#: For how many rounds a proven loss marks the medium as lossy.
LOSSY_ROUNDS = 64
#: A neighbour is at most two steps behind.
KEPT_STEPS = 3
#: MessagePack has 64-bit numbers, so this bit stands for every later packet too.
LAST_BIT = 63


class Status(Packed, frozen=True, tag=3):
    #: The sender's clock, in µs.
    stamp: int
    step: int
    packets_sent: int
    #: (neighbour, a bit for each packet lacking, its last stamp or None, µs since that was heard)
    wants: tuple[tuple[int, int, int | None, int], ...]


class Kept(Struct, gc=False):
    send: Send
    sent_at: int


class Repair:
    def __init__(self, lockstep: "Lockstep") -> None:
        self._lockstep = lockstep
        self._alarm = Alarm("repair")
        self._kept: dict[int, list[Kept]] = {}
        #: Neighbour → (its last stamp, when that was heard).
        self._stamps: dict[int, tuple[int, int]] = {}
        self._status_at = -1
        self._tries = 0
        self._lossy_until = 0
        self._round_trip: float | None = None
        self._spread = 0.0
        self._round_ends: deque[int] = deque(maxlen=3)
        #: How long recent pairs of rounds took.
        self._two_rounds: deque[int] = deque(maxlen=16)

    def restart(self, now: int) -> Iterator[Effect]:
        self._kept.clear()
        self._round_ends.clear()
        self._tries = 0
        return self._arm(now)

    def keep(self, now: int, step: int, send: Send) -> None:
        if step not in self._kept:
            self._kept.pop(step - KEPT_STEPS, None)
            self._kept.pop(step - KEPT_STEPS - 1, None)  # A node may send nothing in a step.
            self._kept[step] = []
        self._kept[step].append(Kept(send, now))

    def round_ended(self, now: int) -> Iterator[Effect]:
        self._round_ends.append(now)
        if len(self._round_ends) == 3:
            self._two_rounds.append(now - self._round_ends[0])
        # Otherwise the alarm is early if anything, and sets itself again when it rings.
        return self._arm(now) if self._tries or len(self._two_rounds) == 1 else iter(())

    def wake(self, now: int, name: str) -> Iterator[Effect]:
        if self._alarm.rings(now, name) and self._lockstep.routes:
            if now >= self._deadline():
                self._tries += 1
                yield self._status(now)
            yield from self._arm(now)

    def receive(self, now: int, sender: int, status: Status) -> Iterator[Effect]:
        lockstep, was_lossy = self._lockstep, self._lossy
        if sender not in self._stamps or status.stamp > self._stamps[sender][0]:
            self._stamps[sender] = (status.stamp, now)
        answer = False
        for neighbour, lacking, echo, held in status.wants:
            if neighbour != lockstep.setup.node:
                continue
            if echo is not None:
                self._measure(now - (echo + held) * US)
            for index, kept in enumerate(self._kept.get(status.step, ())):
                if not lacking >> min(index, LAST_BIT) & 1:
                    continue
                if echo is not None and self._is_lost(kept.sent_at // US, echo, held):
                    kept.sent_at = lockstep.sent_at = now
                    yield replace(kept.send, repeat=True)
                elif self._status_at < kept.sent_at <= now - (self._round_trip or 0) - 2 * self._spread:
                    answer = True  # So that the neighbour's next status can prove the loss.
        reached = (status.step, status.packets_sent)
        if any(node == sender and (lockstep.step, index) < reached for node, index in lockstep.missing()):
            self._lossy_until = lockstep.round + LOSSY_ROUNDS
            answer |= not was_lossy or now - self._status_at >= (self._round_trip or 0)
        if answer:
            yield self._status(now)
        yield from self._arm(now)

    @property
    def _lossy(self) -> bool:
        return self._lockstep.round < self._lossy_until

    def _is_lost(self, sent_us: int, echo: int, held: int) -> bool:
        if sent_us <= echo:
            self._lossy_until = self._lockstep.round + LOSSY_ROUNDS
            return True
        return self._lossy and sent_us + self._spread / US <= echo + held

    def _measure(self, round_trip: int) -> None:
        """TCP's smoothed mean and deviation."""
        if self._round_trip is None:
            self._round_trip, self._spread = round_trip, round_trip / 4
        self._spread += (abs(round_trip - self._round_trip) - self._spread) / 4
        self._round_trip += (round_trip - self._round_trip) / 8

    def _deadline(self) -> int:
        if self._lockstep.progress_at > self._status_at:
            self._tries = 0
        if self._lossy and self._round_trip is not None:
            patience = (2 * self._round_trip + 4 * self._spread + LEAST_PATIENCE_NS) * min(
                1 + self._tries / 4, 3
            )
        else:
            usual = min(self._two_rounds) + SPARE_NS if self._two_rounds else FIRST_PATIENCE_NS
            patience = max(usual, 2 * self._lockstep.setup.turn_ns) * 2 ** min(self._tries, 3)
        return max(self._lockstep.progress_at, self._status_at) + round(patience)

    def _arm(self, now: int) -> Iterator[Effect]:
        return self._alarm.by(now, self._deadline())

    def _status(self, now: int) -> Send:
        lockstep = self._lockstep
        lacking: dict[int, int] = {}
        for neighbour, index in lockstep.missing():
            lacking[neighbour] = lacking.get(neighbour, 0) | 1 << min(index, LAST_BIT)
        wants = []
        for neighbour, bits in lacking.items():
            echo, heard_at = self._stamps.get(neighbour, (None, now))
            wants.append((neighbour, bits, echo, (now - heard_at) // US))
        self._status_at = lockstep.sent_at = now
        status = Status(lockstep.view, now // US, lockstep.step, lockstep.packets_sent, tuple(wants))
        return Send(status, "status", key="status", round=lockstep.round)
